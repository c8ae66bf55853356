"""How much a battery usually supplies in a day, which a balancing run forgoes."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from math import exp

from ..battery.snapshot import Snapshot
from .counting import LONGEST_UNBROKEN_GAP_S

_DAY_H = 24
# What is left of a day's hours by its end.
_A_DAY_H = 22
_REMEMBERED_H = 7 * _DAY_H
# A battery that a run has left full supplies more than usual for about this long.
_AFTER_A_RUN = timedelta(days=1)


@dataclass(frozen=True, slots=True)
class Usage:
    """The hours of ordinary use and their energy, of which older ones count less."""

    hours: float = 0
    supplied_wh: float = 0
    # When a run last held the battery.
    held_at: datetime | None = None

    def daily_kwh(self, battery_kwh: float) -> float | None:
        """Return what it supplies in a day, once that or a cycle has been seen."""
        if self.hours < _A_DAY_H and self.supplied_wh / 1000 < battery_kwh / 2:
            return None
        return self.supplied_wh / 1000 * _DAY_H / max(self.hours, _DAY_H)


def count_usage(
    usage: Usage, before: Snapshot | None, now: Snapshot, time: datetime, *, held: bool
) -> Usage:
    """Take in a poll."""
    if held:
        return replace(usage, held_at=time)
    if usage.held_at and abs(time - usage.held_at) < _AFTER_A_RUN:
        return usage
    if before is None or not 0 < now.at - before.at <= LONGEST_UNBROKEN_GAP_S:
        return usage
    hours = (now.at - before.at) / 3600
    kept = exp(-hours / _REMEMBERED_H)
    supplied_wh = usage.supplied_wh * kept + supplied_w(now) * hours
    return Usage(usage.hours * kept + hours, supplied_wh)


def supplied_w(now: Snapshot) -> int:
    """Return what comes out of the cells and through the inverter."""
    drawn_w = max(-(now.battery_w or 0), 0)
    # A battery's own PV passes through its inverter too.
    return drawn_w if now.ac_w is None else min(max(-now.ac_w, 0), drawn_w)
