"""Recognising the end of a charge at the top, and the rest after it.

This only watches. It works the same whether we, the BMS or someone else end the charge.
"""

from dataclasses import dataclass, field, replace

from ..battery.snapshot import FULL_SOC, InverterState, Pack
from ..control.inputs import Inputs
from ..reasons import Reason
from ..recipe import KNEE_FOOT_MV, NEAR_TOP_MV, REST_S, TAPER_MV, TOP_MV
from .climb import Climb, track_climb
from .excess import estimate_excess
from .reading import Kind, Reading

# A cut-off may fall between two slow polls; during the rest, polls are close.
LONGEST_GAP_BEFORE_REST_S = 45
LONGEST_GAP_IN_REST_S = 15
# After the cell reaches the top, the current may take a few polls to die away.
TOP_REMEMBERED_S = 20
# Above this rate a charge is not comparable with a taper.
GENTLE_C_RATE = 0.06
# A reading's sample must agree with the one before it.
AGREE_WITHIN_MV = 15
# Extremes that stand for this long, while the mean cell falls this far, are stale.
STALE_S, STALE_FALL_MV = 30, 4
# The rest goes on for this long, in case they are only slow.
WAIT_FOR_FRESH_S = 20
# G2 ends a charge at its total voltage limit, which a balanced pack reaches first.
NEAR_VOLTAGE_LIMIT_V = 0.15


@dataclass(frozen=True, slots=True)
class Rest:
    """A pause that follows a charge in the knee."""

    since: float
    # The last sample under charge.
    charge: Pack
    stopped_at_top: bool
    # False while it could still be a passing cloud.
    certain: bool
    # The sample in which the extremes last moved.
    moved: Pack
    # The sample in which the highest cell was lowest.
    lowest: Pack
    refused_throughout: bool = True
    solar: bool = False


@dataclass(frozen=True, slots=True)
class RestWatch:
    """What is remembered of one pack from poll to poll."""

    last: Pack | None = None
    at_top: Pack | None = None
    rest: Rest | None = None
    climb: Climb = field(default_factory=Climb)
    # Whether the last sample was charged by the battery's own PV.
    solar: bool = False


type Outcome = Reading | Reason | None


def watch_pack(
    watch: RestWatch, pack: Pack, inputs: Inputs
) -> tuple[RestWatch, Outcome]:
    """Take a new sample. Return a reading, why there is none, or nothing yet."""
    if not pack.plausible:
        # One bad sample is a gap like any other.
        if watch.last and watch.rest and _is_gap(watch.last, pack):
            return RestWatch(), Reason.IMPOSSIBLE_VALUES if watch.rest.certain else None
        return watch, None
    climb = track_climb(watch.climb, watch.last, pack, inputs.snapshot.model)
    at_top = watch.at_top
    if pack.charging and pack.max_mv >= TOP_MV:
        at_top = pack
    rest: Rest | None = None
    outcome: Outcome = None
    if watch.last and watch.rest:
        rest, outcome = _go_on_resting(watch.rest, climb, watch.last, pack, inputs)
    elif watch.last and not pack.charging:
        rest, outcome = _begin_rest(watch.last, at_top, pack, inputs)
        rest = rest and replace(rest, solar=watch.solar)
    solar = watch.rest.solar if watch.rest else watch.solar
    charge = watch.rest.charge if watch.rest else at_top or watch.last
    if outcome is Reason.REST_BROKEN_BY_CURRENT and solar and charge:
        outcome = _solar_reading(charge, inputs) or outcome
    at_top = at_top if pack.charging else None
    return RestWatch(pack, at_top, rest, climb, inputs.from_own_panels), outcome


def bms_says_full(pack: Pack, inputs: Inputs) -> bool:
    """Return whether the BMS has ended the charge and set its SOC to 100 %."""
    return (
        pack.soc == FULL_SOC
        and not pack.charging
        and pack.max_mv >= KNEE_FOOT_MV
        and (charge_blocked(pack, inputs) or not _is_active(pack, inputs))
    )


def is_being_cut_off(pack: Pack) -> bool:
    """Return whether the BMS has just ended the charge, and the current still shows."""
    return pack.soc == FULL_SOC and pack.charge_blocked and pack.max_mv >= TOP_MV


def _is_gap(last: Pack, pack: Pack) -> bool:
    return pack.at - last.at > LONGEST_GAP_IN_REST_S


def _is_active(pack: Pack, inputs: Inputs) -> bool:
    active = inputs.snapshot.active
    return active is not None and active.number == pack.number


def charge_blocked(pack: Pack, inputs: Inputs) -> bool:
    """Return whether the BMS shows that it lets no charge into this pack."""
    return pack.charge_blocked or (
        _is_active(pack, inputs) and inputs.snapshot.bms_charge_limit_a == 0
    )


