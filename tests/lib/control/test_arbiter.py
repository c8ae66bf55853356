from dataclasses import replace

import pytest

from custom_components.marstek_balance.lib.control.arbiter import (
    Caps,
    Command,
    arbitrate,
    limit,
    power_between_polls,
)
from custom_components.marstek_balance.lib.control.derating import (
    Derating,
    Direction,
    derate,
)
from custom_components.marstek_balance.lib.control.limits import Limit, Limiter
from custom_components.marstek_balance.lib.control.state import State
from custom_components.marstek_balance.lib.health.observation import Observation
from custom_components.marstek_balance.lib.reasons import Reason
from custom_components.marstek_balance.lib.venus.models import VENUS_E
from tests.lib.health.test_observation import TOP, observed
from tests.support.samples import pack, poll

from .test_full_charge import FROM_GRID, FROM_SUN
from .test_phases import WAITING, working
from .test_taper import started

RUN = working(power_w=-25)


def command(inputs, charge_inhibit=None, **machines):
    machines.setdefault("seen", Observation(charge_inhibit=charge_inhibit))
    return arbitrate(State(derating=derate(Derating(), inputs), **machines), inputs)


def power(inputs, **machines):
    return command(inputs, **machines).power_w


def test_the_order_of_precedence():
    machines = {"work": RUN, "taper": started(), "full_charge": FROM_GRID}
    for expected in (-25, 95, 1000):
        assert power(poll(asked_w=-700), **machines) == expected
        del machines[next(iter(machines))]
    assert power(poll(asked_w=-700), work=WAITING, full_charge=FROM_SUN) == -700
    assert command(poll()) == Command(None, False, None) == Command()


def test_a_doubt_silences_our_own_work_and_lets_a_requested_discharge_pass():
    assert command(poll(), Reason.TOO_COLD, work=RUN) == Command()
    assert command(poll(), work=RUN).lift_target
    found = [
        power(poll(asked_w=w), charge_inhibit=Reason.TOO_COLD) for w in (500, 1, -500)
    ]
    assert found == [0, 0, -500]
    assert power(poll(asked_w=-500), charge_inhibit=Reason.FIRMWARE_UPDATE) is None
    assert power(poll(asked_w=-500, min_mv=0)) is None
    assert power(poll(asked_w=-500, control_inhibit=Reason.OTHER_CONTROLLER)) is None


def test_a_request_is_limited_each_way():
    assert [power(poll(asked_w=w)) for w in (2500, -2500)] == [2400, -1200]


def test_the_taper_is_a_limit_on_a_request_and_its_rest_a_stop():
    found = [power(poll(asked_w=w), taper=started()) for w in (None, 500, 94, -500)]
    assert found == [95, 95, 94, -500]
    assert power(poll(asked_w=-500), taper=started(), full_charge=FROM_SUN) == -500
    assert power(poll(asked_w=-500), taper=started(0, 3580)) == 0
    assert power(poll(asked_w=-500), seen=observed(TOP, poll(102, 3490))[0]) == 0


def test_no_charge_starts_on_a_slow_poll():
    assert [power(poll(asked_w=w, close=False)) for w in (1, -500)] == [0, -500]
    assert power(poll(close=False), full_charge=FROM_GRID) is None


def test_a_bms_limit_of_zero_stops_only_a_request_that_no_pack_could_take():
    def closed(asked_w, *socs, limit_a=0, **machines):
        others = [pack(number=2, soc=soc) for soc in socs]
        limits = {"bms_charge_limit_a": limit_a, "bms_discharge_limit_a": limit_a}
        return power(poll(asked_w=asked_w, others=others, **limits), **machines)

    assert closed(None, taper=started()) == closed(95, taper=started()) == 95
    assert closed(None, limit_a=1, taper=started()) == 51
    assert closed(500) == closed(500, 100) == closed(-500, 90) == 0
    assert (closed(500, 100, 90), closed(1, 90)) == (200, 1)
    assert closed(500, 90, limit_a=1) == 51


