"""What a test may want to know afterwards."""

from dataclasses import dataclass, field


@dataclass(frozen=True, slots=True)
class Write:
    """One register write that a client had acknowledged."""

    time: float
    address: int
    value: int
    max_cell_mv: float


@dataclass(slots=True)
class Stats:
    """Counters since the battery was created."""

    requests: int = 0
    refused: int = 0
    forbidden: int = 0
    writes: list[Write] = field(default_factory=list)
    refused_writes: list[tuple[int, int]] = field(default_factory=list)
    eeprom_writes: int = 0
    peak_cell_mv: float = 0.0
    ac_in_wh: float = 0.0
    ac_out_wh: float = 0.0
    reversals: int = 0
