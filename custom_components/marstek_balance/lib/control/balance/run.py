"""The life of a run: announcing it, pausing, resuming and ending it."""

from dataclasses import replace
from datetime import datetime, timedelta

from ...battery.snapshot import Pack, Stops
from ...health.bleed_rate import STRETCH_H
from ...health.observation import Observation
from ...reasons import FATAL, Reason
from ...recipe import HOUR_S
from ...settings import Policy
from ...timing import counted_s, lasted, since
from ..events import Event, Measured, RunStalled, RunStarted
from ..inputs import Inputs
from . import stages
from .phases import advance_phase
from .policy import awaits_discharge, is_full, policy_wait_reason, spares_the_grid
from .progress import (
    approach_wh,
    count,
    note_imbalances,
    note_packs,
    note_strategy,
    stalled,
)
from .record import FIRST_RETRY_MV, Origin
from .work import Phase, Work

# A passing cloud or a kettle does not pause a run.
WAIT_AFTER_S = 60
# These pauses do not lengthen the wait before a run goes on.
_WEATHER = (Reason.NO_SUN, Reason.HOUSE_NEEDS_BATTERY)
WAIT_LIMIT_S = {
    Origin.SWITCH: 24 * HOUR_S,
    Origin.HOLD: HOUR_S,
    Origin.AUTOMATIC: 7 * 24 * HOUR_S,
}
DISCHARGE_WAIT = timedelta(days=4)


def advance_run(
    work: Work, inputs: Inputs, seen: Observation, wait_for: Reason | None
) -> tuple[Work, Reason | None, list[Event]]:
    """Return the work one poll on, why it has ended if it has, and the news.

    `wait_for` is one more reason for which the run has to wait.
    """
    seconds = inputs.now - (inputs.now if work.polled_at is None else work.polled_at)
    work = note_packs(replace(work, polled_at=inputs.now), inputs.snapshot.installed)
    work = note_strategy(note_imbalances(work, inputs), inputs.settings.strategy)
    before = work.run
    events: list[Event] = []
    if not before.announced and not seen.charge_inhibit:
        work = work.with_run(announced=True)
        events.append(RunStarted(work.run, approach_wh(inputs.snapshot)))
    cause = (
        inputs.command_error
        or seen.charge_inhibit
        or _flag_against_discharge(work, inputs)
    )
    if ending := _ending(work, inputs, seen, cause):
        return work, ending, events
    advance = _wait if work.waiting else _work
    result = advance(work, inputs, seen, cause or wait_for, seconds)
    if isinstance(result, Reason) and work.may_retry(result):
        work = replace(
            work, failed_attempts=work.failed_attempts + 1, refused_discharges=0
        )
        result = pause(work, result)
    if isinstance(result, Reason):
        return work, result, events
    if result.run.measured != before.measured:
        events.append(Measured())
    pack_ah = inputs.snapshot.model.pack_ah
    if not before.called_stalled and stalled(result.run, pack_ah):
        result = result.with_run(called_stalled=True)
        events.append(RunStalled(result.run))
    return result, None, events


def _flag_against_discharge(work: Work, inputs: Inputs) -> Reason | None:
    flagged = inputs.snapshot.flagged_against(Stops.DISCHARGE)
    needs_it = (work.stage.power_w or 0) < 0 or work.waiting_for is Reason.FAULT
    return Reason.FAULT if flagged and needs_it else None


def _ending(
    work: Work, inputs: Inputs, seen: Observation, cause: Reason | None
) -> Reason | None:
    settings, automatic = inputs.settings, work.run.origin is Origin.AUTOMATIC
    if cause in FATAL or (seen.ends_work(cause) and not (automatic and work.waiting)):
        return cause
    if automatic and settings.policy is Policy.NEVER:
        return Reason.SWITCHED_OFF
    if work.run.origin is Origin.HOLD:
        if not settings.hold_hours:
            return Reason.SWITCHED_OFF
        # By the calendar, so that a hold does not return after days of downtime.
        age_s = (inputs.time - work.run.started).total_seconds()
        if age_s >= work.limit_s(settings) + WAIT_LIMIT_S[Origin.HOLD]:
            return Reason.TIME_LIMIT
    spent = work.run.tally.worked_s >= work.limit_s(settings)
    # A measurement comes while the battery is in use, so it need not be taken again.
    idle = automatic and work.waiting and inputs.snapshot.packs
    return (
        work.outcome(inputs) if spent or (idle and not work.pending(inputs)) else None
    )


