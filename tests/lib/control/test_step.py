"""How the state machines act on each other."""

from dataclasses import replace
from datetime import time

import pytest

from custom_components.marstek_balance.lib.control.balance.policy import Allowance
from custom_components.marstek_balance.lib.control.balance.record import Origin
from custom_components.marstek_balance.lib.control.changes import (
    end_run,
    end_taper,
    order_full_charge,
    switch_run_on,
)
from custom_components.marstek_balance.lib.control.events import (
    FullChargeEnded,
    Refused,
    RunEnded,
    TaperEnded,
)
from custom_components.marstek_balance.lib.control.full_charge import Order
from custom_components.marstek_balance.lib.control.schedule import Calendar
from custom_components.marstek_balance.lib.control.state import Agenda, State
from custom_components.marstek_balance.lib.health.events import ReadingTaken
from custom_components.marstek_balance.lib.reasons import Reason
from custom_components.marstek_balance.lib.settings import Policy
from tests.lib.health.test_observation import READ
from tests.lib.health.test_rest import TOP, resting
from tests.lib.health.test_top import WATCHED
from tests.support.samples import (
    DAY,
    FAULT,
    FULL,
    HOUR,
    NOON,
    REFUSED,
    after,
    observed_step as step,
    poll,
    reading,
)

from .test_full_charge import (
    ASKED_FOR_LATER,
    BROKEN,
    FROM_GRID,
    FROM_SUN,
    INTERVAL,
    WEEKLY,
    june,
)
from .test_phases import WAITING, working
from .test_run import AUTOMATIC, HOLD
from .test_taper import ended, started

KNEE = {"max_mv": 3480, "current": 20}
ALWAYS = {"policy": Policy.ALWAYS}
NO_CHARGE = {"soc_curves": True, "charge_soc_curve": "> 5: 25/2400"}
ONE_WEEK = Calendar(june(1), "7")


def stepped(*polls, **machines):
    """Return the state after these polls, and all their events."""
    state, events = State(**machines), []
    for inputs in polls:
        decision = step(state, inputs)
        state, events = decision.state, events + decision.events
    return state, events


def state_after(*polls, **machines):
    return stepped(*polls, **machines)[0]


def test_the_taper_latches_only_where_nothing_stands_in_its_way():
    assert step(State(), poll(**KNEE)).command.power_w == 95
    assert state_after(poll(**KNEE, taper=False), full_charge=ASKED_FOR_LATER).taper
    assert state_after(poll(**KNEE, remote=True), full_charge=FROM_GRID).taper
    for values in (
        {"taper": False},
        {"close": False},
        FAULT,
        {"command_error": Reason.LINK_LOST},
        {"control_inhibit": Reason.OTHER_CONTROLLER},
    ):
        assert state_after(poll(**KNEE, **values)).taper is None
    assert stepped(poll(**KNEE), work=working(announced=True))[1] == []
    assert state_after(poll(2 * HOUR), ending=ended("fault")).ending is None


def test_a_pack_has_had_its_taper_from_the_rest_on_or_after_a_final_ending():
    assert not state_after(poll(2, 3579, 1), taper=started()).seen.visits
    state = state_after(poll(2, 3580, 1), taper=started())
    assert state.taper.resting and state.seen.visits
    for reason, final in ((Reason.TOO_COLD, False), (Reason.MODE_CHANGED, True)):
        state, events = stepped(poll(2, command_error=reason), taper=started())
        assert (state.taper, bool(state.seen.visits)) == (None, final)
        assert (state.ending.reason, events) == (reason, [TaperEnded(1, reason)])


def test_a_request_that_ends_before_the_rest_uses_up_no_attempt():
    state = State(taper=started(), ending=ended("fault"))
    assert end_taper(state, Reason.REQUEST_ENDED, 9)[0] == State()
    assert end_taper(State(taper=started(0, 3580)), Reason.REQUEST_ENDED, 9)[0].ending


