"""One step of care: observe, advance each state machine, and pick the command."""

from dataclasses import dataclass, replace
from datetime import timedelta

from .arbiter import Command, arbitrate, own_power_w
from .balance.policy import calls_for_run, hours_used
from .balance.record import Origin, Run
from .balance.run import advance_run
from .balance.work import Work
from .changes import Change, end_full_charge, end_run, end_taper, order_full_charge
from .derating import Way, derate
from .events import Event, FullChargeEnded, ReadingMissed, ReadingTaken
from .full_charge import prepare_full_charge, review_full_charge
from .limits import Limiter, chosen, smallest
from .moment import NO_POWER_W, Moment
from .observation import observe
from .reasons import Reason
from .schedule import current_calendar, due_order, missed, todays_order
from .settings import Schedule
from .state import State
from .taper import Wish, advance_taper, recall, start_taper

# A run takes readings this recent as its own first look at each pack.
SAME_CHARGE = timedelta(days=1)


@dataclass(frozen=True, slots=True)
class Decision:
    """The new state, the command, and the news."""

    state: State
    command: Command
    events: list[Event]


def step(state: State, moment: Moment) -> Decision:
    """Decide what to do after a poll."""
    seen, events = observe(state.seen, moment)
    if state.balancing:
        # The run keeps its own measurements.
        events = [e for e in events if not isinstance(e, ReadingTaken | ReadingMissed)]
    state = replace(state, seen=seen, derating=derate(state.derating, moment))
    if _barred_by_a_curve(state, moment):
        moment = replace(moment, interruption=Reason.LIMITED)
    for machine in (_schedule, _prepare, _taper, _review, _start_run, _run):
        state, news = machine(state, moment, events)
        events += news
    return Decision(state, arbitrate(state, moment), events)


def _barred_by_a_curve(state: State, moment: Moment) -> bool:
    """Return whether our own charge would hold the battery, and be allowed no power."""
    found = chosen(state, moment, Way.CHARGE, linear=moment.settings.linear_curves)
    if state.taper is None:
        # Work that is waiting lifts this as soon as it goes on.
        found.pop(Limiter.MAX_SOC, None)
    if moment.interruption or state.seen.doubt or smallest(found).watts > NO_POWER_W:
        return False
    return (power_w := own_power_w(state, moment)) is None or power_w > 0


def _schedule(state: State, moment: Moment, _: list[Event]) -> Change:
    today, charge = moment.local.date(), state.full_charge
    if moment.settings.schedule is Schedule.OFF:
        state = replace(state, calendar=None)
        if charge and charge.order.scheduled:
            return end_full_charge(state, Reason.SWITCHED_OFF, today)
        return state, []
    calendar = current_calendar(state.calendar, moment.settings, today)
    if charge and charge.order.awaits_sun:
        stale = calendar != state.calendar or missed(charge.order, moment)
        charge = None if stale else replace(charge, order=todays_order(moment))
    state = replace(state, calendar=calendar, full_charge=charge)
    if not (state.full_charge or state.run_comes_first) and (
        order := due_order(moment, calendar.first_day)
    ):
        return order_full_charge(state, order)
    return state, []


def _prepare(state: State, moment: Moment, _: list[Event]) -> Change:
    if state.full_charge is None:
        return state, []
    result = prepare_full_charge(state.full_charge, moment, state.seen)
    if isinstance(result, Reason):
        return end_full_charge(state, result, moment.local.date())
    return replace(state, full_charge=result), []


def _taper(state: State, moment: Moment, _: list[Event]) -> Change:
    seen, taper = state.seen, state.taper
    wish = state.full_charge.wish if state.full_charge else Wish.NONE
    if wish is Wish.NONE and moment.settings.taper:
        wish = Wish.USUAL
    hindrance = moment.interruption or seen.doubt
    if taper is None:
        state = replace(state, ending=recall(state.ending, moment))
        if hindrance or moment.obstacle or state.balancing or not moment.snapshot.close:
            return state, []
        return replace(state, taper=start_taper(wish, moment, seen, state.ending)), []
    result = hindrance or advance_taper(
        taper, wish, moment, seen.outcomes.get(taper.pack)
    )
    if isinstance(result, Reason):
        return end_taper(state, result, moment.now)
    if result.resting_since is not None:
        seen = seen.with_visit(taper.pack)
    return replace(state, taper=result, seen=seen), []


def _review(state: State, moment: Moment, events: list[Event]) -> Change:
    if state.full_charge is None:
        return state, []
    busy = state.taper is not None or state.seen.resting
    result = review_full_charge(state.full_charge, moment, events, busy=busy)
    if isinstance(result, Reason):
        return end_full_charge(state, result, moment.local.date())
    return replace(state, full_charge=result), []


def _start_run(state: State, moment: Moment, events: list[Event]) -> Change:
    """Start the hold after a full charge, or an automatic run after a reading."""
    new = [event.reading for event in events if isinstance(event, ReadingTaken)]
    holds = moment.settings.hold_hours > 0
    if holds and FullChargeEnded(Reason.FULL) in events and not state.run_comes_first:
        origin = Origin.HOLD
    elif state.work or (holds and state.full_charge):
        return state, []
    elif any(calls_for_run(reading, state.allowance, moment) for reading in new):
        origin = Origin.AUTOMATIC
    else:
        return state, []
    last_mv = {
        reading.pack: reading.delta_mv
        for reading in (*moment.past.readings.values(), *new)
        if moment.time - reading.time <= SAME_CHARGE
    }
    work = Work(run=Run(origin=origin, started=moment.time, last_mv=last_mv))
    if not work.pending(moment):
        return state, []
    state, ended = end_run(state, Reason.FULL_CHARGE, moment.time)
    return replace(state, work=work), ended


def _run(state: State, moment: Moment, _: list[Event]) -> Change:
    if (before := state.work) is None:
        return state, []
    automatic = before.run.origin is Origin.AUTOMATIC
    barred = _bars_automatic_run(state, moment) if automatic else None
    work, ending, events = advance_run(before, moment, state.seen, barred)
    state = replace(state, work=work)
    if automatic and (worked_s := work.run.tally.worked_s - before.run.tally.worked_s):
        allowance = state.allowance.using(worked_s, moment.local.date())
        state = replace(state, allowance=allowance)
    if ending:
        state, ended = end_run(state, ending, moment.time)
        return state, events + ended
    if state.balancing:
        state, ended = end_taper(state, Reason.BALANCING, moment.now)
        state, also = end_full_charge(state, Reason.BALANCING, moment.local.date())
        events += ended + also
    return state, events


def _bars_automatic_run(state: State, moment: Moment) -> Reason | None:
    if state.full_charge:
        return Reason.FULL_CHARGE
    if state.taper:
        return Reason.NOT_FULL
    return Reason.DAILY_HOURS_USED if hours_used(state.allowance, moment) else None
