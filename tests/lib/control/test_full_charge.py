from dataclasses import replace
from datetime import UTC, date, datetime, time
from zoneinfo import ZoneInfo

import pytest

from custom_components.marstek_balance.lib.control.events import TaperEnded
from custom_components.marstek_balance.lib.control.full_charge import (
    FullCharge,
    Order,
    prepare_full_charge,
    review_full_charge,
)
from custom_components.marstek_balance.lib.control.schedule import (
    Calendar,
    current_calendar,
    due_order,
    missed,
    next_day,
)
from custom_components.marstek_balance.lib.control.taper import Goal
from custom_components.marstek_balance.lib.health.events import FullConfirmed
from custom_components.marstek_balance.lib.health.faults import Flag
from custom_components.marstek_balance.lib.health.observation import Observation
from custom_components.marstek_balance.lib.health.visit import Visit
from custom_components.marstek_balance.lib.reasons import Reason
from custom_components.marstek_balance.lib.settings import Schedule, Weekday
from tests.support.samples import (
    DAY,
    FAULT,
    FULL,
    HOUR,
    NOON,
    REFUSED,
    after,
    in_sequence,
    pack,
    poll,
    reading,
)

FROM_GRID = FullCharge(Order(NOON, 1000, from_grid=True))
FROM_SUN = FullCharge(Order(after(3 * HOUR), 1000, scheduled=True))
ASKED_FOR_LATER = FullCharge(Order(after(3 * HOUR), 1000))
(RELAY,) = FAULT["alarms"]
BROKEN = Observation(
    charge_inhibit=Reason.FAULT,
    alarms=FAULT["alarms"],
    flags=(Flag(RELAY, 0, lasting=True),),
)
FATAL = {
    *("other_controller", "mode_changed", "control_lost", "target_changed"),
    *("storage_failed", "unknown_work_mode"),
}
WEEKLY, INTERVAL = {"schedule": Schedule.WEEKDAY}, {"schedule": Schedule.INTERVAL}


def prepared(*polls, charge=FROM_GRID, charge_inhibit=None):
    for inputs in polls:
        charge = prepare_full_charge(
            charge, inputs, Observation(charge_inhibit=charge_inhibit)
        )
    return charge


def reviewed(*polls, charge=FROM_GRID, events=(), busy=False, visit=None):
    for inputs in polls:
        charge = review_full_charge(
            charge, inputs, events, {1: visit} if visit else {}, busy=busy
        )
    return charge


def june(day):
    return date(2026, 6, day)


def test_the_sun_comes_first_and_the_grid_at_its_time():
    early, late = (prepared(poll(3 * HOUR + s), charge=FROM_SUN) for s in (-1, 0))
    assert (early.goal, early.power_w(poll())) == (Goal.FULL_FROM_SUN, None)
    assert (late.goal, late.power_w(poll())) == (Goal.FULL_FROM_GRID, 1000)
    assert [c.order.awaits_sun for c in (early, late)] == [True, False]
    assert not Order(NOON, 1000).awaits_sun


def test_a_charge_that_starts_in_the_knee_starts_gently():
    polls = (poll(0, 3479), poll(0, 3480), poll(0, 3480, 20), poll(min_mv=0))
    assert [FROM_GRID.power_w(inputs) for inputs in polls] == [1000, 95, 1000, None]


def test_what_ends_it_and_what_it_waits_out():
    def ending(charge):
        return {
            r for r in Reason if prepared(poll(command_error=r), charge=charge) is r
        }

    assert ending(FROM_GRID) == ending(FROM_SUN) == FATAL
    assert prepared(poll(), charge_inhibit=Reason.FAULT).waiting_for == "fault"
    assert prepare_full_charge(FROM_GRID, poll(), BROKEN) == "fault"
    assert prepare_full_charge(FROM_SUN, poll(), BROKEN).waiting_for == "fault"
    held = prepared(poll(control_inhibit=Reason.OTHER_CONTROLLER))
    assert (held.waiting_for, held.goal) == ("other_controller", Goal.NONE)


def test_it_has_a_day():
    assert prepared(poll(DAY - 1)).goal is Goal.FULL_FROM_GRID
    assert prepared(poll(DAY)) == "time_limit"
    assert prepared(poll(DAY), charge_inhibit=Reason.TOO_COLD) == "too_cold"


def test_it_resumes_at_once_only_if_it_had_not_begun():
    lost = poll(5, command_error=Reason.LINK_LOST)
    assert prepared(lost, lost, poll(10)).waiting_for is None
    assert prepared(poll(), lost, lost, poll(10), poll(69)).waiting_for == "link_lost"
    assert prepared(poll(), lost, lost, poll(10), poll(70)).waiting_for is None


def test_it_is_done_when_every_pack_has_been_full_and_read():
    second = [pack(number=2)]
    one = reviewed(poll(0, 3450, others=second, **FULL))
    assert one.full == {1}
    events = [FullConfirmed(2), TaperEnded(2, Reason.FULL)]
    assert reviewed(poll(others=second), charge=one, events=events) == "full"
    assert reviewed(poll(0, 3450, **FULL), busy=True).full == {1}
    assert reviewed(poll(0, 4000, **FULL)) == reviewed(poll(packs=())) == FROM_GRID


