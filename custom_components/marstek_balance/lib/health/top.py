"""The top of a charge, and the rest after it, for a battery that we do not poll.

Such a battery may end its charge anywhere from 3.45 V, and shows no cut-off. Its values
come at their own pace, so a reading keeps how long the rest really was.
"""

from dataclasses import dataclass, field, replace

from ..battery.snapshot import FULL_SOC, Pack
from ..control.inputs import Inputs
from ..reasons import Reason
from ..recipe import KNEE_FOOT_MV, NEAR_TOP_MV, PLATEAU_MV, REST_S, TAPER_MV
from ..timing import lasted, since
from .climb import Climb, track_climb
from .excess import estimate_excess
from .reading import Kind, Reading
from .rest import Outcome

# The lowest end of a charge, and what the current adds to it for each C.
LOWEST_TOP_MV, TOP_MV_PER_C = 3440, 200
# A charge that ends this far under the last one was cut short, as by a cloud.
SHORT_OF_LAST_MV = 40
LAST_TOP_HOLDS_DAYS = 14
# The current may take this long to die away.
TOP_REMEMBERED_S = 120
# Only a full cell is still this high after a rest, whatever was seen of its charge.
RESTS_FULL_MV = 3430
# Within this time a cell can leap from the knee to the top.
LEAPS_WITHIN_S = 30
# A charger that holds the voltage ends at this rate, and its cells need not relax.
TAIL_C_RATE = 0.01
# The end of a charge is seen at the next poll, so its rest began a little before.
SEEN_WITHIN_S = 2
ENDING_C_RATE = 0.05
LONGEST_GAP_S = 90
LONGEST_REST_S = 1500
# After a load as short as a kettle's the charge goes on, and a rest may yet follow.
TAIL_WAITS_S = 180


@dataclass(frozen=True, slots=True)
class Pause:
    """The time after a charge, while no current flows."""

    since: float
    # The last sample under charge, or the last at the top.
    charge: Pack
    # False while nothing has shown that the pack is full.
    certain: bool


@dataclass(frozen=True, slots=True)
class TopWatch:
    """What is remembered of one pack from poll to poll."""

    last: Pack | None = None
    at_top: Pack | None = None
    rest: Pause | None = None
    climb: Climb = field(default_factory=Climb)
    # The last sample whose cells were new.
    reported: Pack | None = None
    # Whether this poll has shown the pack to be full.
    full: bool = False
    # Since when the pack is at the top with little current.
    tail_since: float | None = None
    # The last sample of such a tail, which is read if no rest is.
    tail: Pack | None = None


def watch_top(watch: TopWatch, pack: Pack, inputs: Inputs) -> tuple[TopWatch, Outcome]:
    """Take a new sample. Return a reading, why there is none, or nothing yet."""
    watch, outcome = _watch_rest(watch, pack, inputs)
    watch = _follow_tail(watch, pack, inputs)
    if (tail := watch.tail) is None:
        return watch, outcome
    if outcome not in (None, Reason.REST_BROKEN_BY_CURRENT):
        return replace(watch, tail=None), outcome
    may_rest = watch.rest or watch.at_top or not _has_ended(pack, inputs)
    # Live cells fall once the charge is over.
    if may_rest or pack.at - tail.at < TAIL_WAITS_S or pack.max_mv >= tail.max_mv:
        return watch, None
    return replace(watch, tail=None), _reading(Kind.TAIL, tail, tail, inputs)


def _follow_tail(watch: TopWatch, pack: Pack, inputs: Inputs) -> TopWatch:
    """Note a tail that has lasted. Under a cloud, the cells only pass through one."""
    if pack.repeated or not pack.reliable:
        return watch
    held = not pack.discharging and _has_ended(pack, inputs) and _is_top(pack, inputs)
    tail_since = since(watch.tail_since, held, pack.at)
    in_tail = pack.charging and lasted(tail_since, REST_S, pack.at)
    return replace(watch, tail_since=tail_since, tail=pack if in_tail else watch.tail)


