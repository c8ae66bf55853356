"""A run, phase by phase, from the measurement on."""

from dataclasses import replace

import pytest

from custom_components.marstek_balance.lib.control.balance import stages
from custom_components.marstek_balance.lib.control.balance.phases import (
    seconds_to_threshold,
)
from custom_components.marstek_balance.lib.control.balance.record import Origin, Tally
from custom_components.marstek_balance.lib.control.balance.resync import (
    note_soc,
    soc_restored,
    top_off_due,
)
from custom_components.marstek_balance.lib.control.trickle import TopOff
from custom_components.marstek_balance.lib.reasons import Reason
from tests.support.samples import FULL, HOUR, REFUSED, after, pack, poll, reading

from .test_phases import (
    CLOSING,
    FAST,
    LIMITED,
    SECOND,
    does,
    onward,
    refused_since,
    stuck,
    working,
)

REST = working("rest", power_w=0, limit_s=90)
CUT_OFF = REST.with_stage(cut_off=True)
GAVE_UP = {"max_mv": 3610, "soc": 99}


def topping(**values):
    return working("top_off", top_off=TopOff(1, 90), **values)


def measured(work, delta_mv, **values):
    return does(work, outcome=reading(delta_mv), **{"soc": 99} | values)


def test_30_mv_are_balanced():
    assert does(REST.with_stage(elapsed_s=89)) == ("rest", 0)
    assert measured(REST, 31) == ("discharge", -25)
    assert measured(REST, 30) == ("top_off", 95)
    assert onward(REST, outcome=reading(30), number=2).stage.top_off == TopOff(1, 100)
    automatic = REST.with_run(origin=Origin.AUTOMATIC)
    assert measured(automatic, 31)[0] == "discharge"
    assert measured(automatic, 80, stop_mv=80)[0] == "top_off"
    assert measured(REST, 80, stop_mv=80)[0] == "discharge"


def test_a_top_off_also_follows_a_slid_soc_and_the_last_top():
    assert measured(REST, 99, soc=96)[0] == "top_off"
    assert measured(REST.with_run(**CLOSING), 99, **LIMITED)[0] == "top_off"


def test_a_short_run_closes_in_its_last_quarter():
    def closing(worked_s, hours):
        settings = poll(run_limit_hours=hours).settings
        return working(tally=Tally(worked_s)).closing(settings)

    assert [closing(2699, 1), closing(2700, 1), closing(12599, 4)] == [0, 1, 0]


def test_the_fourth_broken_rest_in_a_row_ends_the_run():
    broken = {"outcome": Reason.REST_BROKEN_BY_GAP, "soc": 99}
    assert onward(REST, **broken).broken_rests == 1
    assert does(replace(REST, broken_rests=2), **broken) == ("discharge", -25)
    third = replace(REST, broken_rests=3)
    assert does(third, **broken) == "rest_broken_by_gap"
    assert does(third.with_stage(elapsed_s=90)) == "rest_broken_by_current"


def test_after_a_cut_off_there_is_nothing_to_top_off():
    assert measured(CUT_OFF, 30) == ("final_discharge", -25)
    assert onward(CUT_OFF, outcome=reading(31)).run.retry_mv == 3480
    moved_on = {"number": 2, "others": [pack()]}
    assert measured(CUT_OFF, 31, **moved_on)[0] == "approach"


def test_what_follows_a_top_off():
    assert does(topping(), **REFUSED) == ("top_off", 95)
    assert does(topping(last_mv={1: 30}), **FULL) == ("final_discharge", -25)
    assert does(topping(**CLOSING), **FULL, **LIMITED) == ("final_discharge", -25)
    assert does(topping(), **FULL) == ("deep_discharge", -800)
    assert onward(topping(), **FULL).stage.cut_off
    assert does(topping(), **GAVE_UP) == ("discharge", -25)
    assert does(topping(soc_marks={1: 99}), 3610, soc=96) == "soc_slid"