def test_work_lets_go_when_a_curve_allows_it_no_charge():
    def waits_for(work, **values):
        return state_after(poll(**NO_CHARGE | values), work=work).work.waiting_for

    assert waits_for(working(power_w=1)) == waits_for(WAITING) == "limited"
    assert waits_for(working(), charge_soc_curve="> 5: 26/2400") is None
    assert waits_for(working("rest", power_w=0)) is None
    assert waits_for(working(), command_error=Reason.LINK_LOST) == "link_lost"
    assert waits_for(working(), temperatures=(-1,)) == "too_cold"
    assert waits_for(WAITING, max_soc=80, soc_curves=False) is None
    at_max = poll(**KNEE, max_soc=80, enforce_limits=True)
    assert stepped(at_max, taper=started())[1] == [TaperEnded(1, "limited")]


def test_a_run_keeps_its_measurements_to_itself():
    def readings(work):
        events = stepped(TOP, *resting(soc=99), work=work)[1]
        return sum(isinstance(event, ReadingTaken) for event in events)

    assert (readings(working()), readings(None)) == (0, 1)


def test_a_run_takes_over_from_the_taper_and_a_full_charge():
    machines = {"work": WAITING, "taper": started(), "full_charge": FROM_GRID}
    state, events = stepped(poll(2, 3500, 1), **machines)
    assert events[1:] == [TaperEnded(1, "balancing"), FullChargeEnded("balancing")]
    assert (state.taper, state.full_charge, state.balancing) == (None, None, True)
    assert stepped(poll(**FAULT), work=working())[0].work.waiting_for == "fault"
    state, events = stepped(poll(**FAULT), work=working(), seen=BROKEN)
    assert (state.work, events[0].reason) == (None, "fault")


def test_an_automatic_run_gives_way_and_counts_its_hours():
    inputs = poll(2, 3470, 1, **ALWAYS)
    for machines, reason in (
        ({"full_charge": ASKED_FOR_LATER}, "full_charge"),
        ({"taper": started()}, "not_full"),
        ({"allowance": Allowance(june(1), 6 * HOUR)}, "daily_hours_used"),
    ):
        assert (
            state_after(inputs, work=AUTOMATIC, **machines).work.waiting_for == reason
        )
    polls = [poll(at, 3400 + at, 1, **ALWAYS) for at in (0, 20, 50)]
    assert state_after(*polls, work=AUTOMATIC).allowance == Allowance(june(1), 50)
    assert state_after(*polls, work=WAITING).allowance == Allowance()
    assert state_after(polls[0], work=AUTOMATIC).allowance == Allowance()


def test_a_high_reading_starts_a_run_from_the_last_day_s_readings():
    def run(min_mv=3320, options=None, **machines):
        values = {"min_mv": min_mv, "taper": False} | ALWAYS | (options or {})
        work = state_after(TOP, *resting(**values), **machines).work
        return work and work.run

    assert (run().origin, run().last_mv, run(3321)) == ("automatic", {1: 150}, None)
    records = {n: reading(40, 162 - DAY + 2 - n, pack=n) for n in (2, 3)}
    assert run(options={"readings": records}).last_mv == {1: 150, 2: 40}
    assert run(options={"stop_mv": 150}) is None
    assert run(options={"close": False}, work=WAITING).origin == "switch"
    assert run(full_charge=FROM_GRID, options={"close": False})
    assert not run(full_charge=FROM_GRID, options={"close": False, "hold_hours": 1})
    assert run(options={"hold_hours": 1}).origin == "automatic"


def test_a_hold_follows_a_full_charge_in_place_of_a_waiting_automatic_run():
    def then(work=None, hold_hours=1, **values):
        inputs = poll(0, 3450, hold_hours=hold_hours, **FULL | ALWAYS | values)
        return stepped(inputs, full_charge=FROM_GRID, work=work)

    assert then()[0].work.run.origin == "hold"
    assert then(hold_hours=poll().settings.hold_hours)[1][-1] == FullChargeEnded("full")
    assert then(**FAULT)[0].work.waiting_for == "fault"
    assert then(WAITING)[0].work.run.origin == "switch"
    state, events = then(AUTOMATIC)
    assert state.work.run.origin == "hold"
    assert RunEnded(AUTOMATIC.run, "full_charge") in events
    assert then(working(origin=Origin.AUTOMATIC))[0].work.run.origin == "automatic"


