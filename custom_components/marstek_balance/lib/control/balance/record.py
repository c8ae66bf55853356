"""What is stored of a balancing run, so that it resumes after a restart."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum

from ...health.reading import Reading
from ...settings import Strategy

# A discharge ends just under where bleeding starts.
FIRST_RETRY_MV = 3490
# The owner's own run bleeds for this long before it waits for a deep discharge.
FIRST_WAIT_AFTER_S = 12 * 3600


class Origin(StrEnum):
    """Who started a run."""

    SWITCH = "switch"
    AUTOMATIC = "automatic"
    # The hold at the top that follows a full charge.
    HOLD = "hold"
    # The switch of a watched battery, whose inverter does the work.
    INVERTER = "inverter"


@dataclass(frozen=True, slots=True)
class Tally:
    """What a run has cost and done. Time spent waiting is not counted."""

    worked_s: float = 0
    bleeding_s: float = 0
    drawn_wh: float = 0
    returned_wh: float = 0


@dataclass(frozen=True, slots=True)
class Mark:
    """A pack's best rested voltages so far, in mV."""

    delta: int
    lowest: int
    mean: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Run:
    """A balancing run. Mappings are by pack."""

    origin: Origin
    started: datetime
    announced: bool = False
    retry_mv: int = FIRST_RETRY_MV
    # How many packs there were. When that changes, their numbers may have too.
    installed: int | None = None
    # The packs that have had their turn in this round.
    served: frozenset[int] = frozenset()
    # The latest delta, also from the readings that led to the run.
    last_mv: Mapping[int, int] = field(default_factory=dict)
    first_mv: Mapping[int, int] = field(default_factory=dict)
    measured: Mapping[int, Reading] = field(default_factory=dict)
    topped_off: datetime | None = None
    # What the SOC read at the top when it could last be believed.
    soc_marks: Mapping[int, float] = field(default_factory=dict)
    # In percent of capacity, as first known in this run.
    imbalances: Mapping[int, float] = field(default_factory=dict)
    tally: Tally = Tally()
    marks: Mapping[int, Mark] = field(default_factory=dict)
    tally_at_progress: Tally = Tally()
    called_stalled: bool = False
    # The strategy, and the tally when that was chosen.
    strategy: Strategy | None = None
    tally_at_strategy: Tally = Tally()
    # The owner's own run does not wait for a discharge before it has bled this long.
    waits_from_s: float = FIRST_WAIT_AFTER_S
    # Since when it has been waiting for one.
    asked_at: datetime | None = None
