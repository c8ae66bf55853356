"""Slowing the end of a full charge, and resting the battery for the reading.

A taper charges, rests, and may go on to a top-off. It lets go early if the house or
a request needs the battery, or if it began on the plateau, and may then latch again.
After a yield to the owner or another controller, none begins unasked on this approach.
"""

from dataclasses import dataclass, replace
from datetime import datetime
from enum import Enum, auto

from ..battery.snapshot import FULL_SOC, Pack
from ..health.observation import Observation
from ..health.rest import Outcome
from ..reasons import Reason
from ..recipe import (
    HOUR_S,
    NEAR_TOP_MV,
    PLATEAU_MV,
    PLATEAU_S,
    REST_LIMIT_S,
    TAPER_MV,
    TOP_MV,
)
from ..timing import lasted, since
from .inputs import Inputs
from .no_flow import locked_out, why_no_charge
from .trickle import (
    TopOff,
    Trickle,
    adjust_trickle,
    resync_due,
    start_trickle,
    top_off_ending,
)

# Over all attempts. One percent of a Venus E takes 50 minutes at 95 W.
CHARGE_LIMIT_S = 2 * HOUR_S

# After a start on the plateau, the next attempt waits for a cell this much higher.
LATER_BY_MV = 30
RETRY_AFTER_S = 20
# A cause that comes and goes must not switch the battery all day.
ATTEMPTS = 8
# A pack that has left the knee for this long is on a new approach.
FORGET_ENDING_S = 1800

HOUSE_DEFICIT_S = 10
# A kettle also shows as import, so one sample does not prove a charge from the grid.
SUN_REMEMBERED_S = 300
# A controller may pause its charge, or reverse it, for this long.
UNREQUESTED_S = 60

# After any other ending, the same charge gets no second taper.
_RETRIED = {
    Reason.SWITCHED_OFF,
    Reason.HOUSE_NEEDS_BATTERY,
    Reason.PV_CHARGING,
    Reason.BEGAN_TOO_EARLY,
    Reason.NEXT_PACK,
    Reason.LINK_LOST,
    Reason.WRITE_REFUSED,
    Reason.DISK_STALLED,
    Reason.IMPOSSIBLE_VALUES,
    Reason.FROZEN_VALUES,
    Reason.FAULT,
    Reason.FIRMWARE_UPDATE,
    Reason.BMS_SILENT,
    Reason.CHARGE_REFUSED,
    Reason.TOO_COLD,
    Reason.TOO_HOT,
    Reason.BACKUP_IN_USE,
    Reason.LIMITED,
    Reason.REQUEST_ENDED,
}


class Goal(Enum):
    """What is asked of the taper."""

    NONE = auto()
    USUAL = auto()
    # A full charge: on to the cut-off, and from the grid whatever the house needs.
    FULL_FROM_SUN = auto()
    FULL_FROM_GRID = auto()


@dataclass(frozen=True, slots=True)
class Taper:
    """A latched taper. It charges, rests, and may go on to a top-off."""

    pack: int
    started_at: float
    start_mv: int
    trickle: Trickle
    # The battery's own mode was charging from the grid, so import does not end it.
    from_grid: bool
    attempt: int
    # It slows an outside request, and not the battery's own mode.
    requested: bool
    resting_since: float | None = None
    plateau_since: float | None = None
    deficit_since: float | None = None
    top_off: TopOff | None = None
    unrequested_since: float | None = None

    @property
    def has_rested(self) -> bool:
        """Whether it has come as far as its rest."""
        return self.resting_since is not None

    @property
    def resting(self) -> bool:
        """Whether the battery is kept at 0 W."""
        return self.has_rested and self.top_off is None

    @property
    def power_w(self) -> int:
        """The AC power to command."""
        return 0 if self.resting else self.trickle.power_w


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
            self.taper.has_rested
            or self.reason not in _RETRIED
            or self.taper.attempt >= ATTEMPTS
        )


def recall(ending: Ending | None, inputs: Inputs) -> Ending | None:
    """Return the last ending while it still belongs to this approach."""
    over = ending and _is_approach_over(inputs.now - ending.at, inputs)
    return None if over else ending


def recall_yield(at: datetime | None, inputs: Inputs) -> datetime | None:
    """Return the time of the last yield while it still belongs to this approach."""
    over = at and _is_approach_over(abs(inputs.time - at).total_seconds(), inputs)
    return None if over else at


def _is_approach_over(age_s: float, inputs: Inputs) -> bool:
    pack = inputs.snapshot.trusted
    left_knee = pack is not None and not pack.in_knee
    return left_knee and age_s >= FORGET_ENDING_S


