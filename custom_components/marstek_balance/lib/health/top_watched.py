"""The signs of the top in a battery that we do not poll.

Such a battery may end its charge anywhere from 3.45 V, and shows no cut-off. Its values
come at their own pace, so a reading keeps how long the rest really was.
"""

from dataclasses import replace

from ..battery.snapshot import FULL_SOC, Pack
from ..reasons import Reason
from ..recipe import KNEE_FOOT_MV, NEAR_TOP_MV, PLATEAU_MV, REST_S
from ..timing import lasted, since
from .poll import Poll
from .reading import Kind, Reading
from .rest import Outcome, Rest, RestWatch, take_reading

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


def is_gap(watch: RestWatch, now: float) -> bool:
    """Return whether too much was missed since the last sample, or there is none."""
    return watch.last is None or now - watch.last.at > LONGEST_GAP_S


def at_top(before: Pack | None, pack: Pack, poll: Poll) -> Pack | None:
    """Return the last sample under charge that showed the top, if it is recent."""
    # Old cells must not be judged by a new, smaller current.
    if (before or not pack.repeated) and _is_top(pack, poll):
        return pack
    return before if before and pack.at - before.at <= TOP_REMEMBERED_S else None


def begin(watch: RestWatch, pack: Pack, poll: Poll) -> Rest | None:
    """Return a rest if a charge has ended above the plateau, or may have."""
    last, top = watch.last, watch.at_top
    if last is None or is_gap(watch, pack.at) or not last.charging:
        return None
    # Old values do not show where the charge ended.
    if max(last.max_mv, pack.max_mv) < PLATEAU_MV and last.age_s <= REST_S:
        return None
    rest = Rest(
        began_at=pack.at,
        since=max(last.at, pack.at - SEEN_WITHIN_S),
        charge=top or last,
        kind=Kind.CUT_OFF,
        certain=top is not None,
        moved=pack,
        lowest=pack,
    )
    return go_on(rest, watch, pack, poll)


def go_on(rest: Rest, watch: RestWatch, pack: Pack, poll: Poll) -> Rest:
    """Return the rest, which is certain once the pack must be full."""
    still_high = pack.quiet and not pack.repeated and pack.in_taper_zone
    # Many a BMS shows 100 % early, so its word counts only once the current has fallen.
    said = _has_ended(rest.charge, poll) and _rounds_to_full(pack)
    proved = still_high or (said and pack.max_mv >= PLATEAU_MV)
    if proved and not is_gap(watch, pack.at):
        return replace(rest, certain=True)
    return rest


def settle(rest: Rest, last: Pack, pack: Pack, poll: Poll) -> Rest | Outcome:
    """Read the first cells after a minute, if they are live and the pack is full."""
    rested_s, charge = pack.at - pack.age_s - rest.since, rest.charge
    held = charge.current <= TAIL_C_RATE * poll.snapshot.model.pack_ah
    # Live cells relax when the current stops.
    live = held or pack.max_mv != charge.max_mv
    if rested_s < REST_S or not (live and pack.reliable):
        if pack.at - rest.since <= LONGEST_REST_S:
            return rest
        return rest.ends(Reason.FROZEN_VALUES if pack.reliable else Reason.STRAY_CELL)
    # A slow source may not have shown the end of the charge at all.
    unseen = charge.age_s > LEAPS_WITHIN_S and (
        pack.max_mv >= RESTS_FULL_MV or charge.in_taper_zone
    )
    surely = charge.near_top or _rounds_to_full(pack)
    least_mv = PLATEAU_MV if surely else KNEE_FOOT_MV
    if not ((rest.certain or unseen) and pack.max_mv >= least_mv):
        return None
    return replace(take_reading(rest.kind, pack, charge, poll), rest_s=round(rested_s))


def conclude(
    before: RestWatch, watch: RestWatch, outcome: Outcome, poll: Poll
) -> tuple[RestWatch, Outcome]:
    """Start afresh after a gap. Read the tail of a charge that no rest followed."""
    pack = watch.last
    assert pack
    if is_gap(before, pack.at):
        watch = RestWatch(pack)
    elif before.rest:
        watch = replace(watch, at_top=None)
    watch = _follow_tail(watch, pack, poll)
    watch = replace(watch, full=watch.full or isinstance(outcome, Reading))
    if (tail := watch.unrested) is None:
        return watch, outcome
    if outcome not in (None, Reason.REST_BROKEN_BY_CURRENT):
        return replace(watch, unrested=None), outcome
    may_rest = watch.rest or watch.at_top or not _has_ended(pack, poll)
    waited = lasted(tail.at, TAIL_WAITS_S, pack.at)
    # Live cells fall once the charge is over.
    if may_rest or not waited or pack.max_mv >= tail.max_mv:
        return watch, None
    return replace(watch, unrested=None), take_reading(Kind.TAIL, tail, tail, poll)


def _follow_tail(watch: RestWatch, pack: Pack, poll: Poll) -> RestWatch:
    """Note a tail that has lasted. Under a cloud, the cells only pass through one."""
    if pack.repeated or not pack.reliable:
        return watch
    held = not pack.discharging and _has_ended(pack, poll) and _is_top(pack, poll)
    began = since(watch.unrested_since, held, pack.at)
    tail = pack if pack.charging and lasted(began, REST_S, pack.at) else watch.unrested
    return replace(watch, unrested=tail, unrested_since=began)


def _rounds_to_full(pack: Pack) -> bool:
    return pack.soc is not None and pack.soc > FULL_SOC - 0.5


def _has_ended(pack: Pack, poll: Poll) -> bool:
    return pack.current <= ENDING_C_RATE * poll.snapshot.model.pack_ah


def _is_top(pack: Pack, poll: Poll) -> bool:
    c_rate = pack.current / poll.snapshot.model.pack_ah
    least_mv = LOWEST_TOP_MV + TOP_MV_PER_C * c_rate
    before = poll.records.readings.get(pack.number)
    if _rounds_to_full(pack):
        least_mv = LOWEST_TOP_MV
    elif (
        before
        and before.end_mv
        and (poll.time - before.time).days < LAST_TOP_HOLDS_DAYS
    ):
        least_mv = max(least_mv, before.end_mv - SHORT_OF_LAST_MV)
    return pack.max_mv >= min(least_mv, NEAR_TOP_MV)