def test_packs_take_turns():
    second = onward(topping(), **FULL, **SECOND)
    assert (second.stage.phase, second.stage.cut_off) == ("approach", True)
    assert (second.run.served, second.wanted(poll(**SECOND))) == ({1}, {2})
    assert onward(topping(served={2}), **FULL, **SECOND).run.served == {1}
    three = [pack(number=2), pack(number=3, soc=100)]
    assert onward(topping(served={2}), **FULL, others=three).run.served == {1, 2}
    assert does(topping(served={2}), **FULL, others=three)[0] == "deep_discharge"
    assert does(topping(), **FULL, others=three)[0] == "approach"
    no_cut_off = onward(topping(), **GAVE_UP, **SECOND).stage
    assert (no_cut_off.phase, no_cut_off.cut_off) == ("deep_discharge", False)


def test_the_discharge_ends_at_the_retry_voltage_once_it_has_flowed():
    work = working("discharge", power_w=-25, flowed_s=10, refused_discharges=2)
    assert (
        does(work, 3491)
        == does(work.with_stage(flowed_s=9), 3490)
        == ("discharge", -25)
    )
    assert does(work, 3490) == does(work, 3360) == ("charge", 95)
    assert onward(work, 3490).refused_discharges == 0
    assert does(work, 3359) == ("approach", 2400)
    assert stages.discharge(work, poll()).stage.limit_s == 3 * HOUR


def test_a_fast_discharge_is_a_pulse_at_most_every_244_s():
    pulse = stages.discharge(working(), poll(100, **FAST))
    assert (pulse.stage.power_w, pulse.stage.pulse) == (-800, True)
    pulse = pulse.with_stage(flowed_s=10)
    assert does(pulse.with_stage(discharged_ah=0.064), 3401)[0] == "discharge"
    assert does(pulse.with_stage(discharged_ah=0.065))[0] == "charge"
    assert does(pulse, 3400)[0] == "charge"
    standing = stages.discharge(pulse, poll(343, **FAST))
    assert (standing.stage.power_w, standing.stage.pulse) == (0, True)
    assert does(standing, at=344, **FAST) == ("discharge", -800)
    assert does(refused_since(pulse, 100), at=115, **FAST) == (
        "discharge",
        -800,
    )
    lowered = stages.discharge(working(retry_mv=3480), poll(**FAST)).stage
    assert (lowered.power_w, lowered.pulse) == (-25, False)


def test_a_refused_discharge_is_tried_three_times():
    for phase, power_w in (
        ("discharge", -200),
        ("final_discharge", -200),
        ("deep_discharge", -800),
    ):
        work = stuck(phase, power_w=-25)
        for _ in range(2):
            assert does(work) == (phase, power_w)
            work = refused_since(onward(work), 85)
        assert does(work) == "discharge_refused"


def test_the_deep_discharge_ends_as_soon_as_the_pack_takes_a_charge_again():
    def ends(poll_values=None, **values):
        work = working("deep_discharge", **values)
        return does(work, **poll_values or {})[0] == "approach"

    assert [ends(cut_off=True, flowed_s=s) for s in (9, 10)] == [False, True]
    assert [ends(flowed_s=10, discharged_ah=ah) for ah in (3.99, 4)] == [False, True]
    assert not ends({"charge_blocked": True}, cut_off=True, flowed_s=10)
    assert not ends(SECOND, discharged_ah=4, served={1})
    assert [ends({"min_mv": mv}) for mv in (3201, 3200)] == [False, True]
    deep = working("deep_discharge", discharged_ah=4, flowed_s=50, refused_discharges=1)
    assert onward(deep).refused_discharges == 0
    assert onward(working("deep_discharge"), charge_blocked=True).stage.cut_off
    next_pack = {"pack": 2, "discharged_ah": 0, "flowed_s": 0, "cut_off": True}
    assert onward(deep, number=2) == deep.with_stage(**next_pack)
    assert (
        stages.deep_discharge(deep, poll(active=None), cut_off=True).stage.pack is None
    )


def test_the_final_discharge_ends_at_3480_mv():
    final = working("final_discharge", power_w=-25, last_mv={1: 30})
    assert (does(final, 3481), does(final, 3480)) == (
        ("final_discharge", -25),
        "balanced",
    )
    assert does(final, 3480, **SECOND) == "time_limit"


