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
    # Address to the exception code that answers each write. `(address, value)` too.
    refuse_writes: dict[int | tuple[int, int], int] = field(default_factory=dict)
    # Address to the exception codes that answer its coming reads.
    refuse_reads: dict[int, list[int]] = field(default_factory=dict)
    # Address to the registers that answer its coming reads in its place.
    crossed_reads: dict[int, list[int]] = field(default_factory=dict)
    # The enable is acknowledged and ignored, until a client connects anew.
    deaf_until_reconnect: bool = False
    # No AC power in any mode, and state 6, although the BMS allows it.
    idle: bool = False
    # Every value that comes from the BMS reads 0.
    bms_silent: bool = False
    # Neither a release nor a mode ends remote control.
    stuck_remote: bool = False
    # Commands are acknowledged, and nothing flows.
    refuse_charge: bool = False
    refuse_discharge: bool = False


@dataclass(slots=True)
class LinkFaults:
    """What is wrong between the client and the batteries."""

    # Connections are accepted, and requests dropped.
    silent: bool = False
    # The open connections stay up and are never answered again. New ones work.
    wedged: bool = False
    # Replies are held, and then sent together.
    stall_every_s: float | None = None
    stall_s: float = 4.5
    # Each request gets the previous reply, with the stale or the current transaction
    # id. It switches itself off when the connection that fell behind closes.
    one_behind: bool = False
    one_behind_id: Literal["stale", "current"] = "stale"