def _wait(
    work: Work,
    inputs: Inputs,
    seen: Observation,
    cause: Reason | None,
    seconds: float,
) -> Work | Reason:
    cause = cause or _reason_to_wait(work, inputs, seen) or inputs.control_inhibit
    work = replace(
        work.with_stage(elapsed_s=work.stage.elapsed_s + seconds),
        waiting_for=cause or work.waiting_for,
        free_since=since(work.free_since, cause is None, inputs.now),
    )
    if work.run.origin is Origin.SWITCH and awaits_discharge(work.run, inputs.checkup):
        return _wait_for_discharge(work, inputs.time)
    if cause and work.stage.elapsed_s >= WAIT_LIMIT_S[work.run.origin]:
        return cause
    pack = inputs.snapshot.trusted
    if pack is None or not (work.may_resume(inputs.now) and inputs.snapshot.close):
        return work
    work = replace(work, waiting_for=None, free_since=None, wait_due_since=None)
    work = work.with_run(asked_at=None)
    return advance_phase(_resume(work, pack, inputs), pack, inputs, seen.outcomes)


def _wait_for_discharge(work: Work, time: datetime) -> Work:
    """Let the owner's own run wait for some days, and then go on unmeasured."""
    # The limit on other waits begins only when this one is over.
    work, asked_at = work.with_stage(elapsed_s=0), work.run.asked_at or time
    if abs(time - asked_at) < DISCHARGE_WAIT:
        return work.with_run(asked_at=asked_at)
    waits_from_s = work.run.tally.bleeding_s + STRETCH_H * HOUR_S
    return work.with_run(waits_from_s=waits_from_s)


def _resume(work: Work, pack: Pack, inputs: Inputs) -> Work:
    """Begin the approach. Only the owner's own run waits for a lock-out to end."""
    if work.run.origin is Origin.SWITCH or not inputs.snapshot.is_cut_off(pack):
        return stages.approach(work, inputs)
    work = replace(work, went_deep=False).with_run(retry_mv=FIRST_RETRY_MV)
    return stages.approach(work, inputs, cut_off=True)


def _work(
    work: Work,
    inputs: Inputs,
    seen: Observation,
    cause: Reason | None,
    seconds: float,
) -> Work | Reason:
    wait_reason = _reason_to_wait(work, inputs, seen)
    wait_due_since = since(work.wait_due_since, wait_reason is not None, inputs.now)
    if lasted(wait_due_since, WAIT_AFTER_S, inputs.now):
        cause = cause or wait_reason
    pack = inputs.snapshot.trusted
    if cause or pack is None:
        return pause(work, cause)
    work = replace(work, wait_due_since=wait_due_since)
    work = count(work, pack, inputs, counted_s(seconds))
    return advance_phase(work, pack, inputs, seen.outcomes)


def pause(work: Work, reason: Reason | None) -> Work:
    """Leave the battery to itself until the reason has passed."""
    if work.waiting:
        return replace(work, waiting_for=reason)
    pauses = max(work.pauses + (reason not in _WEATHER), 1)
    return replace(work.enter(Phase.WAITING), waiting_for=reason, pauses=pauses)


def _reason_to_wait(work: Work, inputs: Inputs, seen: Observation) -> Reason | None:
    if awaits_discharge(work.run, inputs.checkup):
        return Reason.NEEDS_DISCHARGE
    if inputs.snapshot.pv_charging:
        return Reason.PV_CHARGING
    if spares_the_grid(work.run, inputs.settings):
        return policy_wait_reason(inputs, seen, waiting=work.waiting)
    if work.run.origin is Origin.HOLD and work.waiting and not is_full(inputs, seen):
        return Reason.NOT_FULL
    return None
