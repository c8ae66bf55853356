"""When each phase of a run ends, and which follows."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

from ...battery.snapshot import FULL_SOC, Pack
from ...health.reading import Reading
from ...health.rest import Outcome
from ...reasons import Reason
from ...recipe import KNEE_FOOT_MV, NEAR_TOP_MV, PLATEAU_MV, PLATEAU_S, TAPER_MV, TOP_MV
from ...settings import Strategy
from ...timing import lasted, since
from ..inputs import Inputs
from ..no_flow import (
    NEARLY_FULL_SOC,
    Cause,
    cause_of,
    locked_out,
    why_no_charge,
    why_no_discharge,
)
from ..trickle import adjust_trickle, top_off_ending
from . import stages
from .progress import note_measurement
from .pulse import next_pulse_ah
from .record import FIRST_RETRY_MV
from .resync import note_soc, soc_restored, top_off_due
from .work import Phase, Work

# Nothing bleeds below this, so the approach takes the full power.
APPROACH_END_MV = 3490
FINAL_MV = TAPER_MV
# Each charge that the BMS rejects makes the next discharge this much deeper.
RETRY_STEP_MV = 10
LOWEST_RETRY_MV = KNEE_FOOT_MV
# Relaxation alone brings the cell down, which would hide a refused discharge.
SHORTEST_DISCHARGE_S = 10
DEEPEST_MV = 3200
ATTEMPTS = 3
ATTEMPTS_AT_A_QUIET_LOCK_OUT = 4

# How often the fast strategy rests, and how often under twice its target. A rest costs
# a quarter of a cycle.
MEASURE_EVERY_S = 3600
MEASURE_NEAR_TARGET_EVERY_S = 1200

type Outcomes = Mapping[int, Outcome]
type Next = Work | Reason


def advance_phase(work: Work, pack: Pack, inputs: Inputs, outcomes: Outcomes) -> Next:
    """Return the work one poll on, or why the run ends. `pack` is the connected one."""
    stage = work.stage
    if stage.phase is Phase.REST:
        return _rest(work, pack, inputs, outcomes.get(stage.pack or 0))
    if stage.elapsed_s >= stages.present_limit_s(work, inputs):
        return Reason.TIME_LIMIT
    result = _PHASES[stage.phase](work, pack, inputs)
    # A fresh approach picks its power at once.
    if isinstance(result, Work) and result.stage.phase is Phase.APPROACH:
        below_knee = not _has_reached_the_knee(pack)
        power_w = (
            stages.approach_w(result, inputs.settings) if below_knee else result.floor_w
        )
        return result.with_stage(power_w=power_w, pack=pack.number)
    return result


def seconds_to_threshold(work: Work, pack: Pack) -> float:
    """Return how long a gentle discharge still takes at least, by its slope so far.

    A cell falls ever more slowly. One that is being charged can leap, so that is 0.
    """
    stage = work.stage
    gentle = stage.phase in (Phase.DISCHARGE, Phase.FINAL_DISCHARGE) and not stage.pulse
    if not (gentle and pack.discharging and stage.flowed_s >= SHORTEST_DISCHARGE_S):
        return 0
    end_mv = work.run.retry_mv if stage.phase is Phase.DISCHARGE else FINAL_MV
    slope = max(TOP_MV - pack.max_mv, 1) / stage.elapsed_s
    return (pack.max_mv - end_mv) / slope


def _has_reached_the_knee(pack: Pack) -> bool:
    # Without a firm charge, a cell just under the approach's end is nearly full, and
    # would leap to the ceiling.
    return pack.max_mv >= (APPROACH_END_MV if pack.charging_firmly else TAPER_MV)


def _approach(work: Work, pack: Pack, inputs: Inputs) -> Next:
    if not work.pending(inputs):
        return stages.final_discharge(work)
    if _refused(work, inputs):
        if work.stage.cut_off and not work.stage.flowed_s:
            return stages.deep_discharge(work, inputs, cut_off=True)
        return _explain_refusal(work, pack, inputs)
    # After a cut-off, the full pack stays connected for a moment.
    if _has_reached_the_knee(pack) and (pack.charging or not work.stage.cut_off):
        return stages.charge(work, pack, inputs)
    return work


def _charge(work: Work, pack: Pack, inputs: Inputs) -> Next:
    stage, now = work.stage, inputs.now
    same_pack = pack.number == stage.pack
    if same_pack and pack.reached_top:
        return _reach_top(work, pack, inputs)
    if not same_pack or _refused(work, inputs):
        full = stage.peak_mv >= NEAR_TOP_MV or inputs.snapshot.is_full(pack)
        if full and stage.flowed_s:
            return stages.rest(work, cut_off=True)
        if same_pack:
            return _explain_refusal(work, pack, inputs)
        return stages.approach(work, inputs)
    plateau_since = since(stage.plateau_since, pack.max_mv < PLATEAU_MV, now)
    if lasted(plateau_since, PLATEAU_S, now):
        # Only the approach's current had raised the cell, so halve its power.
        work = replace(work, approach_share=work.approach_share / 2)
        return stages.approach(work, inputs)
    assert stage.trickle
    fast = inputs.settings.strategy is Strategy.FAST
    trickle = adjust_trickle(stage.trickle, pack, inputs, may_lower=fast)
    return replace(work, floor_w=trickle.floor_w).with_stage(
        trickle=trickle, power_w=trickle.power_w, plateau_since=plateau_since
    )


def _explain_refusal(work: Work, pack: Pack, inputs: Inputs) -> Next:
    """Discharge only if the BMS or the cells show that this can help."""
    reason = why_no_charge(inputs)
    under_way = work.run.retry_mv < FIRST_RETRY_MV and not work.went_deep
    # Some BMSs lock a charge out without showing it, and that does not pass.
    lasting = work.failed_attempts >= ATTEMPTS_AT_A_QUIET_LOCK_OUT
    quiet = lasting and cause_of(inputs) is Cause.INVERTER
    nearly_full = (pack.soc or 0) >= NEARLY_FULL_SOC
    rejected = pack.in_knee or (
        nearly_full and (locked_out(pack, inputs) or under_way or quiet)
    )
    if rejected and reason is Reason.CHARGE_REFUSED:
        return _reject(work, pack, inputs)
    return reason if inputs.charge_locked_out else work


def _reject(work: Work, pack: Pack, inputs: Inputs) -> Next:
    if work.run.retry_mv > LOWEST_RETRY_MV:
        work = work.with_run(retry_mv=work.run.retry_mv - RETRY_STEP_MV)
        return stages.discharge(work.with_stage(pack=pack.number), inputs)
    if work.went_deep or pack.min_mv <= DEEPEST_MV:
        return Reason.CHARGE_REFUSED
    return stages.deep_discharge(replace(work, went_deep=True), inputs, cut_off=False)


def _reach_top(work: Work, pack: Pack, inputs: Inputs) -> Next:
    work = replace(note_soc(work, pack), went_deep=False)
    work = work.with_run(retry_mv=FIRST_RETRY_MV)
    if work.stage.pulse:
        pulse_ah = next_pulse_ah(
            work.pulse_ah,
            work.stage.under_window_s,
            inputs.now - work.pulsed_at,
            inputs.snapshot.model.pack_ah,
        )
        work = replace(work, pulse_ah=pulse_ah)
    if pack.number not in work.wanted(inputs):
        # Only its cut-off makes the battery connect the next pack.
        return stages.top_off(work, pack.number, inputs)
    if _rest_due(work, pack, inputs):
        return stages.rest(work)
    return stages.discharge(work, inputs)


def _rest_due(work: Work, pack: Pack, inputs: Inputs) -> bool:
    settings, last = inputs.settings, work.run.measured.get(pack.number)
    if settings.strategy is Strategy.STANDARD or last is None:
        return True
    near = min(last.delta_mv, pack.delta_mv) <= 2 * work.target_mv(settings)
    every_s = MEASURE_NEAR_TARGET_EVERY_S if near else MEASURE_EVERY_S
    return (
        lasted(work.measured_at, every_s, inputs.now)
        or work.closing(settings)
        or top_off_due(work, pack, inputs)
    )


def _rest(work: Work, pack: Pack, inputs: Inputs, outcome: Outcome) -> Next:
    stage = work.stage
    if outcome is None and stage.elapsed_s < stage.limit_s:
        return work
    number = stage.pack or pack.number
    if isinstance(outcome, Reading):
        work = note_measurement(work, outcome, inputs)
    elif work.broken_rests >= ATTEMPTS:
        return outcome or Reason.REST_BROKEN_BY_CURRENT
    else:
        work = replace(work, broken_rests=work.broken_rests + 1)
    done = number not in work.pending(inputs) or work.closing(inputs.settings)
    if stage.cut_off and (done or number != pack.number):
        return _leave_top(work, number, inputs, cut_off=True)
    if stage.cut_off:
        return _reject(work, pack, inputs)
    if done or top_off_due(work, pack, inputs):
        return stages.top_off(work, number, inputs)
    return stages.discharge(work, inputs)


def _top_off(work: Work, pack: Pack, inputs: Inputs) -> Next:
    top_off = work.stage.top_off
    assert top_off
    if ending := top_off_ending(top_off, inputs):
        return _leave_top(work, top_off.pack, inputs, cut_off=ending is Reason.FULL)
    return work


def _leave_top(work: Work, number: int, inputs: Inputs, *, cut_off: bool) -> Next:
    """End a pack's turn."""
    if (restored := soc_restored(work, number, inputs)) is None:
        return Reason.SOC_SLID
    work = restored.with_run(served=restored.run.served | {number})
    if not work.pending(inputs) or work.closing(inputs.settings):
        return stages.final_discharge(work)
    if work.pending(inputs) <= work.run.served:
        work = work.with_run(served=frozenset({number}))
    others = work.wanted(inputs) - {number}
    if cut_off and any(
        pack.number in others and pack.soc != FULL_SOC for pack in inputs.snapshot.packs
    ):
        return stages.approach(work, inputs, cut_off=True)
    if cut_off or others:
        return stages.deep_discharge(work, inputs, cut_off=cut_off)
    return stages.discharge(work, inputs)


