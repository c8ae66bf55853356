"""Starting and ending runs and full charges, for the owner and for a step alike."""

from dataclasses import replace
from datetime import date, datetime, timedelta

from ..battery.snapshot import Snapshot
from ..reasons import YIELDED, Reason
from .balance.record import FIRST_WAIT_AFTER_S, Origin, Run
from .balance.work import Work
from .events import Event, FullChargeEnded, RunEnded, TaperEnded
from .full_charge import FullCharge, Order
from .state import State
from .taper import Ending

type Change = tuple[State, list[Event]]

# After any other ending, automatic balancing is suspended for a while.
_ORDINARY = {
    Reason.BALANCED,
    Reason.NOT_FULL,
    Reason.NO_SUN,
    Reason.FULL_CHARGE,
    Reason.EXPIRED,
    Reason.NEEDS_DISCHARGE,
}
# After this long without a poll, what was under way no longer describes the present.
EXPIRES_AFTER = timedelta(days=1)


def switch_run_on(
    state: State, time: datetime, origin: Origin = Origin.SWITCH
) -> Change:
    """Start a run, or make the present one the owner's own."""
    work = state.work or Work(run=Run(origin=origin, started=time))
    waits_from_s = work.run.tally.bleeding_s + FIRST_WAIT_AFTER_S
    work = replace(work, pauses=0).with_run(origin=origin, waits_from_s=waits_from_s)
    allowance = replace(state.allowance, barred_since=None)
    return replace(state, work=work, allowance=allowance), []


def start_automatic_run(state: State, time: datetime) -> Change:
    """Start a run that keeps to the policy, without waiting for the next reading."""
    work = state.work or Work(run=Run(origin=Origin.AUTOMATIC, started=time))
    allowance = replace(state.allowance, barred_since=None)
    return replace(state, work=work, allowance=allowance), []


def end_run(state: State, reason: Reason, time: datetime) -> Change:
    """End any run."""
    if state.work is None:
        return state, []
    run, allowance = state.work.run, state.allowance
    spent_hold = run.origin is Origin.HOLD and reason is Reason.TIME_LIMIT
    if reason not in _ORDINARY and not spent_hold:
        allowance = replace(allowance, barred_since=time)
    return replace(state, work=None, allowance=allowance), [RunEnded(run, reason)]


def forget_measurements(state: State) -> Change:
    """Drop what a run has measured so far, which would be stored at its end."""
    work = state.work and state.work.with_run(measured={}, first_mv={}, imbalances={})
    return replace(state, work=work), []


def order_full_charge(state: State, order: Order) -> Change:
    """Start a full charge, in place of any other."""
    return replace(state, full_charge=FullCharge(order)), []


def end_full_charge(state: State, reason: Reason, today: date) -> Change:
    """End any full charge. However it went, the schedule starts no other today."""
    if state.full_charge is None:
        return state, []
    tomorrow = today + timedelta(days=1)
    calendar = state.calendar and replace(state.calendar, first_day=tomorrow)
    state = replace(state, full_charge=None, calendar=calendar)
    return state, [FullChargeEnded(reason)]


def end_taper(state: State, reason: Reason, now: float) -> Change:
    """End any taper."""
    if (taper := state.taper) is None:
        return state, []
    if reason is Reason.REQUEST_ENDED and taper.resting_since is None:
        # No attempt is counted, so that every later request is tapered too.
        return replace(state, taper=None, ending=None), [TaperEnded(taper.pack, reason)]
    ending = Ending(taper, reason, now)
    seen = state.seen.with_visit(taper.pack) if ending.final else state.seen
    state = replace(state, taper=None, ending=ending, seen=seen)
    return state, [TaperEnded(taper.pack, reason)]


def note_yield(
    state: State, reason: Reason | None, snapshot: Snapshot, time: datetime
) -> State:
    """Keep a taper from taking back a battery that we have just given up."""
    pack = snapshot.trusted
    if reason in YIELDED and pack and pack.in_knee:
        return replace(state, yielded_at=time)
    return state


def has_been_away(last_seen: datetime | None, time: datetime) -> bool:
    """Return whether the battery was last seen too long ago to go on."""
    return last_seen is not None and time - last_seen > EXPIRES_AFTER


def expire(state: State, time: datetime) -> Change:
    """End the work, and forget the visits, of a battery that has long been away."""
    state, events = end_run(state, Reason.EXPIRED, time)
    if (charge := state.full_charge) and not charge.order.awaits_sun:
        events.append(FullChargeEnded(Reason.EXPIRED))
    seen = replace(state.seen, visits={})
    return replace(state, full_charge=None, seen=seen), events
