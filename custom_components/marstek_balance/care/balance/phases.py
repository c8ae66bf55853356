"""When each phase of a run ends, and which follows."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

from ...health.reading import Reading
from ...venus.snapshot import FULL_SOC, Pack
from ..moment import Moment
from ..reasons import Reason
from ..recipe import KNEE_FOOT_MV, NEAR_TOP_MV, PLATEAU_MV, PLATEAU_S, TAPER_MV, TOP_MV
from ..rest import Outcome, bms_says_full, charge_blocked
from ..settings import Strategy
from ..timing import lasted, since
from ..top_off import advance_top_off
from ..trickle import adjust_trickle
from . import stages
from .progress import note_measurement
from .record import FIRST_RETRY_MV
from .resync import note_soc, soc_restored, top_off_due
from .work import Phase, Work

APPROACH_END_MV = 3490
FINAL_MV = TAPER_MV
RETRY_STEP_MV = 10
LOWEST_RETRY_MV = KNEE_FOOT_MV
# Relaxation alone brings the cell down, which would hide a refused discharge.
SHORTEST_DISCHARGE_S = 10
DEEPEST_MV = 3200
ATTEMPTS = 3

# How often the fast strategy rests, far from its target and within twice of it.
MEASURE_EVERY_S = 3600
MEASURE_NEAR_TARGET_EVERY_S = 1200

type Outcomes = Mapping[int, Outcome]
type Next = Work | Reason


def advance_phase(work: Work, pack: Pack, moment: Moment, outcomes: Outcomes) -> Next:
    """Return the work one poll on, or why the run ends. `pack` is the connected one."""
    stage = work.stage
    if stage.phase is Phase.REST:
        return _rest(work, pack, moment, outcomes.get(stage.pack or 0))
    if stage.elapsed_s >= stage.limit_s:
        return Reason.TIME_LIMIT
    result = _PHASES[stage.phase](work, pack, moment)
    # A fresh approach picks its power at once.
    if isinstance(result, Work) and result.stage.phase is Phase.APPROACH:
        below_knee = pack.max_mv < APPROACH_END_MV
        power_w = stages.approach_w(result, moment) if below_knee else result.floor_w
        return result.staging(power_w=power_w, pack=pack.number)
    return result


def _approach(work: Work, pack: Pack, moment: Moment) -> Next:
    if not work.pending(moment):
        return stages.final_discharge(work)
    if _refused(work, moment):
        if work.stage.cut_off and not work.stage.flowed_s:
            return stages.deep_discharge(work, moment, cut_off=True)
        return _reject(work, pack, moment)
    # After a cut-off, the full pack stays connected for a moment.
    if pack.max_mv >= APPROACH_END_MV and (pack.charging or not work.stage.cut_off):
        return stages.charge(work, pack, moment)
    return work


def _charge(work: Work, pack: Pack, moment: Moment) -> Next:
    stage, now = work.stage, moment.now
    same_pack = pack.number == stage.pack
    if same_pack and pack.max_mv >= TOP_MV:
        return _reach_top(work, pack, moment)
    if not same_pack or _refused(work, moment):
        full = stage.peak_mv >= NEAR_TOP_MV or bms_says_full(pack, moment)
        if full and stage.flowed_s:
            return stages.rest(work, cut_off=True)
        return (
            _reject(work, pack, moment) if same_pack else stages.approach(work, moment)
        )
    plateau_since = since(stage.plateau_since, pack.max_mv < PLATEAU_MV, now)
    if lasted(plateau_since, PLATEAU_S, now):
        # Resistance had lifted the cell, and does so less at half the power.
        work = replace(work, approach_share=work.approach_share / 2)
        return stages.approach(work, moment)
    assert stage.trickle
    fast = moment.settings.strategy is Strategy.FAST
    trickle = adjust_trickle(stage.trickle, pack, moment, may_lower=fast)
    return replace(work, floor_w=trickle.floor_w).staging(
        trickle=trickle, power_w=trickle.power_w, plateau_since=plateau_since
    )


def _reject(work: Work, pack: Pack, moment: Moment) -> Next:
    if work.run.retry_mv > LOWEST_RETRY_MV:
        work = work.recording(retry_mv=work.run.retry_mv - RETRY_STEP_MV)
        return stages.discharge(work.staging(pack=pack.number), moment)
    if work.went_deep or pack.min_mv <= DEEPEST_MV:
        return Reason.CHARGE_REFUSED
    return stages.deep_discharge(replace(work, went_deep=True), moment, cut_off=False)


def _reach_top(work: Work, pack: Pack, moment: Moment) -> Next:
    work = replace(note_soc(work, pack), went_deep=False)
    work = work.recording(retry_mv=FIRST_RETRY_MV)
    if pack.number not in work.wanted(moment):
        # Only its cut-off makes the battery connect the next pack.
        return stages.top_off(work, pack.number, moment)
    if _rest_due(work, pack, moment):
        return stages.rest(work)
    return stages.discharge(work, moment)


def _rest_due(work: Work, pack: Pack, moment: Moment) -> bool:
    settings, last = moment.settings, work.run.measured.get(pack.number)
    if settings.strategy is Strategy.STANDARD or last is None:
        return True
    near = min(last.delta_mv, pack.delta_mv) <= 2 * work.target_mv(settings)
    every_s = MEASURE_NEAR_TARGET_EVERY_S if near else MEASURE_EVERY_S
    return (
        lasted(work.measured_at, every_s, moment.now)
        or work.closing(settings)
        or top_off_due(work, pack, moment)
    )


def _rest(work: Work, pack: Pack, moment: Moment, outcome: Outcome) -> Next:
    stage = work.stage
    if outcome is None and stage.elapsed_s < stage.limit_s:
        return work
    number = stage.pack or pack.number
    if isinstance(outcome, Reading):
        work = note_measurement(work, outcome, moment)
    elif (work := replace(work, broken_rests=work.broken_rests + 1)).broken_rests > (
        ATTEMPTS
    ):
        return outcome or Reason.REST_BROKEN_BY_CURRENT
    done = number not in work.pending(moment) or work.closing(moment.settings)
    if stage.cut_off and (done or number != pack.number):
        return _leave_top(work, number, moment, cut_off=True)
    if stage.cut_off:
        return _reject(work, pack, moment)
    if done or top_off_due(work, pack, moment):
        return stages.top_off(work, number, moment)
    return stages.discharge(work, moment)


def _top_off(work: Work, pack: Pack, moment: Moment) -> Next:
    top_off = work.stage.top_off
    assert top_off
    result = advance_top_off(top_off, moment)
    if isinstance(result, Reason):
        return _leave_top(work, top_off.pack, moment, cut_off=result is Reason.FULL)
    return work.staging(top_off=result)


def _leave_top(work: Work, number: int, moment: Moment, *, cut_off: bool) -> Next:
    """End a pack's turn."""
    if (restored := soc_restored(work, number, moment)) is None:
        return Reason.SOC_SLID
    work = restored.recording(served=restored.run.served | {number})
    if not work.pending(moment) or work.closing(moment.settings):
        return stages.final_discharge(work)
    if work.pending(moment) <= work.run.served:
        work = work.recording(served=frozenset({number}))
    others = work.wanted(moment) - {number}
    if cut_off and any(
        pack.number in others and pack.soc != FULL_SOC for pack in moment.snapshot.packs
    ):
        return stages.approach(work, moment, cut_off=True)
    if cut_off or others:
        return stages.deep_discharge(work, moment, cut_off=cut_off)
    return stages.discharge(work, moment)