def test_a_top_off_is_due_daily_and_when_the_soc_has_slid_three_points():
    def due(at, soc=99, **values):
        return top_off_due(working(**values), pack(soc=soc), poll(at))

    assert [due(23 * HOUR - 1), due(23 * HOUR), due(-23 * HOUR)] == [False, True, True]
    assert not due(23 * HOUR, topped_off=after(1))
    assert [due(0, soc) for soc in (96.1, 96, None)] == [False, True, False]
    assert [due(0, soc, soc_marks={1: 60}) for soc in (58, 57)] == [False, True]


def test_the_soc_is_measured_against_its_best_believable_value():
    def noted(soc, **values):
        return note_soc(working(**values), pack(soc=soc)).run.soc_marks

    def restored(soc, number=1, **values):
        run = soc_restored(working(**values), number, poll(7, soc=soc)).run
        assert run.topped_off == after(7)
        return run.soc_marks

    assert [noted(97), noted(96), noted(None)] == [{1: 99}, {}, {}]
    assert noted(70, soc_marks={1: 60}) == {1: 60}
    assert [restored(100), restored(60), restored(0)] == [{1: 99}, {1: 60}, {1: 0}]
    assert restored(None) == restored(100, number=2) == {}
    assert restored(97, soc_marks={1: 99}) == {1: 99}


def test_the_deep_discharge_has_time_for_a_step_of_each_pack():
    limit_s = stages.deep_discharge(REST, poll(**SECOND), cut_off=True).stage.limit_s
    assert round(limit_s) == round((2 * 0.28 * 5120 / 800 + 1) * HOUR)


def test_a_new_round_begins_when_every_pending_pack_has_had_its_turn():
    assert working(served={1}, last_mv={2: 30}).wanted(poll(**SECOND)) == {1}


@pytest.mark.parametrize(("retry_mv", "failed_attempts"), [(3490, 0), (3480, 3)])
def test_only_a_whole_cycle_forgives_the_pauses_for_a_refusal(
    retry_mv, failed_attempts
):
    work = working("discharge", flowed_s=10, retry_mv=retry_mv, failed_attempts=3)
    assert onward(work, retry_mv).failed_attempts == failed_attempts


def seconds_left(phase="discharge", max_mv=3530, current=-0.9, **values):
    work = working(phase, **{"elapsed_s": 100, "flowed_s": 10} | values)
    return seconds_to_threshold(work, pack(0, max_mv, current))


@pytest.mark.parametrize(
    ("phase", "retry_mv", "seconds"),
    [("discharge", 3490, 80), ("discharge", 3450, 160), ("final_discharge", 3450, 100)],
)
def test_a_gentle_discharge_is_expected_to_fall_on_as_it_has(phase, retry_mv, seconds):
    # From the top, the cell has fallen by 50 mV in 100 s.
    assert seconds_left(phase, retry_mv=retry_mv) == pytest.approx(seconds)


@pytest.mark.parametrize("max_mv", [3579, 3580, 3590])
def test_a_cell_that_is_still_at_the_top_counts_as_1_mv_down(max_mv):
    assert seconds_left(max_mv=max_mv) == pytest.approx((max_mv - 3490) * 100)


@pytest.mark.parametrize(
    "values",
    [
        {"phase": "charge"},
        {"phase": "deep_discharge"},
        {"pulse": True},
        {"current": 0},
        {"flowed_s": 9},
    ],
    ids=str,
)
def test_only_a_gentle_discharge_that_has_flowed_for_10_s_is_foreseen(values):
    assert seconds_left(**values) == 0


@pytest.mark.parametrize(
    ("phase", "options", "limit_s"),
    [
        # Twice the time for 5,120 Wh, or for 16 % of that, and an hour.
        ("approach", {"max_charge_power": 512}, 21 * HOUR),
        ("deep_discharge", {"max_discharge_power": 64}, 26.6 * HOUR),
        # The limit that the stage began with.
        ("approach", {"max_charge_power": 2500}, 10 * HOUR),
        ("deep_discharge", {"max_discharge_power": 2500}, 10 * HOUR),
    ],
)
def test_a_new_power_in_the_options_extends_a_time_limit_and_never_cuts_it(
    phase, options, limit_s
):
    def after_s(seconds):
        work = working(phase, limit_s=10 * HOUR, elapsed_s=seconds)
        return does(work, 3330, **options)

    assert after_s(limit_s - 1)[0] == phase
    assert after_s(limit_s + 1) == "time_limit"
