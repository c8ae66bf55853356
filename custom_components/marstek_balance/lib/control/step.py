"""One step of control: advance each state machine, and pick the command."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import timedelta

from ..health.events import ReadingTaken
from ..health.observation import Observation
from ..reasons import Reason
from ..recipe import NO_POWER_W
from ..settings import Schedule
from .arbiter import Command, arbitrate, own_power_w
from .balance.inverter_run import advance_inverter_run
from .balance.policy import calls_for_run, hours_used
from .balance.record import Origin, Run
from .balance.run import advance_run
from .balance.work import Work
from .changes import (
    Change,
    end_full_charge,
    end_run,
    end_taper,
    note_yield,
    order_full_charge,
)
from .charger.regulator import regulate
from .charger.stages import StageEnd
from .derating import Direction, derate
from .events import Event, FullChargeEnded, Refused
from .full_charge import prepare_full_charge, review_full_charge
from .inputs import Inputs
from .limits import Limiter, chosen, smallest
from .no_flow import cause_of, time_no_flow
from .schedule import current_calendar, due_order, missed, todays_order
from .state import State
from .taper import Goal, advance_taper, recall, recall_yield, start_taper

# A run takes readings this recent as its own first look at each pack.
SAME_CHARGE = timedelta(days=1)


@dataclass(frozen=True, slots=True)
class Decision:
    """The new state, the command, and the news."""

    state: State
    command: Command
    events: list[Event]


def step(
    state: State, inputs: Inputs, seen: Observation, observed: Iterable[Event]
) -> Decision:
    """Decide what to do after a poll, and what the analyzer has seen in it."""
    events = list(observed)
    state = replace(state, seen=seen, derating=derate(state.derating, inputs))
    if not inputs.snapshot.model.controllable:
        state, news = _regulate(state, inputs)
        return Decision(state, Command(), events + news)
    no_flow = time_no_flow(state.no_flow, inputs)
    sun_at = inputs.now if inputs.sun_charging else state.sun_at
    state = replace(state, no_flow=no_flow, sun_at=sun_at)
    no_flow_s = inputs.now - no_flow.since if no_flow else 0
    inputs = replace(inputs, no_flow_s=no_flow_s, sun_at=sun_at)
    if _blocked_by_a_curve(state, inputs):
        inputs = replace(inputs, command_error=Reason.LIMITED)
    was_refused = bool(state.failed_attempts)
    for machine in (_schedule, _prepare, _taper, _review, _start_run, _run):
        state, news = machine(state, inputs, events)
        events += news
    refused = bool(state.failed_attempts)
    if refused != was_refused and (state.work or state.full_charge):
        events.append(Refused(cause_of(inputs) if refused else None))
    state = note_yield(state, inputs.command_error, inputs.snapshot, inputs.time)
    return Decision(state, arbitrate(state, inputs), events)


def _regulate(state: State, inputs: Inputs) -> Change:
    """Find the limits of a watched battery, which may hold it for a run."""
    used_up = StageEnd.TIME_LIMIT if hours_used(state.allowance, inputs) else None
    regulator, charger = regulate(
        state.regulator,
        state.charger,
        state.derating,
        inputs,
        read=any(visit.read for visit in state.seen.visits.values()),
        no_balancing=used_up if state.work else StageEnd.SWITCHED_OFF,
    )
    state = replace(state, regulator=regulator, charger=charger)
    if state.work is None:
        return state, []
    advanced = advance_inverter_run(state.work, inputs, charger, state.allowance)
    return _after_work(state, inputs, *advanced, counted=True)


def _after_work(
    state: State,
    inputs: Inputs,
    work: Work,
    ending: Reason | None,
    events: list[Event],
    *,
    counted: bool,
) -> Change:
    """Go on from a run's step. A `counted` one uses up the hours of the day."""
    assert state.work
    worked_s = work.run.tally.worked_s - state.work.run.tally.worked_s
    state = replace(state, work=work)
    if counted and worked_s:
        allowance = state.allowance.using(worked_s, inputs.local.date())
        state = replace(state, allowance=allowance)
    if ending is None:
        return state, events
    state, ended = end_run(state, ending, inputs.time)
    return note_yield(state, ending, inputs.snapshot, inputs.time), events + ended


def _blocked_by_a_curve(state: State, inputs: Inputs) -> bool:
    """Return whether a curve leaves no power for a charge of our own."""
    found = chosen(
        state, inputs, Direction.CHARGE, linear=inputs.settings.linear_curves
    )
    if state.taper is None:
        # A run or a full charge lifts the maximum SOC as soon as it resumes.
        found.pop(Limiter.MAX_SOC, None)
    if (
        inputs.command_error
        or state.seen.charge_inhibit
        or smallest(found).watts > NO_POWER_W
    ):
        return False
    return (power_w := own_power_w(state, inputs)) is None or power_w > 0