def test_a_full_charge_is_not_over_before_its_rest_and_top_off():
    full = poll(102, 3490, **FULL, close=False)
    assert state_after(TOP, full, full_charge=FROM_GRID, seen=READ).full_charge
    slow = replace(TOP, snapshot=replace(TOP.snapshot, close=False))
    assert state_after(slow, full, full_charge=FROM_GRID).full_charge.full == {1}


def test_the_schedule_orders_one_charge_a_day():
    state = state_after(poll(**INTERVAL))
    assert state.agenda == Agenda(order=FROM_SUN.order, calendar=ONE_WEEK)
    failed = poll(2, command_error=Reason.MODE_CHANGED, **INTERVAL)
    state = state_after(poll(**INTERVAL), failed, poll(4, **INTERVAL))
    assert state.agenda == Agenda(calendar=Calendar(june(2), "7"))
    assert not state_after(poll(**INTERVAL, close=False), work=WAITING).full_charge
    assert state_after(poll(**INTERVAL, **ALWAYS), work=AUTOMATIC).full_charge


def test_a_scheduled_charge_follows_the_options_until_it_draws_from_the_grid():
    def order(inputs, charge=FROM_SUN):
        state = state_after(inputs, full_charge=charge, calendar=ONE_WEEK)
        return state.agenda.order

    assert order(poll(grid_from=time(13), **INTERVAL)).grid_from == after(HOUR)
    assert order(poll(**WEEKLY)) is order(poll()) is None
    assert order(poll(DAY, **INTERVAL, confirmed_full={1: NOON})) is None
    assert (
        order(poll(), FROM_GRID)
        == order(poll(**INTERVAL), FROM_GRID)
        == FROM_GRID.order
    )
    assert state_after(poll(), calendar=ONE_WEEK).calendar is None


def test_a_run_that_fails_or_is_switched_off_bars_automatic_ones():
    def harmless(work):
        ends = {r: end_run(State(work=work), r, NOON)[0] for r in Reason}
        return {r for r, state in ends.items() if not state.allowance.barred_since}

    assert harmless(WAITING) == {
        "needs_discharge",
        "balanced",
        "not_full",
        "no_sun",
        "full_charge",
        "expired",
    }
    assert harmless(HOLD) - harmless(WAITING) == {"time_limit"}


def test_the_switch_makes_any_run_the_owners():
    barred = Allowance(barred_since=NOON)
    for work in (None, replace(AUTOMATIC, pauses=3)):
        state, _ = switch_run_on(State(work=work, allowance=barred), NOON)
        assert state == State(work=WAITING)
    assert switch_run_on(State(work=working()), after(9))[0].work == working()


def test_a_restart_keeps_what_was_asked_for_and_forgets_the_phase():
    state = State(work=working(), full_charge=FROM_SUN, calendar=ONE_WEEK, seen=READ)
    assert State.resume(state.agenda, READ) == replace(state, work=WAITING)
    assert State.resume(Agenda(), State().seen) == State()


def test_what_needs_a_close_watch():
    def close(inputs=None, **machines):
        return State(**machines).needs_close_watch((inputs or poll()).snapshot)

    assert close(work=working()) and close(taper=started()) and close(poll(**KNEE))
    assert close(work=replace(WAITING, free_since=0)) and close(full_charge=FROM_GRID)
    assert not (close() or close(work=WAITING) or close(full_charge=FROM_SUN))


def test_a_scheduled_charge_keeps_its_progress_and_turns_to_the_grid():
    begun = replace(FROM_SUN, full=frozenset({2}))
    inputs = poll(3 * HOUR, confirmed_full={1: NOON}, **INTERVAL)
    charge = state_after(inputs, full_charge=begun, calendar=ONE_WEEK).full_charge
    assert (charge.full, charge.order.from_grid) == ({2}, True)


