"""The signs of the top in a battery that we poll, and whose BMS shows its cut-off.

A cloud also stops a charge. So the top needs a sign that no cloud gives: the top
voltage, a SOC that turns to 100 %, a limit of the BMS, the next pack taking over, or
a commanded charge that is refused for the whole rest.
"""

from dataclasses import replace

from ..battery.snapshot import InverterState, Pack
from ..reasons import Reason
from ..recipe import REST_S
from ..timing import lasted, since
from .poll import Poll
from .reading import Kind
from .rest import Outcome, Rest, RestWatch, take_reading

# A cut-off may fall between two slow polls; during the rest, polls are close, and the
# gap allows for one time-out and reconnect.
LONGEST_GAP_BEFORE_REST_S = 45
LONGEST_GAP_IN_REST_S = 15
# After the cell reaches the top, the current may take a few polls to die away.
TOP_REMEMBERED_S = 20
# Above this rate a charge is not comparable with a taper.
GENTLE_C_RATE = 0.06
# A reading's sample must agree with the one before it.
AGREE_WITHIN_MV = 15
# A rise of this much, in the highest cell and in the pack's voltage, is not noise.
ROSE_MV, ROSE_V = 4, 0.015
# Either of them can be refreshed or read this much later than the other.
LAGS_S = 6
# Extremes that stand for that long are stale if the mean cell falls this far meanwhile,
# or if they stopped dead: a live cell slows down before it settles.
STALE_FALL_MV, STOPPED_DEAD_MV = 4, 5
# The rest goes on for this long, in case they are only slow.
WAIT_FOR_FRESH_S = 20
# Time for a second full minute. A later reading would be too low, and requests wait.
LONGEST_REST_S = 2 * REST_S + WAIT_FOR_FRESH_S
# G2 ends a charge at its total voltage limit, which a balanced pack reaches first.
NEAR_VOLTAGE_LIMIT_V = 0.15


def is_gap(watch: RestWatch, now: float) -> bool:
    """Return whether too much was missed since the last sample."""
    longest_s = LONGEST_GAP_IN_REST_S if watch.rest else LONGEST_GAP_BEFORE_REST_S
    return watch.last is not None and now - watch.last.at > longest_s


def at_top(before: Pack | None, pack: Pack, poll: Poll) -> Pack | None:
    """Return the last sample under charge that showed the top."""
    return pack if pack.reached_top else before


def begin(watch: RestWatch, pack: Pack, poll: Poll) -> Rest | None:
    """Return a rest if a charge has ended high in the knee."""
    last, top, snapshot = watch.last, watch.at_top, poll.snapshot
    if last is None:
        return None
    became_full = pack.shows_full and last.soc is not None and not last.shows_full
    highest = max(last, pack, key=lambda each: each.max_mv)
    high = highest.in_taper_zone or (became_full and snapshot.is_full(pack))
    if not (high and (last.charging or became_full)):
        return None
    if top and last.at - top.at > TOP_REMEMBERED_S:
        top = None
    limit_v, control = snapshot.bms_charge_limit_v, snapshot.control
    turned = pack.discharging and not is_gap(watch, pack.at)
    stopped = control.remote and control.setpoint_w == 0
    at_limit = limit_v is not None and last.voltage >= limit_v - NEAR_VOLTAGE_LIMIT_V
    certain = (
        top is not None
        or highest.reached_top
        or became_full
        # A firm charge that we stop near the limit is about to go on gently.
        or (at_limit and not (stopped and last.charging_firmly))
        or (turned and snapshot.is_cut_off(pack))
    )
    gentle = top is not None and top.current <= GENTLE_C_RATE * snapshot.model.pack_ah
    return Rest(
        began_at=pack.at,
        since=pack.at,
        charge=top or last,
        kind=Kind.TAPER if gentle and stopped else Kind.CUT_OFF,
        certain=certain,
        at_limit=at_limit,
        moved=pack,
        lowest=pack,
    )


def go_on(rest: Rest, watch: RestWatch, pack: Pack, poll: Poll) -> Rest:
    """Return the rest with what this sample adds to it."""
    last = watch.last or pack
    # A register that lags can show the top just after the charge has ended.
    shows_top = pack.at - rest.began_at <= LAGS_S and pack.quiet and pack.reached_top
    if pack.max_mv - last.max_mv >= ROSE_MV:
        rest = replace(rest, cell_rose_at=pack.at)
    if pack.voltage - last.voltage >= ROSE_V:
        rest = replace(rest, voltage_rose_at=pack.at)
    if _was_charged_unseen(rest, last, pack):
        rest = replace(rest, since=pack.at, lowest=pack)
    from_at = pack.at - (pack.at - rest.since) / 4
    lately = [each for each in rest.lately if each[0] >= from_at]
    if _moved_mv(last, pack):
        before_mv = lately[0][1] if lately else last.max_mv
        rest = replace(rest, moved=pack, last_fall_mv=before_mv - pack.max_mv)
    return replace(
        rest,
        lowest=min(rest.lowest, pack, key=lambda each: (each.max_mv, each.voltage)),
        lately=(*lately, (pack.at, pack.max_mv)),
        certain=rest.certain or shows_top or poll.snapshot.is_full(pack),
        refused_throughout=rest.refused_throughout and poll.snapshot.charge_refused,
    )


