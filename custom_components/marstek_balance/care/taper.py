"""Slowing the end of a full charge, and holding the battery still for the reading."""

from dataclasses import dataclass, replace

from ..venus.snapshot import Pack
from .moment import Moment, lasted, since
from .reasons import Reason
from .recipe import PLATEAU_MV, PV_CHARGING_W, REFUSAL_S, REST_S, TAPER_MV, TOP_MV
from .rest import Outcome, bms_says_full
from .trickle import Trickle, adjust_trickle, start_trickle

CHARGE_LIMIT_S = 2 * 3600
REST_LIMIT_S = REST_S + 30

PLATEAU_S = 120
LATER_BY_MV = 30
LATEST_START_MV = 3540
RETRY_AFTER_S = 20
ATTEMPTS = 8

HOUSE_DEFICIT_S = 10
# A kettle also shows as import, so one sample does not prove a charge from the grid.
SUN_REMEMBERED_S = 300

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
    attempt: int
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
        return (
            self.taper.resting_since is not None
            or self.reason not in _RETRIED
            or self.taper.attempt >= ATTEMPTS
        )


def start_taper(
    pack: Pack, moment: Moment, previous: Ending | None, sun_at: float
) -> Taper | None:
    """Latch, if this pack is charging into the knee."""
    snapshot = moment.snapshot
    start_mv, attempt, spent_s = TAPER_MV, 1, 0.0
    if previous and previous.taper.pack == pack.number and not previous.final:
        if not lasted(previous.at, RETRY_AFTER_S, moment.now):
            return None
        if previous.reason is Reason.HOUSE_NEEDS_BATTERY and moment.house_in_deficit:
            return None
        start_mv, attempt = previous.taper.start_mv, previous.taper.attempt + 1
        spent_s = previous.at - previous.taper.started_at
        if previous.reason is Reason.BEGAN_TOO_EARLY:
            start_mv = TOP_MV if start_mv >= LATEST_START_MV else start_mv + LATER_BY_MV
    if (
        not (moment.settings.taper and pack.charging and pack.max_mv >= start_mv)
        or snapshot.charge_target < 100
        or snapshot.pv_w > PV_CHARGING_W
    ):
        return None
    return Taper(
        pack.number,
        moment.now - spent_s,
        start_mv,
        start_trickle(pack, moment.now),
        moment.grid_charging and lasted(sun_at, SUN_REMEMBERED_S, moment.now),
        attempt,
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
    in_deficit = not taper.from_grid and moment.house_in_deficit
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
