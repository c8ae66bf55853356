from dataclasses import replace

from custom_components.marstek_balance.lib.control.arbiter import limit
from custom_components.marstek_balance.lib.control.derating import (
    QUANTITIES,
    Derating,
    Direction,
    derate,
)
from custom_components.marstek_balance.lib.control.state import State
from custom_components.marstek_balance.lib.health.observation import Observation
from custom_components.marstek_balance.lib.reasons import Reason
from tests.support.samples import poll

from .test_full_charge import FROM_GRID, FROM_SUN
from .test_phases import working
from .test_taper import ended, started


def bound(*polls, direction=Direction.CHARGE, **machines):
    derating = Derating()
    for inputs in polls:
        derating = derate(derating, inputs)
    found = limit(State(derating=derating, **machines), polls[-1], direction)
    return found.watts, found.reason


def watts(*polls, **machines):
    return bound(*polls, **machines)[0]


def test_the_default_curves():
    on = {"voltage_curves": True, "soc_curves": True, "taper": False}
    for direction, field, expected in (
        ("charge", "max_mv", {3449: 2400, 3450: 1200, 3499: 1200, 3500: 80}),
        ("charge", "soc", {90.9: 2400, 91: 1200, 95: 600, 99: 200}),
        ("charge", "temperatures", {(0, 55): 2400, (-1, 9): 0, (9, 56): 0}),
        ("discharge", "max_mv", {3120: 1200, 3119: 600, 2919: 100, 2720: 0}),
        ("discharge", "soc", {30: 1200, 29: 600, 19: 300, 10: 100}),
        ("discharge", "temperatures", {(-20, 55): 1200, (-21,): 0, (56,): 0}),
    ):
        found = {
            v: watts(poll(**on, **{field: v}), direction=Direction(direction))
            for v in expected
        }
        assert found == expected


def test_only_the_temperature_binds_by_default():
    assert bound(poll(0, 3470, soc=100)) == (2400, "maximum")
    assert bound(poll(temperatures=(-1,))) == (0, "temperature")
    ranges = [(each.lowest, each.highest) for each in QUANTITIES]
    assert ranges == [(2.5, 3.65), (-40, 80), (0, 100)]


def test_a_limit_recovers_after_a_minute_well_clear_of_its_threshold():
    on = {"voltage_curves": True, "soc_curves": True}
    for field, beyond, near, clear in (
        ("max_mv", 3450, 3421, 3419),
        ("soc", 91, 89, 88.9),
        ("temperatures", (-1,), (1.9,), (2,)),
    ):

        def after(value, seconds, field=field, beyond=beyond):
            values = ((0, beyond), (10, value), (10 + seconds, value))
            return watts(*(poll(at, **on, **{field: v}) for at, v in values))

        assert after(near, 60) == after(clear, 59) < after(clear, 60) == 2400


def test_the_minute_starts_when_the_value_clears():
    polls = [
        poll(at, soc=soc, soc_curves=True) for at, soc in ((0, 91), (1, 91), (70, 9))
    ]
    assert watts(*polls) == 1200
    wavering = [poll(at, soc=92, soc_curves=True) for at in (0, 1, 2, 70)]
    assert watts(*wavering, poll(72, soc=9, soc_curves=True)) == 1200


def test_a_missing_value_leaves_its_limit_as_it_was():
    on = {"soc_curves": True}
    assert bound(poll(soc=91, **on), poll(900, soc=None, **on)) == (1200, "soc")
    assert watts(poll(soc=80, max_soc=80), poll(soc=None, max_soc=80)) == 0
    assert watts(poll(0, 3480), poll(2, min_mv=0), poll(4, 3450)) == 200


def test_a_line_moves_in_steps_of_ten_watts_and_falls_to_the_ceiling():
    line = {"linear_curves": True, "taper": False, "max_charge_power": 2405}
    assert bound(poll(soc=92, soc_curves=True, **line)) == (1050, "soc")
    found = [watts(poll(0, mv, **line)) for mv in (3300, 3520, 3521, 3570, 3619)]
    assert found == [2405, 2405, 2380, 1200, 20]
    assert watts(poll(soc=91, soc_curves=True, max_charge_power=2406)) == 1203


def test_the_maximum_soc_holds_until_two_percent_under_it():
    def after(*socs, **machines):
        return watts(*(poll(soc=soc, max_soc=80) for soc in socs), **machines)

    assert [after(79.9), after(80), after(80, 78), after(80, 77.9)] == [
        2400,
        0,
        0,
        2400,
    ]
    assert after(80, direction=Direction.DISCHARGE) == 1200
    assert after(80, full_charge=FROM_SUN) == after(80, work=working()) == 2400
    assert after(80, full_charge=replace(FROM_SUN, waiting_for=Reason.TOO_HOT)) == 0
    assert after(80, taper=started()) == 95
    for checked in ({"asked_w": 500}, {"enforce_limits": True}):
        assert watts(poll(soc=80, max_soc=80, **checked), taper=started()) == 0
    assert watts(poll(soc=99, max_soc=99)) == 0


def test_the_bms_binds_each_way():
    inputs = poll(bms_charge_limit_a=10, bms_discharge_limit_a=5)
    assert (bound(inputs), watts(inputs, direction=Direction.DISCHARGE)) == (
        (512, "bms"),
        256,
    )


def test_a_doubt_stops_the_charge_and_impossible_cells_stop_both():
    cold = Observation(charge_inhibit=Reason.TOO_COLD)
    assert bound(poll(), seen=cold) == (0, "doubt")
    assert watts(poll(0, 3620), seen=cold, direction=Direction.DISCHARGE) == 1200
    assert watts(poll(min_mv=0), direction=Direction.DISCHARGE) == 0
    assert watts(poll(), seen=Observation(charge_inhibit=Reason.BACKUP_IN_USE)) == 2400


def test_the_knee_is_slowed_even_without_a_taper():
    knee = poll(0, 3480)
    assert (watts(poll(0, 3479)), bound(knee)) == (2400, (200, "taper"))
    assert watts(knee, taper=started()) == 95
    assert (
        watts(knee, full_charge=FROM_SUN) == watts(knee, ending=ended("fault")) == 200
    )
    assert watts(knee, full_charge=FROM_GRID) == watts(knee, work=working()) == 2400
    rested = replace(ended("charge_refused"), taper=replace(started(), resting_since=0))
    assert watts(knee, full_charge=FROM_GRID, ending=rested) == 200
    assert (
        watts(poll(0, 3480, taper=False), full_charge=FROM_GRID, ending=rested) == 200
    )
    assert watts(poll(0, 3480, number=2), full_charge=FROM_GRID, ending=rested) == 2400
    too_early = ended("began_too_early")
    assert [watts(poll(0, mv), ending=too_early) for mv in (3539, 3540)] == [2400, 200]
    assert watts(knee, poll(2, 3399), poll(61, 3399)) == 200
    assert watts(knee, poll(2, 3400), poll(62, 3400)) == 200
    assert watts(knee, poll(2, 3399), poll(62, 3399)) == 2400
    assert watts(knee, poll(2, 3450, number=2)) == 2400


def test_no_charge_at_3620_mv_and_a_gentle_one_after_the_top():
    def after(*voltages):
        return bound(*(poll(0, mv, taper=False) for mv in voltages))

    assert after(3579) == (2400, "maximum")
    assert after(3580, 3450) == after(3619) == (500, "ceiling")
    assert after(3620) == (0, "ceiling")
