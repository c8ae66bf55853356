"""Telling a flag that passes from a fault that lasts, or keeps returning.

Work waits while a flag is raised. A fault that has lasted ends it, and is stored until
the battery has been seen without it.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
import math

from ..battery.snapshot import POSSIBLE_CELL_MV, Alarm, Pack, Stops
from ..timing import lasted

# Two slow reads of the flags fall within this.
DEFECT_LASTS_S = 180
PASSING_LASTS_S = 1800
RETURNS = 5
# A flag that stays away for this long has not returned, but come anew.
FORGET_AFTER_S = 3600
OVER_AFTER_S = 300

# No firmware update takes this long.
SILENT_AFTER_S = 1500
BMS_SILENT = Alarm("bms_silent", stops=Stops.BOTH, passes=False)
# No BMS lets a cell be drawn this low, least of all beside one that is not empty.
COLLAPSED_MV, _NOT_EMPTY_MV = 2400, 2900
PACK_MISSING = Alarm("pack_offline", passes=False)


@dataclass(frozen=True, slots=True)
class Flag:
    """An alarm, and how it has come and gone."""

    alarm: Alarm
    raised_at: float
    times: int = 1
    cleared_at: float | None = None
    lasting: bool = False


@dataclass(frozen=True, slots=True)
class Collapse:
    """A pack's cell that is far too low, and whether that has lasted."""

    since: float
    # From 1, if it is known which.
    cell: int | None
    lasting: bool = False


def follow_collapse(before: Collapse | None, pack: Pack) -> Collapse | None:
    """Take in a poll. One that has nothing new or possible to say changes nothing."""
    if pack.repeated or pack.max_mv not in POSSIBLE_CELL_MV or pack.min_mv <= 0:
        return before
    if pack.min_mv >= COLLAPSED_MV or pack.max_mv < _NOT_EMPTY_MV:
        return None
    cells, since = pack.cells_mv, before.since if before else pack.at
    low = cells and min(cells) < COLLAPSED_MV
    cell = cells.index(min(cells)) + 1 if low else None
    return Collapse(since, cell, lasted(since, DEFECT_LASTS_S, pack.at))


def follow_flags(
    before: Iterable[Flag], alarms: frozenset[Alarm], now: float
) -> tuple[Flag, ...]:
    """Take in a poll's alarms. Mere warnings are left out."""
    known = {flag.alarm: flag for flag in before}
    for alarm in alarms:
        if alarm.stops or not alarm.passes:
            known.setdefault(alarm, Flag(alarm, now))
    flags = (_follow(flag, alarm in alarms, now) for alarm, flag in known.items())
    return tuple(f for f in flags if not lasted(f.cleared_at, FORGET_AFTER_S, now))


def recalled(fault: Alarm) -> Flag:
    """Return the flag of a fault from before a restart, which has yet to clear."""
    return Flag(fault, -math.inf, lasting=True)


def without_sight(flags: Iterable[Flag]) -> tuple[Flag, ...]:
    """Return the flags of a battery that shows nothing, so that no fault clears."""
    return tuple(
        replace(flag, cleared_at=None) if flag.lasting else flag for flag in flags
    )


def _follow(flag: Flag, raised: bool, now: float) -> Flag:
    if not raised:
        cleared_at = now if flag.cleared_at is None else flag.cleared_at
        over = lasted(cleared_at, OVER_AFTER_S, now) and flag.times < RETURNS
        return replace(flag, cleared_at=cleared_at, lasting=flag.lasting and not over)
    if flag.cleared_at is not None:
        flag = replace(flag, raised_at=now, times=flag.times + 1, cleared_at=None)
    limit_s = PASSING_LASTS_S if flag.alarm.passes else DEFECT_LASTS_S
    lasting = lasted(flag.raised_at, limit_s, now) or flag.times >= RETURNS
    return replace(flag, lasting=flag.lasting or lasting or flag.alarm.confirmed)