def _discharge(work: Work, pack: Pack, moment: Moment) -> Next:
    stage = work.stage
    if stage.power_w == 0:
        return stages.discharge(work, moment)
    if _refused(work, moment):
        return _retry_discharge(work, stages.discharge, moment)
    if stage.pulse:
        done = stage.discharged_ah >= stages.PULSE_AH or pack.max_mv <= LOWEST_RETRY_MV
    else:
        done = pack.max_mv <= work.run.retry_mv
    if not done or stage.flowed_s < SHORTEST_DISCHARGE_S:
        return work
    work = replace(work, refused_discharges=0)
    if pack.max_mv < PLATEAU_MV:
        return stages.approach(work, moment)
    return stages.charge(work, pack, moment)


def _deep_discharge(work: Work, pack: Pack, moment: Moment) -> Next:
    if _refused(work, moment):
        again = partial(stages.deep_discharge, cut_off=work.stage.cut_off)
        return _retry_discharge(work, again, moment)
    if pack.number != work.stage.pack:
        work = work.staging(pack=pack.number, discharged_ah=0, flowed_s=0, cut_off=True)
    if blocked := charge_blocked(pack, moment):
        work = work.staging(cut_off=True)
    stage = work.stage
    unlocked = (
        stage.cut_off and not blocked and stage.flowed_s >= SHORTEST_DISCHARGE_S
    ) or stage.discharged_ah >= stages.DEEP_SHARE * moment.snapshot.model.pack_ah
    if pack.min_mv <= DEEPEST_MV or (unlocked and pack.number in work.wanted(moment)):
        return stages.approach(replace(work, refused_discharges=0), moment)
    return work


def _final_discharge(work: Work, pack: Pack, moment: Moment) -> Next:
    if pack.max_mv <= FINAL_MV:
        return Reason.TIME_LIMIT if work.pending(moment) else Reason.BALANCED
    if _refused(work, moment):
        return _retry_discharge(work, lambda w, _: stages.final_discharge(w), moment)
    return work


def _retry_discharge(
    work: Work, again: Callable[[Work, Moment], Work], moment: Moment
) -> Next:
    work = replace(work, refused_discharges=work.refused_discharges + 1)
    if work.refused_discharges >= ATTEMPTS:
        return Reason.DISCHARGE_REFUSED
    return again(work, moment)


def _refused(work: Work, moment: Moment) -> bool:
    return lasted(work.stage.stuck_since, moment.refusal_s, moment.now)


_PHASES: dict[Phase, Callable[[Work, Pack, Moment], Next]] = {
    Phase.APPROACH: _approach,
    Phase.CHARGE: _charge,
    Phase.DISCHARGE: _discharge,
    Phase.DEEP_DISCHARGE: _deep_discharge,
    Phase.TOP_OFF: _top_off,
    Phase.FINAL_DISCHARGE: _final_discharge,
}