def test_a_reading_does_not_replace_a_run_that_waits():
    values = {"min_mv": 3320, "control_inhibit": Reason.OTHER_CONTROLLER} | ALWAYS
    top = poll(100, 3580, 1.2, **values)
    assert (
        state_after(top, *resting(**values), work=WAITING).work.run.origin == "switch"
    )


def test_without_a_hold_a_reading_starts_a_run_during_a_full_charge():
    polls = (
        poll(100, 3580, 1.2, close=False),
        *resting(min_mv=3320, close=False, **ALWAYS),
    )
    assert state_after(*polls, full_charge=ASKED_FOR_LATER).work


def test_no_taper_takes_back_a_battery_that_any_work_has_yielded_in_the_knee():
    def tapers_after(max_mv, failure):
        state = step(State(), poll(0, max_mv, command_error=failure)).state
        return step(state, poll(2, 3490, 20)).state.taper is not None

    assert not tapers_after(3400, Reason.CONTROL_LOST)
    assert tapers_after(3399, Reason.CONTROL_LOST)
    assert tapers_after(3400, Reason.LINK_LOST)


def test_a_watched_battery_gets_a_stage_for_its_inverter_and_no_command():
    inputs = poll(**KNEE, model=WATCHED, max_charge_current=50, asked_w=500)
    decision = step(State(), inputs)
    assert (decision.state.charger.stage, decision.state.taper) == ("bulk", None)
    assert decision.command.power_w is None


def test_a_refusal_is_reported_once_with_its_cause_and_again_when_power_flows():
    refused = [poll(at, charge_cap_w=2500, **REFUSED) for at in (100, 174, 175, 177)]
    assert stepped(*refused[:2], full_charge=FROM_GRID)[1] == []
    assert stepped(*refused, full_charge=FROM_GRID)[1] == [Refused("inverter")]
    tried = replace(FROM_GRID, failed_attempts=1)
    assert stepped(poll(current=10), full_charge=tried)[1] == [Refused(None)]
    work = working("approach", announced=True)
    assert stepped(*refused, work=work)[1] == [Refused("inverter")]


def test_work_that_ends_after_a_refusal_does_not_report_that_power_flows():
    tried, failed = (
        replace(FROM_GRID, failed_attempts=1),
        poll(command_error=Reason.MODE_CHANGED),
    )
    assert stepped(failed, full_charge=tried)[1] == [FullChargeEnded("mode_changed")]


def test_a_yield_is_also_forgotten_when_the_clock_was_set_back():
    state = State(yielded_at=after(3600))
    assert step(state, poll(0, 3330)).state.yielded_at is None


def test_a_full_charge_that_is_ordered_after_a_yield_gets_its_taper():
    yielded = state_after(poll(0, 3400, command_error=Reason.CONTROL_LOST))
    state, _ = order_full_charge(yielded, Order(NOON, 1000))
    assert step(state, poll(2, 3490, 20)).state.taper


def test_impossible_values_do_not_show_that_a_battery_was_yielded_in_the_knee():
    yielded = poll(0, 4000, command_error=Reason.CONTROL_LOST)
    assert state_after(yielded, poll(2, 3490, 20)).taper


@pytest.mark.parametrize(
    ("later_s", "max_mv", "tapers"),
    [(1800, 3399, True), (1799, 3399, False), (1800, 3400, False)],
)
def test_a_yield_is_forgotten_on_the_next_approach_to_the_top(later_s, max_mv, tapers):
    yielded = poll(0, 3400, 45, soc=70, command_error=Reason.MODE_CHANGED)
    polls = (yielded, poll(later_s, max_mv, soc=70), poll(7200, 3490, 20, soc=98))
    assert bool(state_after(*polls).taper) is tapers
    assert not state_after(yielded).seen.visits


def test_the_last_sun_is_remembered():
    assert state_after(poll(5, current=10), poll(9)).sun_at == 5
    assert state_after(poll(9)).sun_at < -1e9