def _watch_rest(
    watch: TopWatch, pack: Pack, inputs: Inputs
) -> tuple[TopWatch, Outcome]:
    last, rest, at_top = watch.last, watch.rest, watch.at_top
    if last is None or pack.at - last.at > LONGEST_GAP_S:
        broken = Reason.REST_BROKEN_BY_GAP if rest and rest.certain else None
        return TopWatch(pack), broken
    if pack.reliable and not pack.repeated:
        climb = track_climb(watch.climb, watch.reported, pack, inputs.snapshot.model)
        watch = replace(watch, climb=climb, reported=pack)
    watch = replace(watch, last=pack, rest=None, at_top=None, full=False)
    if pack.charging and not rest:
        # Old cells must not be judged by a new, smaller current.
        if (at_top or not pack.repeated) and _is_top(pack, inputs):
            at_top = pack
        recent = at_top and pack.at - at_top.at <= TOP_REMEMBERED_S
        return replace(watch, at_top=at_top if recent else None), None
    if rest is None:
        on_plateau = max(last.max_mv, pack.max_mv) < PLATEAU_MV
        # Old values do not show where the charge ended.
        if not last.charging or (on_plateau and last.age_s <= REST_S):
            return watch, None
        began = max(last.at, pack.at - SEEN_WITHIN_S)
        rest = Pause(began, at_top or last, at_top is not None)
    certain = rest.certain or _proves_full(pack, rest.charge, inputs)
    watch = replace(watch, full=certain)
    if not pack.quiet:
        return watch, Reason.REST_BROKEN_BY_CURRENT if certain else None
    rest, outcome = _go_on_resting(replace(rest, certain=certain), watch, pack, inputs)
    return replace(watch, rest=rest, full=certain or outcome is not None), outcome


def _shows_full(pack: Pack) -> bool:
    return pack.soc is not None and pack.soc > FULL_SOC - 0.5


def _has_ended(pack: Pack, inputs: Inputs) -> bool:
    return pack.current <= ENDING_C_RATE * inputs.snapshot.model.pack_ah


def _proves_full(pack: Pack, charge: Pack, inputs: Inputs) -> bool:
    """Return whether a pack whose charge has stopped must be full."""
    still_high = pack.quiet and not pack.repeated and pack.max_mv >= TAPER_MV
    # Many a BMS shows 100 % early, so its word counts only once the current has fallen.
    ended = _has_ended(charge, inputs)
    return still_high or (ended and _shows_full(pack) and pack.max_mv >= PLATEAU_MV)


def _is_top(pack: Pack, inputs: Inputs) -> bool:
    c_rate = pack.current / inputs.snapshot.model.pack_ah
    least_mv = LOWEST_TOP_MV + TOP_MV_PER_C * c_rate
    before = inputs.records.readings.get(pack.number)
    if _shows_full(pack):
        least_mv = LOWEST_TOP_MV
    elif (
        before
        and before.end_mv
        and (inputs.time - before.time).days < LAST_TOP_HOLDS_DAYS
    ):
        least_mv = max(least_mv, before.end_mv - SHORT_OF_LAST_MV)
    return pack.max_mv >= min(least_mv, NEAR_TOP_MV)


def _go_on_resting(
    rest: Pause, watch: TopWatch, pack: Pack, inputs: Inputs
) -> tuple[Pause | None, Outcome]:
    rested_s, charge = pack.at - pack.age_s - rest.since, rest.charge
    held = charge.current <= TAIL_C_RATE * inputs.snapshot.model.pack_ah
    # Live cells relax when the current stops.
    live = held or pack.max_mv != charge.max_mv
    if rested_s < REST_S or not (live and pack.reliable):
        if pack.at - rest.since <= LONGEST_REST_S:
            return rest, None
        why = Reason.FROZEN_VALUES if pack.reliable else Reason.STRAY_CELL
        return None, why if rest.certain else None
    # A slow source may not have shown the end of the charge at all.
    unseen = charge.age_s > LEAPS_WITHIN_S and (
        pack.max_mv >= RESTS_FULL_MV or charge.max_mv >= TAPER_MV
    )
    surely = charge.max_mv >= NEAR_TOP_MV or _shows_full(pack)
    least_mv = PLATEAU_MV if surely else KNEE_FOOT_MV
    if not ((rest.certain or unseen) and pack.max_mv >= least_mv):
        return None, None
    return None, _rested_reading(rest, watch.climb, pack, round(rested_s), inputs)


def _rested_reading(
    rest: Pause, climb: Climb, pack: Pack, rest_s: int, inputs: Inputs
) -> Reading:
    model, before = inputs.snapshot.model, inputs.records.readings.get(pack.number)
    known_width = before.excess.knee_width if before and before.excess else None
    telling = model.knows_capacity and not model.coarse and rest_s < 2 * REST_S
    return replace(
        _reading(Kind.CUT_OFF, pack, rest.charge, inputs),
        excess=estimate_excess(climb, pack, known_width) if telling else None,
        rest_s=rest_s,
    )


def _reading(kind: Kind, pack: Pack, charge: Pack, inputs: Inputs) -> Reading:
    return Reading(
        time=inputs.time,
        pack=pack.number,
        kind=kind,
        max_mv=pack.max_mv,
        min_mv=pack.min_mv,
        charge_current=charge.current,
        temperature=max(pack.temperatures, default=None),
        cells_mv=pack.cells_mv,
        end_mv=charge.max_mv,
    )