def start_taper(
    goal: Goal, inputs: Inputs, seen: Observation, previous: Ending | None
) -> Taper | None:
    """Latch, if the connected pack is charging into the knee."""
    pack, now = inputs.snapshot.trusted, inputs.now
    if pack is None or not pack.charging or goal is Goal.NONE:
        return None
    if previous and (previous.final or previous.taper.pack != pack.number):
        previous = None
    if goal is not Goal.FULL_FROM_GRID and _must_wait(pack, inputs, seen, previous):
        return None
    start_mv, attempt, spent_s = TAPER_MV, 1, 0.0
    if previous:
        start_mv, attempt = previous.taper.start_mv, previous.taper.attempt + 1
        spent_s = previous.at - previous.taper.started_at
        if previous.reason is Reason.BEGAN_TOO_EARLY:
            start_mv = TOP_MV if start_mv >= NEAR_TOP_MV else start_mv + LATER_BY_MV
    if pack.max_mv < start_mv:
        return None
    return Taper(
        pack.number,
        now - spent_s,
        start_mv,
        start_trickle(pack, now),
        inputs.grid_charging and lasted(inputs.sun_at, SUN_REMEMBERED_S, now),
        attempt,
        resting_since=now if pack.reached_top else None,
        requested=inputs.request is not None,
    )


def _must_wait(
    pack: Pack, inputs: Inputs, seen: Observation, previous: Ending | None
) -> bool:
    if previous and not inputs.charge_requested:
        too_soon = not lasted(previous.at, RETRY_AFTER_S, inputs.now)
        for_the_house = previous.reason is Reason.HOUSE_NEEDS_BATTERY
        if too_soon or (for_the_house and inputs.house_in_deficit):
            return True
    return (
        pack.number in seen.visits
        # Unless it is requested, this charge is our own and about to end.
        or (inputs.snapshot.control.remote and not inputs.charge_requested)
        or inputs.snapshot.charge_target < FULL_SOC
        or inputs.snapshot.from_own_panels
    )


def advance_taper(
    taper: Taper, goal: Goal, inputs: Inputs, outcome: Outcome
) -> Taper | Reason:
    """Return the taper one poll on, or why it ends. `outcome` is its pack's."""
    now = inputs.now
    if goal is Goal.NONE:
        return Reason.SWITCHED_OFF
    if goal is not Goal.FULL_FROM_GRID and not taper.resting:
        taper = _follow_request(taper, inputs)
        if taper.requested and (
            inputs.request is None
            or lasted(taper.unrequested_since, UNREQUESTED_S, now)
        ):
            return Reason.REQUEST_ENDED
    if taper.top_off:
        return top_off_ending(taper.top_off, inputs) or taper
    if outcome is None and lasted(taper.resting_since, REST_LIMIT_S, now):
        outcome = Reason.REST_BROKEN_BY_CURRENT
    if outcome is None:
        return taper if taper.has_rested else _charge(taper, goal, inputs)
    # A top-off would mistake an unexplained refusal for the BMS's cut-off.
    pack = inputs.snapshot.active
    refused = inputs.snapshot.charge_refused and not (pack and locked_out(pack, inputs))
    if not refused and (goal is not Goal.USUAL or resync_due(taper.pack, inputs)):
        return replace(taper, resting_since=now, top_off=TopOff(taper.pack, now))
    return outcome if isinstance(outcome, Reason) else Reason.READING_TAKEN


def _follow_request(taper: Taper, inputs: Inputs) -> Taper:
    if inputs.request is None:
        return taper
    too_little = inputs.request.power_w < taper.power_w
    unrequested_since = since(taper.unrequested_since, too_little, inputs.now)
    return replace(taper, requested=True, unrequested_since=unrequested_since)


def _charge(taper: Taper, goal: Goal, inputs: Inputs) -> Taper | Reason:
    pack, now = inputs.snapshot.pack(taper.pack), inputs.now
    if pack is None:
        return Reason.NEXT_PACK
    if pack.reached_top or inputs.snapshot.is_full(pack):
        return replace(taper, resting_since=now)
    insists = goal is Goal.FULL_FROM_GRID
    if inputs.snapshot.pv_charging and not insists:
        return Reason.PV_CHARGING
    in_deficit = inputs.house_in_deficit and not (
        taper.from_grid or taper.requested or insists
    )
    taper = replace(
        taper,
        trickle=adjust_trickle(taper.trickle, pack, inputs),
        plateau_since=since(taper.plateau_since, pack.max_mv < PLATEAU_MV, now),
        deficit_since=since(taper.deficit_since, in_deficit, now),
    )
    return _why_stop_charging(taper, inputs) or taper


def _why_stop_charging(taper: Taper, inputs: Inputs) -> Reason | None:
    now, active = inputs.now, inputs.snapshot.active
    if active is None or active.number != taper.pack:
        return Reason.NEXT_PACK
    if lasted(taper.deficit_since, HOUSE_DEFICIT_S, now):
        return Reason.HOUSE_NEEDS_BATTERY
    # A refusal near the top is a cut-off, and has given its reading by now.
    if inputs.charge_locked_out:
        return why_no_charge(inputs)
    if lasted(taper.plateau_since, PLATEAU_S, now):
        return Reason.BEGAN_TOO_EARLY
    return Reason.TIME_LIMIT if lasted(taper.started_at, CHARGE_LIMIT_S, now) else None