def _begin_rest(
    last: Pack, at_top: Pack | None, pack: Pack, inputs: Inputs
) -> tuple[Rest | None, Outcome]:
    became_full = pack.soc == FULL_SOC and last.soc is not None and last.soc < FULL_SOC
    highest = max(last.max_mv, pack.max_mv)
    in_knee = highest >= TAPER_MV or (became_full and bms_says_full(pack, inputs))
    if not (in_knee and (last.charging or became_full)):
        return None, None
    if at_top and last.at - at_top.at > TOP_REMEMBERED_S:
        at_top = None
    limit_v = inputs.snapshot.bms_charge_limit_v
    certain = (
        at_top is not None
        or highest >= TOP_MV
        or became_full
        or (limit_v is not None and last.voltage >= limit_v - NEAR_VOLTAGE_LIMIT_V)
    )
    if pack.at - last.at > LONGEST_GAP_BEFORE_REST_S:
        return None, Reason.REST_BROKEN_BY_GAP if certain else None
    if pack.discharging:
        certain = certain or charge_blocked(pack, inputs)
        return None, Reason.REST_BROKEN_BY_CURRENT if certain else None
    control = inputs.snapshot.control
    stopped = at_top is not None and control.remote and control.setpoint_w == 0
    return Rest(pack.at, at_top or last, stopped, certain, pack, pack), None


def _go_on_resting(
    rest: Rest, climb: Climb, last: Pack, pack: Pack, inputs: Inputs
) -> tuple[Rest | None, Outcome]:
    moved_mv = max(abs(pack.max_mv - last.max_mv), abs(pack.min_mv - last.min_mv))
    if _was_charged_unseen(pack, rest.lowest):
        rest = replace(rest, since=pack.at, lowest=pack)
    rest = replace(
        rest,
        lowest=pack if pack.max_mv < rest.lowest.max_mv else rest.lowest,
        moved=pack if moved_mv else rest.moved,
        certain=rest.certain or bms_says_full(pack, inputs),
        refused_throughout=rest.refused_throughout and inputs.charge_refused,
    )
    if _is_gap(last, pack):
        return None, Reason.REST_BROKEN_BY_GAP if rest.certain else None
    if not pack.quiet:
        return None, Reason.REST_BROKEN_BY_CURRENT if rest.certain else None
    if pack.at - rest.since < REST_S or moved_mv > AGREE_WITHIN_MV:
        return rest, None
    if (
        not (rest.certain or _ended_by_bms(rest, pack, inputs))
        or pack.max_mv < KNEE_FOOT_MV
    ):
        return None, None
    if (pack.max_mv, pack.min_mv) == (rest.charge.max_mv, rest.charge.min_mv):
        # Live cells relax when the current stops.
        return None, Reason.FROZEN_VALUES
    if not _is_stale(pack, rest.moved):
        return None, _reading(rest, climb, pack, inputs)
    if pack.at - rest.since < REST_S + WAIT_FOR_FRESH_S:
        return rest, None
    return None, Reason.FROZEN_VALUES


def _was_charged_unseen(pack: Pack, lowest: Pack) -> bool:
    """Resting cells only fall, so a rise shows a charge between two polls.

    The pack's voltage may show it some polls before or after the cell does.
    """
    risen_mv = pack.max_mv - lowest.max_mv
    return risen_mv > AGREE_WITHIN_MV and pack.voltage > lowest.voltage


def _is_stale(pack: Pack, moved: Pack) -> bool:
    stood_s, fall_mv = pack.at - moved.at, moved.mean_mv - pack.mean_mv
    return stood_s >= STALE_S and fall_mv >= STALE_FALL_MV


def _ended_by_bms(rest: Rest, pack: Pack, inputs: Inputs) -> bool:
    if charge_blocked(pack, inputs):
        return True
    if rest.charge.max_mv >= NEAR_TOP_MV:
        return rest.refused_throughout or not _is_active(pack, inputs)
    # Lower in the knee, an inverter that idles or a stored setting refuses just so.
    standby = inputs.snapshot.state is InverterState.STANDBY
    return rest.refused_throughout and standby and inputs.settings_allow_charge


def _solar_reading(charge: Pack, inputs: Inputs) -> Reading | None:
    """Return the last sample under charge, if that shows the top."""
    if charge.max_mv < NEAR_TOP_MV or not charge.charging:
        return None
    return Reading(
        time=inputs.time,
        pack=charge.number,
        kind=Kind.SOLAR,
        max_mv=charge.max_mv,
        min_mv=charge.min_mv,
        charge_current=charge.current,
        temperature=max(charge.temperatures, default=None),
        cells_mv=charge.fresh_cells_mv,
    )


def _reading(rest: Rest, climb: Climb, pack: Pack, inputs: Inputs) -> Reading:
    before = inputs.records.readings.get(pack.number)
    known_width = before.excess.knee_width if before and before.excess else None
    gentle = rest.charge.current <= GENTLE_C_RATE * inputs.snapshot.model.pack_ah
    return Reading(
        time=inputs.time,
        pack=pack.number,
        kind=Kind.TAPER if rest.stopped_at_top and gentle else Kind.CUT_OFF,
        max_mv=pack.max_mv,
        min_mv=pack.min_mv,
        charge_current=rest.charge.current if rest.charge.charging else None,
        temperature=max(pack.temperatures, default=None),
        cells_mv=pack.fresh_cells_mv,
        excess=estimate_excess(climb, pack, known_width),
    )
