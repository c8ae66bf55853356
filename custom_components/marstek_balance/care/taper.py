"""Slowing the end of a full charge, and holding the battery still for the reading."""

from dataclasses import dataclass, replace

from ..venus.snapshot import Pack
from .moment import Moment, lasted, since
from .reasons import Reason
from .recipe import PV_CHARGING_W, REFUSAL_S, REST_S, TAPER_MV, TOP_MV
from .rest import Outcome, bms_says_full
from .trickle import Trickle, adjust_trickle, start_trickle

CHARGE_LIMIT_S = 2 * 3600
REST_LIMIT_S = REST_S + 30

PLATEAU_MV = 3360
PLATEAU_S = 120
LATER_BY_MV = 30
LATEST_START_MV = 3540
RETRY_AFTER_S = 20

HOUSE_DEFICIT_W = 50
HOUSE_DEFICIT_S = 10
GRID_CHARGE_SHARE = 0.8

# After any other ending, the same charge gets no second taper.
_RETRIED = {
    Reason.SWITCHED_OFF,
    Reason.HOUSE_NEEDS_BATTERY,
    Reason.PV_CHARGING,
    Reason.BEGAN_TOO_EARLY,
    Reason.NEXT_PACK,
    Reason.LINK_LOST,
    Reason.IMPOSSIBLE_VALUES,
    Reason.FROZEN_VALUES,
    Reason.FAULT,
    Reason.FIRMWARE_UPDATE,
    Reason.TOO_COLD,
    Reason.TOO_HOT,
    Reason.BACKUP_IN_USE,
}


@dataclass(frozen=True, slots=True)
class Taper:
    """A latched taper. It charges until `resting_since` is set."""

    pack: int
    started_at: float
    start_mv: int
    trickle: Trickle
    # The battery's own mode was charging from the grid, so import is no cue to let go.
    from_grid: bool
    resting_since: float | None = None
    plateau_since: float | None = None
    deficit_since: float | None = None
    refused_since: float | None = None

    @property
    def power_w(self) -> int:
        """The AC power to command."""
        return self.trickle.power_w if self.resting_since is None else 0


@dataclass(frozen=True, slots=True)
class Ending:
    """How the last taper ended, which shapes the next attempt."""

    taper: Taper
    reason: Reason
    at: float

    @property
    def final(self) -> bool:
        """Whether this charge has had its taper."""
        return self.taper.resting_since is not None or self.reason not in _RETRIED


def start_taper(pack: Pack, moment: Moment, previous: Ending | None) -> Taper | None:
    """Latch, if this pack is charging into the knee."""
    snapshot = moment.snapshot
    start_mv = TAPER_MV
    if previous and previous.taper.pack == pack.number:
        if not lasted(previous.at, RETRY_AFTER_S, moment.now):
            return None
        if previous.reason is Reason.HOUSE_NEEDS_BATTERY and _house_in_deficit(moment):
            return None
        start_mv = previous.taper.start_mv
        if previous.reason is Reason.BEGAN_TOO_EARLY:
            start_mv = TOP_MV if start_mv >= LATEST_START_MV else start_mv + LATER_BY_MV
    if (
        not (moment.settings.taper and pack.charging and pack.max_mv >= start_mv)
        or snapshot.charge_target < 100
        or snapshot.pv_w > PV_CHARGING_W
    ):
        return None
    from_grid = (moment.grid_w or 0) > GRID_CHARGE_SHARE * (snapshot.ac_w or 0)
    return Taper(
        pack.number,
        moment.now,
        start_mv,
        start_trickle(pack, moment.now),
        from_grid,
        resting_since=moment.now if pack.max_mv >= TOP_MV else None,
    )


def advance_taper(taper: Taper, moment: Moment, outcome: Outcome) -> Taper | Reason:
    """Return the taper one poll on, or why it ends. `outcome` is its pack's."""
    pack, now = moment.snapshot.pack(taper.pack), moment.now
    if not moment.settings.taper:
        return Reason.SWITCHED_OFF
    if outcome is not None:
        return outcome if isinstance(outcome, Reason) else Reason.READING_TAKEN
    if taper.resting_since is not None:
        over = lasted(taper.resting_since, REST_LIMIT_S, now)
        return Reason.REST_BROKEN_BY_CURRENT if over else taper
    if pack is None:
        return Reason.NEXT_PACK
    if pack.max_mv >= TOP_MV or bms_says_full(pack, moment):
        return replace(taper, resting_since=now)
    in_deficit = not taper.from_grid and _house_in_deficit(moment)
    taper = replace(
        taper,
        trickle=adjust_trickle(taper.trickle, pack, moment),
        plateau_since=since(taper.plateau_since, pack.max_mv < PLATEAU_MV, now),
        deficit_since=since(taper.deficit_since, in_deficit, now),
        refused_since=since(taper.refused_since, moment.charge_refused, now),
    )
    return _why_stop_charging(taper, moment) or taper


def _why_stop_charging(taper: Taper, moment: Moment) -> Reason | None:
    now, snapshot = moment.now, moment.snapshot
    if snapshot.active is None or snapshot.active.number != taper.pack:
        return Reason.NEXT_PACK
    if snapshot.pv_w > PV_CHARGING_W:
        return Reason.PV_CHARGING
    if lasted(taper.deficit_since, HOUSE_DEFICIT_S, now):
        return Reason.HOUSE_NEEDS_BATTERY
    # A refusal in the knee is a cut-off, and has given its reading by now.
    if lasted(taper.refused_since, REST_S + REFUSAL_S, now):
        return Reason.CHARGE_REFUSED
    if lasted(taper.plateau_since, PLATEAU_S, now):
        return Reason.BEGAN_TOO_EARLY
    return Reason.TIME_LIMIT if lasted(taper.started_at, CHARGE_LIMIT_S, now) else None


def _house_in_deficit(moment: Moment) -> bool:
    """Whether the house would import even if the battery took nothing."""
    if moment.grid_w is None:
        return False
    return moment.grid_w - max(moment.snapshot.ac_w or 0, 0) > HOUSE_DEFICIT_W