def _schedule(state: State, inputs: Inputs, _: list[Event]) -> Change:
    today, charge = inputs.local.date(), state.full_charge
    if inputs.settings.schedule is Schedule.OFF:
        state = replace(state, calendar=None)
        if charge and charge.order.scheduled:
            return end_full_charge(state, Reason.SWITCHED_OFF, today)
        return state, []
    calendar = current_calendar(state.calendar, inputs.settings, today)
    if charge and charge.order.awaits_sun:
        stale = calendar != state.calendar or missed(charge.order, inputs)
        charge = None if stale else replace(charge, order=todays_order(inputs))
    state = replace(state, calendar=calendar, full_charge=charge)
    if not (state.full_charge or state.run_comes_first) and (
        order := due_order(inputs, calendar.first_day)
    ):
        return order_full_charge(state, order)
    return state, []


def _prepare(state: State, inputs: Inputs, _: list[Event]) -> Change:
    if state.full_charge is None:
        return state, []
    result = prepare_full_charge(state.full_charge, inputs, state.seen)
    if isinstance(result, Reason):
        return end_full_charge(state, result, inputs.local.date())
    return replace(state, full_charge=result), []


def _taper(state: State, inputs: Inputs, _: list[Event]) -> Change:
    seen, taper = state.seen, state.taper
    goal = state.full_charge.goal if state.full_charge else Goal.NONE
    if goal is Goal.NONE and inputs.settings.taper:
        goal = Goal.USUAL
    cause = inputs.command_error or seen.charge_inhibit
    if taper is None:
        state = replace(
            state,
            ending=recall(state.ending, inputs),
            yielded_at=recall_yield(state.yielded_at, inputs),
        )
        if state.yielded_at and goal is not Goal.FULL_FROM_GRID:
            return state, []
        inhibited = cause or inputs.control_inhibit
        if inhibited or state.balancing or not inputs.snapshot.close:
            return state, []
        return replace(state, taper=start_taper(goal, inputs, seen, state.ending)), []
    result = cause or advance_taper(taper, goal, inputs, seen.outcomes.get(taper.pack))
    if isinstance(result, Reason):
        return end_taper(state, result, inputs.now)
    if result.resting_since is not None:
        seen = seen.with_visit(taper.pack)
    return replace(state, taper=result, seen=seen), []


def _review(state: State, inputs: Inputs, events: list[Event]) -> Change:
    if state.full_charge is None:
        return state, []
    busy = state.taper is not None or state.seen.resting
    result = review_full_charge(
        state.full_charge, inputs, events, state.seen.visits, busy=busy
    )
    if isinstance(result, Reason):
        return end_full_charge(state, result, inputs.local.date())
    return replace(state, full_charge=result), []


def _start_run(state: State, inputs: Inputs, events: list[Event]) -> Change:
    """Start the hold after a full charge, or an automatic run after a reading."""
    new = [event.reading for event in events if isinstance(event, ReadingTaken)]
    holds = inputs.settings.hold_hours > 0
    if holds and FullChargeEnded(Reason.FULL) in events and not state.run_comes_first:
        origin = Origin.HOLD
    elif state.work or (holds and state.full_charge):
        return state, []
    elif any(calls_for_run(reading, state.allowance, inputs) for reading in new):
        origin = Origin.AUTOMATIC
    else:
        return state, []
    last_mv = {
        reading.pack: reading.delta_mv
        for reading in (*inputs.records.readings.values(), *new)
        if inputs.time - reading.time <= SAME_CHARGE
    }
    work = Work(run=Run(origin=origin, started=inputs.time, last_mv=last_mv))
    if not work.pending(inputs):
        return state, []
    state, ended = end_run(state, Reason.FULL_CHARGE, inputs.time)
    return replace(state, work=work), ended


def _run(state: State, inputs: Inputs, _: list[Event]) -> Change:
    if (before := state.work) is None:
        return state, []
    if before.run.origin is Origin.INVERTER:
        # The battery has since been connected directly, where a run draws kilowatts.
        return end_run(state, Reason.SWITCHED_OFF, inputs.time)
    automatic = before.run.origin is Origin.AUTOMATIC
    cause = _why_automatic_run_waits(state, inputs) if automatic else None
    advanced = advance_run(before, inputs, state.seen, cause)
    state, events = _after_work(state, inputs, *advanced, counted=automatic)
    if state.balancing:
        state, ended = end_taper(state, Reason.BALANCING, inputs.now)
        state, also = end_full_charge(state, Reason.BALANCING, inputs.local.date())
        events += ended + also
    return state, events


def _why_automatic_run_waits(state: State, inputs: Inputs) -> Reason | None:
    if state.full_charge:
        return Reason.FULL_CHARGE
    if state.taper:
        return Reason.NOT_FULL
    return Reason.DAILY_HOURS_USED if hours_used(state.allowance, inputs) else None
