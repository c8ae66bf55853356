"""Faults that a test can switch on and off at any time."""

from dataclasses import dataclass, field
from typing import Literal


@dataclass(slots=True)
class Faults:
    """What is wrong with one battery. Write faults affect Modbus clients only."""

    frozen_cells: bool = False
    # Address to raw value. Registers that mirror the address are not affected.
    register_overrides: dict[int, int] = field(default_factory=dict)
    # Address to the number of coming writes that are acknowledged but ignored.
    ignore_writes: dict[int, int] = field(default_factory=dict)
    # Address to delays in seconds; each coming write is reverted after one.
    undo_writes: dict[int, list[float]] = field(default_factory=dict)
    ignore_releases: int = 0
    stuck_remote: bool = False
    refuse_charge: bool = False
    refuse_discharge: bool = False


@dataclass(slots=True)
class LinkFaults:
    """What is wrong between the client and the batteries."""

    silent: bool = False
    stall_every_s: float | None = None
    stall_s: float = 4.5
    # Switches itself off when the connection that fell behind closes.
    one_behind: bool = False
    one_behind_id: Literal["stale", "current"] = "stale"