def test_a_taper_that_fails_ends_it():
    failed = {r for r in Reason if reviewed(poll(), events=[TaperEnded(1, r)]) is r}
    assert failed == {"full", "no_cut_off", "time_limit", "charge_capped"}


def test_a_refusal_is_a_full_battery_only_if_the_bms_or_the_cells_show_it():
    def refused(seconds=75, how=None, **values):
        polls = (poll(at, **REFUSED, **values) for at in (0, seconds))
        return reviewed(*in_sequence(polls), **how or {})

    assert refused(74) == FROM_GRID
    blocked = {"charge_blocked": True}
    assert refused(max_mv=3400, **blocked) == refused(soc=95, **blocked) == "full"
    assert refused(soc=99.1) == refused(how={"visit": Visit(read=True)}) == "full"
    for paused in (
        refused(max_mv=3399, soc=94.9, **blocked),
        refused(max_mv=3450, soc=99, charge_cap_w=26),
        refused(105, soc=95, others=[pack(number=2)], **blocked),
        refused(how={"visit": Visit(read=True, used_percent=1)}),
        refused(how={"visit": Visit(read=True, short_of_top=True)}),
        refused(how={"visit": Visit()}),
    ):
        assert (paused.waiting_for, paused.failed_attempts) == ("charge_refused", 1)
    assert refused(charge_cap_w=25) == "charge_capped"
    assert (
        refused(how={"charge": replace(FROM_GRID, failed_attempts=4)}).failed_attempts
        == 5
    )
    tried = replace(FROM_GRID, failed_attempts=5)
    assert refused(how={"charge": tried}) == "charge_refused"
    assert reviewed(poll(current=1), charge=tried).failed_attempts == 0
    waiting = replace(FROM_GRID, waiting_for=Reason.OTHER_CONTROLLER)
    assert refused(how={"charge": waiting}) == waiting
    assert refused(how={"busy": True}) == reviewed(poll(), poll(99)) == FROM_GRID


def test_the_next_day():
    def day(earliest, last_full=None, **options):
        inputs = poll(zone=ZoneInfo("Pacific/Auckland"), **options)
        return next_day(inputs.settings, june(earliest), last_full, inputs.zone)

    assert day(1) is None
    assert [day(n, **WEEKLY) for n in (1, 7, 8)] == [june(7), june(7), june(14)]
    assert day(2, weekday=Weekday.MONDAY, **WEEKLY) == june(8)
    # In Auckland, it is a day later.
    assert day(1, after(4 * DAY), **WEEKLY) == june(7)
    assert day(1, after(5 * DAY), **WEEKLY) == june(14)
    assert [day(n, NOON, **INTERVAL) for n in (1, 20)] == [june(9), june(20)]


def test_an_order_falls_due_on_its_day_and_stays_owed():
    def due(days, **options):
        return due_order(poll(days * DAY, **options), june(1))

    assert due(5, **WEEKLY) is due(6) is None
    assert due(6, **WEEKLY) == Order(after(6 * DAY + 3 * HOUR), 1000, scheduled=True)
    assert due(8, grid_from=time(12), **WEEKLY).grid_from == after(8 * DAY)
    assert [missed(FROM_SUN.order, poll(12 * HOUR + s)) for s in (-1, 0)] == [0, 1]


@pytest.mark.parametrize(
    ("midnight", "grid_from", "after_h"),
    [
        (datetime(2026, 6, 7, 7, tzinfo=UTC), time(2, 30), 2.5),
        # In these nights 02:30 does not exist, and 01:30 comes twice.
        (datetime(2027, 3, 14, 8, tzinfo=UTC), time(2, 30), 2.5),
        (datetime(2026, 11, 1, 7, tzinfo=UTC), time(1, 30), 1.5),
    ],
)
def test_the_grid_takes_over_at_the_set_time_of_any_night(midnight, grid_from, after_h):
    zone = ZoneInfo("US/Pacific")
    inputs = poll(time=midnight, zone=zone, grid_from=grid_from, **WEEKLY)
    order = due_order(inputs, inputs.local.date())
    assert (order.grid_from - midnight).total_seconds() == after_h * HOUR


def test_the_last_full_charge_is_that_of_the_pack_that_has_waited_longest():
    readings = {1: reading(at=9), 3: reading(at=7)}
    records = poll(confirmed_full={1: after(5), 2: after(8)}, readings=readings).records
    found = [records.last_full_charge(packs) for packs in ([1], [1, 2], [2, 3], [1, 4])]
    assert found == [after(9), after(8), after(7), None]


def test_newly_chosen_days_are_not_owed_backwards():
    weekly, interval = poll(**WEEKLY).settings, poll(**INTERVAL).settings
    calendar = current_calendar(None, weekly, june(2))
    assert current_calendar(calendar, weekly, june(9)) == Calendar(june(2), "sun")
    assert current_calendar(calendar, interval, june(9)) == Calendar(june(9), "7")
    assert current_calendar(calendar, interval, june(1)).first_day == june(2)