def settle(rest: Rest, last: Pack, pack: Pack, poll: Poll) -> Rest | Outcome:
    """Read the cells after a minute, if they are live and the pack is full."""
    if lasted(rest.began_at, LONGEST_REST_S, pack.at):
        return rest.ends(Reason.REST_BROKEN_BY_CURRENT)
    rested_s = pack.at - rest.since
    if rested_s < REST_S or _moved_mv(last, pack) > AGREE_WITHIN_MV:
        return rest
    if not (pack.in_knee and (rest.certain or _ended_by_bms(rest, pack, poll))):
        return None
    if not _moved_mv(rest.charge, pack):
        # Live cells relax when the current stops.
        return Reason.FROZEN_VALUES
    stale = _is_stale(pack, rest)
    may_have_charged = pack.at - max(rest.cell_rose_at, rest.voltage_rose_at) <= LAGS_S
    if (stale or may_have_charged) and rested_s < REST_S + WAIT_FOR_FRESH_S:
        return rest
    return (
        Reason.FROZEN_VALUES
        if stale
        else take_reading(rest.kind, pack, rest.charge, poll)
    )


def conclude(
    before: RestWatch, watch: RestWatch, outcome: Outcome, poll: Poll
) -> tuple[RestWatch, Outcome]:
    """Go by the BMS for a full pack. Its own PV leaves it no rest, so read that."""
    pack, snapshot, solar = watch.last, poll.snapshot, before.unrested
    assert pack
    at_the_top = solar and solar.charging and solar.near_top
    if solar and at_the_top and outcome is Reason.REST_BROKEN_BY_CURRENT:
        outcome = take_reading(Kind.SOLAR, solar, solar, poll)
    solar_since = since(before.unrested_since, snapshot.from_own_panels, pack.at)
    if watch.rest:
        solar = solar and watch.rest.charge
    elif snapshot.pv_charging or lasted(solar_since, LAGS_S, pack.at):
        solar = watch.at_top or pack
    else:
        # As any charge begins, the current can show before the AC power does.
        solar = None
    # The current may still show when the BMS has just ended the charge.
    ending = pack.shows_full and pack.charge_blocked and pack.reached_top
    full = ending or snapshot.is_full(pack)
    watch = replace(watch, full=full, unrested=solar, unrested_since=solar_since)
    return watch, outcome


def _moved_mv(last: Pack, pack: Pack) -> int:
    return max(abs(pack.max_mv - last.max_mv), abs(pack.min_mv - last.min_mv))


def _was_charged_unseen(rest: Rest, last: Pack, pack: Pack) -> bool:
    """Resting cells only fall, so a rise shows a charge between two polls.

    The pack's voltage may show it some polls before or after the cell does, and the
    first rise may have died away by then.
    """
    first_at, second_at = sorted((rest.cell_rose_at, rest.voltage_rose_at))
    if second_at == pack.at and last.at - first_at <= LAGS_S:
        return True
    lowest = rest.lowest
    risen_mv, risen_v = pack.max_mv - lowest.max_mv, pack.voltage - lowest.voltage
    return (risen_mv > AGREE_WITHIN_MV and risen_v > 0) or (
        risen_mv >= ROSE_MV and risen_v >= ROSE_V
    )


def _is_stale(pack: Pack, rest: Rest) -> bool:
    fall_mv = rest.moved.mean_mv - pack.mean_mv
    return lasted(rest.moved.at, LAGS_S, pack.at) and (
        fall_mv >= STALE_FALL_MV or rest.last_fall_mv >= STOPPED_DEAD_MV
    )


def _ended_by_bms(rest: Rest, pack: Pack, poll: Poll) -> bool:
    snapshot = poll.snapshot
    if snapshot.is_cut_off(pack) or rest.at_limit:
        return True
    if rest.charge.near_top:
        return rest.refused_throughout or not snapshot.is_active(pack)
    # Lower in the knee, an inverter that idles or a stored setting refuses just so.
    standby = snapshot.state is InverterState.STANDBY
    return rest.refused_throughout and standby and snapshot.settings_allow_charge