def _discharge(work: Work, pack: Pack, inputs: Inputs) -> Next:
    stage = work.stage
    if stage.power_w == 0:
        return stages.discharge(work, inputs)
    if _refused(work, inputs):
        return _retry_discharge(work, stages.discharge, inputs)
    if stage.pulse:
        done = stage.discharged_ah >= work.pulse_ah or pack.max_mv <= LOWEST_RETRY_MV
    else:
        done = pack.max_mv <= work.run.retry_mv
    if not done or stage.flowed_s < SHORTEST_DISCHARGE_S:
        return work
    whole_cycle = work.run.retry_mv == FIRST_RETRY_MV
    failed_attempts = 0 if whole_cycle else work.failed_attempts
    work = replace(work, refused_discharges=0, failed_attempts=failed_attempts)
    if pack.max_mv < PLATEAU_MV:
        return stages.approach(work, inputs)
    return stages.charge(work, pack, inputs)


def _deep_discharge(work: Work, pack: Pack, inputs: Inputs) -> Next:
    if _refused(work, inputs):
        again = partial(stages.deep_discharge, cut_off=work.stage.cut_off)
        return _retry_discharge(work, again, inputs)
    if pack.number != work.stage.pack:
        work = work.with_stage(
            pack=pack.number, discharged_ah=0, flowed_s=0, cut_off=True
        )
    if blocked := inputs.snapshot.is_cut_off(pack):
        work = work.with_stage(cut_off=True)
    stage = work.stage
    unlocked = (
        stage.cut_off and not blocked and stage.flowed_s >= SHORTEST_DISCHARGE_S
    ) or stage.discharged_ah >= stages.DEEP_SHARE * inputs.snapshot.model.pack_ah
    if pack.min_mv <= DEEPEST_MV or (unlocked and pack.number in work.wanted(inputs)):
        return stages.approach(replace(work, refused_discharges=0), inputs)
    return work


def _final_discharge(work: Work, pack: Pack, inputs: Inputs) -> Next:
    if pack.max_mv <= FINAL_MV:
        return work.outcome(inputs)
    if _refused(work, inputs):
        return _retry_discharge(work, lambda w, _: stages.final_discharge(w), inputs)
    return work


def _retry_discharge(
    work: Work, again: Callable[[Work, Inputs], Work], inputs: Inputs
) -> Next:
    work = replace(work, refused_discharges=work.refused_discharges + 1)
    if work.refused_discharges >= ATTEMPTS:
        return why_no_discharge(inputs)
    return again(work, inputs)


def _refused(work: Work, inputs: Inputs) -> bool:
    return min(inputs.no_flow_s, work.stage.elapsed_s) >= inputs.refused_after_s


_PHASES: dict[Phase, Callable[[Work, Pack, Inputs], Next]] = {
    Phase.APPROACH: _approach,
    Phase.CHARGE: _charge,
    Phase.DISCHARGE: _discharge,
    Phase.DEEP_DISCHARGE: _deep_discharge,
    Phase.TOP_OFF: _top_off,
    Phase.FINAL_DISCHARGE: _final_discharge,
}
