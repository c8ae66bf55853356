from zoneinfo import ZoneInfo

from custom_components.marstek_balance.lib.control.pause import resume_after_s
from custom_components.marstek_balance.lib.timing import (
    counted_s,
    lasted,
    since,
)
from tests.support.samples import REFUSED, pack, poll


def test_a_condition_is_timed_from_its_last_break():
    assert [since(None, True, 7), since(0, True, 7), since(0, False, 7)] == [7, 0, None]
    assert [lasted(5, 10, now) for now in (14.9, 15)] == [False, True]
    assert not lasted(None, 0, 15)
    assert [counted_s(59), counted_s(61)] == [59, 60]


def test_the_wait_doubles_with_each_pause_up_to_half_an_hour():
    waits = [resume_after_s(pauses) for pauses in (0, 1, 2, 5, 6, 5000)]
    assert waits == [0, 60, 120, 960, 1800, 1800]


def test_a_refusal_takes_longer_than_a_dip_or_a_change_of_packs():
    assert poll().refused_after_s == 15
    assert poll(others=[pack(number=2)]).refused_after_s == 45


def test_a_charge_is_refused_when_it_is_commanded_and_nothing_flows():
    def refused(**values):
        return poll(**REFUSED | values).snapshot.charge_refused

    assert refused(setpoint_w=26, ac_w=24)
    assert not refused(setpoint_w=25)
    assert not refused(ac_w=25)
    assert not refused(ac_w=None)
    assert not refused(remote=False)
    assert not refused(others=[pack(current=1, number=2)])


def test_where_a_charge_comes_from():
    def source(ac_w, grid_w):
        inputs = poll(ac_w=ac_w, grid_w=grid_w)
        return inputs.grid_charging, inputs.sun_charging

    assert source(1000, 801) == source(1, 1) == (True, False)
    assert source(1000, 800) == source(26, None) == (False, True)
    assert source(25, None) == source(0, 500) == (False, False)


def test_the_house_is_judged_as_if_the_battery_stood_still():
    assert (poll(ac_w=95, grid_w=-200).surplus_w, poll().surplus_w) == (295, None)
    short = [poll(ac_w=95, grid_w=w).house_in_deficit for w in (None, 145, 146)]
    assert short == [False, False, True]


def test_only_a_positive_request_is_a_charge():
    asked = [poll(asked_w=w).charge_requested for w in (None, 0, 1)]
    assert asked == [False, False, True]


def test_local_time_is_the_owners():
    assert poll(zone=ZoneInfo("Europe/Berlin")).local.hour == 14