def test_stored_limits_go_by_the_steps_and_leave_out_the_taper():
    on = {"enforce_limits": True, "soc_curves": True, "linear_curves": True}
    assert command(poll(soc=93, **on), taper=started()).caps == Caps(1200, 1200)
    assert command(poll(soc=25, **on)).caps == Caps(2400, 600)
    assert command(poll(control_inhibit=Reason.OTHER_CONTROLLER, **on)).caps is None


def test_a_g2_keeps_the_maximum_soc_itself():
    full = poll(soc=85, max_soc=85, enforce_limits=True)
    assert command(full).caps == Caps(0, 1200)
    g2 = replace(full, snapshot=replace(full.snapshot, model=VENUS_E))
    assert command(g2).caps == Caps(2400, 1200, 85)
    assert command(g2, work=RUN).caps == Caps(2400, 1200)


def test_a_stop_is_never_turned_into_power():
    closed = {"bms_charge_limit_a": 0, "others": [pack(number=2)], "close": False}
    assert power(poll(asked_w=0, **closed)) == 0


def test_a_waiting_run_leaves_the_battery_to_the_taper():
    assert power(poll(), work=WAITING, taper=started(0, 3580)) == 0


@pytest.mark.parametrize(
    ("direction", "stored_w", "maximum_w"),
    [(Direction.CHARGE, 800, 2400), (Direction.DISCHARGE, 600, 1200)],
)
def test_a_limit_stored_in_the_battery_is_named_where_it_binds(
    direction, stored_w, maximum_w
):
    low = poll(charge_cap_w=800, discharge_cap_w=600)
    assert limit(State(), low, direction) == Limit(stored_w, Limiter.STORED)
    for loose in (poll(), poll(charge_cap_w=2500, discharge_cap_w=2500)):
        assert limit(State(), loose, direction) == Limit(maximum_w, Limiter.MAXIMUM)


def test_a_command_leaves_a_stored_limit_to_the_battery():
    assert power(poll(asked_w=1000, charge_cap_w=800)) == 1000


def between_polls(asked_w, age_s=1, max_mv=3330, **values):
    inputs = poll(100, max_mv, asked_w=asked_w, **values)
    return power_between_polls(State(), inputs, 100 + age_s)


@pytest.mark.parametrize(
    ("asked_w", "within_s"), [(500, 3), (1, 3), (0, 35), (-500, 35)]
)
def test_a_new_request_is_followed_at_once_if_the_last_poll_is_recent(
    asked_w, within_s
):
    assert between_polls(asked_w, within_s - 0.01) == asked_w
    assert between_polls(asked_w, within_s) is None


def test_in_the_knee_only_a_charge_waits_for_the_next_poll():
    assert between_polls(500, max_mv=3479) == 500
    found = [between_polls(w, max_mv=3480) for w in (500, 1, 0, -500)]
    assert found == [None, None, 0, -500]


def test_a_request_between_polls_is_limited_and_blocked_like_any_other():
    assert between_polls(2500) == 2400
    assert between_polls(500, control_inhibit=Reason.OTHER_CONTROLLER) is None


def test_our_own_work_is_not_steered_between_polls_without_a_request():
    assert power_between_polls(State(work=RUN), poll(), 1) is None


def test_impossible_cells_allow_no_power_between_polls():
    inputs = poll(asked_w=500, min_mv=0)
    assert power_between_polls(State(work=working()), inputs, 1) == 0


@pytest.mark.parametrize(
    ("battery", "stops_at_mv"),
    [
        ({"current": 3, "remote": True, "setpoint_w": 200}, 3620),
        ({"current": 0, "remote": True, "setpoint_w": 0}, 3600),
        ({"current": 0, "remote": True, "setpoint_w": 10}, 3600),
        ({"current": 0}, 3600),
        ({"current": 6}, 3580),
        ({"current": 12}, 3520),
        ({"current": 12, "remote": True, "setpoint_w": 2500}, 3520),
        ({"current": 12, "remote": True, "setpoint_w": 200}, 3620),
    ],
    ids=str,
)
def test_a_charge_begins_only_well_under_the_ceiling(battery, stops_at_mv):
    def power_at(max_mv, asked_w=200):
        return power(poll(max_mv=max_mv, asked_w=asked_w, **battery))

    assert (power_at(stops_at_mv - 1), power_at(stops_at_mv)) == (200, 0)
    assert power_at(stops_at_mv, -200) == -200
