"""The life of a run: announcing it, pausing, resuming and ending it."""

from dataclasses import replace

from ...venus.snapshot import Pack
from ..events import Event, Measured, RunStalled, RunStarted
from ..moment import Moment
from ..observation import Observation
from ..reasons import AILING, FATAL, Reason
from ..recipe import HOUR_S, PV_CHARGING_W
from ..rest import charge_blocked
from ..settings import Policy
from ..timing import counted_s, lasted, resume_after_s, since
from . import stages
from .phases import advance_phase
from .policy import is_full, objection, spares_the_grid
from .progress import approach_wh, count, note_packs, stalled
from .record import FIRST_RETRY_MV, Origin
from .work import Phase, Stage, Work

# A cloud or a kettle is sat out.
UNWANTED_S = 60
# These pauses do not lengthen the wait before a run goes on.
_WEATHER = (Reason.NO_SUN, Reason.HOUSE_NEEDS_BATTERY)
WAIT_LIMIT_S = {
    Origin.SWITCH: 24 * HOUR_S,
    Origin.HOLD: HOUR_S,
    Origin.AUTOMATIC: 7 * 24 * HOUR_S,
}


def advance_run(
    work: Work, moment: Moment, seen: Observation, barred: Reason | None
) -> tuple[Work, Reason | None, list[Event]]:
    """Return the work one poll on, why it has ended if it has, and the news.

    `barred` is a reason of the caller's for which the run has to wait.
    """
    seconds = moment.now - (moment.now if work.polled_at is None else work.polled_at)
    work = note_packs(replace(work, polled_at=moment.now), moment.snapshot.installed)
    before = work.run
    events: list[Event] = []
    if not before.announced and not seen.doubt:
        work = work.recording(announced=True)
        events.append(RunStarted(work.run, approach_wh(moment.snapshot)))
    hindrance = moment.interruption or seen.doubt
    if ending := _ending(work, moment, hindrance):
        return work, ending, events
    result: Work | Reason
    if work.waiting:
        result = _wait(work, moment, seen, hindrance or barred, seconds)
    else:
        result = _work(work, moment, seen, hindrance or barred, seconds)
    if isinstance(result, Reason):
        return work, result, events
    if result.run.measured != before.measured:
        events.append(Measured())
    if not before.called_stalled and stalled(result.run, moment.snapshot.model.pack_ah):
        result = result.recording(called_stalled=True)
        events.append(RunStalled(result.run))
    return result, None, events


def _ending(work: Work, moment: Moment, hindrance: Reason | None) -> Reason | None:
    settings, automatic = moment.settings, work.run.origin is Origin.AUTOMATIC
    if hindrance in (FATAL - AILING if automatic and work.waiting else FATAL):
        return hindrance
    if automatic and settings.policy is Policy.NEVER:
        return Reason.SWITCHED_OFF
    if work.run.origin is Origin.HOLD:
        if not settings.hold_hours:
            return Reason.SWITCHED_OFF
        # By the calendar, so that a hold does not return after days of downtime.
        age_s = (moment.time - work.run.started).total_seconds()
        if age_s >= work.limit_s(settings) + WAIT_LIMIT_S[Origin.HOLD]:
            return Reason.TIME_LIMIT
    if work.run.tally.worked_s >= work.limit_s(settings):
        return Reason.TIME_LIMIT if work.pending(moment) else Reason.BALANCED
    return None


def _wait(
    work: Work,
    moment: Moment,
    seen: Observation,
    hindrance: Reason | None,
    seconds: float,
) -> Work | Reason:
    cause = hindrance or _unwanted(work, moment, seen) or moment.obstacle
    work = replace(
        work.staging(elapsed_s=work.stage.elapsed_s + seconds),
        waiting_for=cause or work.waiting_for,
        free_since=since(work.free_since, cause is None, moment.now),
    )
    if cause and work.stage.elapsed_s >= WAIT_LIMIT_S[work.run.origin]:
        return cause
    pack = moment.snapshot.trusted
    if pack is None or not (ready(work, moment.now) and moment.snapshot.close):
        return work
    work = replace(work, waiting_for=None, free_since=None, unwanted_since=None)
    return advance_phase(_set_out(work, pack, moment), pack, moment, seen.outcomes)


def _set_out(work: Work, pack: Pack, moment: Moment) -> Work:
    """Begin the approach. A run with little time does not sit out a lock-out."""
    if work.run.origin is Origin.SWITCH or not charge_blocked(pack, moment):
        return stages.approach(work, moment)
    work = replace(work, went_deep=False).recording(retry_mv=FIRST_RETRY_MV)
    return stages.approach(work, moment, cut_off=True)


def ready(work: Work, now: float) -> bool:
    """Return whether a waiting run has been free to go on for long enough."""
    return lasted(work.free_since, resume_after_s(work.pauses), now)


def _work(
    work: Work,
    moment: Moment,
    seen: Observation,
    hindrance: Reason | None,
    seconds: float,
) -> Work | Reason:
    unwanted = _unwanted(work, moment, seen)
    unwanted_since = since(work.unwanted_since, unwanted is not None, moment.now)
    if lasted(unwanted_since, UNWANTED_S, moment.now):
        hindrance = hindrance or unwanted
    pack = moment.snapshot.trusted
    if hindrance or pack is None:
        return pause(work, hindrance)
    work = replace(work, unwanted_since=unwanted_since)
    work = count(work, pack, moment, counted_s(seconds))
    return advance_phase(work, pack, moment, seen.outcomes)


def pause(work: Work, reason: Reason | None) -> Work:
    """Leave the battery to itself until the reason has passed."""
    if work.waiting:
        return replace(work, waiting_for=reason)
    stage = Stage(phase=Phase.WAITING)
    pauses = max(work.pauses + (reason not in _WEATHER), 1)
    return replace(work, stage=stage, waiting_for=reason, pauses=pauses)


def _unwanted(work: Work, moment: Moment, seen: Observation) -> Reason | None:
    if moment.snapshot.pv_w > PV_CHARGING_W:
        return Reason.PV_CHARGING
    if spares_the_grid(work.run, moment.settings):
        return objection(moment, seen, waiting=work.waiting)
    if work.run.origin is Origin.HOLD and work.waiting and not is_full(moment, seen):
        return Reason.NOT_FULL
    return None
