"""A run, phase by phase, up to the measurement."""

from dataclasses import fields, replace

import pytest

from custom_components.marstek_balance.lib.control.balance.phases import advance_phase
from custom_components.marstek_balance.lib.control.balance.record import (
    Origin,
    Run,
    Tally,
)
from custom_components.marstek_balance.lib.control.balance.work import (
    Phase,
    RunStage,
    Work,
)
from custom_components.marstek_balance.lib.control.trickle import Trickle
from custom_components.marstek_balance.lib.reasons import Reason
from custom_components.marstek_balance.lib.settings import Policy, Strategy
from tests.support.samples import FULL, HOUR, NOON, REFUSED, pack, poll, reading

FAST = {"strategy": Strategy.FAST}
# With a limit of four hours, the next top must be the last.
CLOSING = {"tally": Tally(worked_s=3.5 * HOUR)}
LIMITED = {"run_limit_hours": 4}
SECOND = {"others": [pack(number=2)]}


def working(phase="charge", **values):
    """Return a run in a phase. Each keyword goes to the part that has such a field."""

    def of(kind):
        return {f.name: values.pop(f.name) for f in fields(kind) if f.name in values}

    stage = {"pack": 1, "power_w": 95, "trickle": Trickle(0, 0, 3500)} | of(RunStage)
    run = Run(**{"origin": Origin.SWITCH, "started": NOON} | of(Run))
    return Work(run=run, stage=RunStage(phase=Phase(phase), **stage), **values)


WAITING = Work(run=working().run)


def onward(work, max_mv=3500, current=1.2, *, at=100, outcome=None, **values):
    no_flow_s = 0 if work.polled_at is None else at - work.polled_at
    inputs = poll(at, max_mv, current, no_flow_s=no_flow_s, **values)
    return advance_phase(work, inputs.snapshot.active, inputs, {1: outcome})


def does(*args, **values):
    """Return the next phase and its power, or why the run ends."""
    result = onward(*args, **values)
    if isinstance(result, Reason):
        return result
    return result.stage.phase, result.stage.power_w


def refused_since(work, since):
    """Return a run in which nothing has flowed since its last poll, at this time."""
    return replace(work, polled_at=since).with_stage(elapsed_s=15)


def stuck(phase, **values):
    return refused_since(working(phase, **values), 85)


def test_a_phase_ends_at_its_time_limit():
    assert does(working(limit_s=50, elapsed_s=49)) == ("charge", 95)
    assert does(working(limit_s=50, elapsed_s=50)) == "time_limit"


def test_the_approach_is_firm_up_to_3490_mv():
    approach = working("approach", pack=None)
    assert does(approach, 3489, 40) == ("approach", 2400)
    assert onward(approach, 3489, 40).stage.pack == 1
    assert does(approach, 3490, 40) == ("charge", 95)
    assert does(approach, 3480, 0) == does(approach, 3480, 9) == ("charge", 95)
    assert does(approach, 3479, 0) == ("approach", 2400)
    assert onward(approach, 3490).stage.limit_s == 3 * HOUR
    assert does(working("approach", cut_off=True), 3490, 0) == ("approach", 95)
    assert does(working("approach", cut_off=True), 3490) == ("charge", 95)
    assert does(working("approach", last_mv={1: 30})) == ("final_discharge", -25)


def test_the_approach_is_weaker_for_a_hold_and_to_spare_the_grid():
    automatic = working("approach", origin=Origin.AUTOMATIC)
    assert does(automatic, 3400, policy=Policy.SUN)[1] == 300
    assert does(automatic, 3400, policy=Policy.ALWAYS)[1] == 2400
    assert does(working("approach", origin=Origin.HOLD), 3400)[1] == 1000
    assert does(working("approach", approach_share=0.01), 3400)[1] == 95


def test_a_charge_that_stays_on_the_plateau_is_approached_again_at_half_the_power():
    charge = onward(working(), 3359, at=0)
    assert does(charge, 3359, at=119) == does(charge, 3360, at=120) == ("charge", 95)
    again = onward(charge, 3359, at=120, **SECOND)
    assert (again.stage.phase, again.stage.power_w) == ("approach", 1200)
    assert again.stage.limit_s == pytest.approx((2 * 2 * 5120 / 1200 + 1) * HOUR)
    assert not again.stage.cut_off


def test_the_gentle_power_is_kept_from_one_charge_to_the_next():
    raised = onward(onward(working(), current=1, ac_w=95), current=1, ac_w=95, at=103)
    assert (raised.floor_w, raised.stage.power_w) == (102, 102)
    for options, expected in (({}, 95), (FAST, 92)):
        twice = onward(onward(working(), **options), at=103, **options)
        assert twice.stage.power_w == expected
        assert does(working("approach", floor_w=92), **options)[1] == expected
    assert does(working("approach", floor_w=130)) == ("charge", 130)


def test_the_top_brings_a_rest_and_forgives_past_refusals():
    assert does(working(), 3579) == ("charge", 95)
    rest = onward(working(retry_mv=3450, went_deep=True), 3580, soc=99)
    assert rest.stage == RunStage(phase="rest", pack=1, power_w=0, limit_s=90)
    assert (rest.run.retry_mv, rest.went_deep) == (3490, False)
    assert rest.run.soc_marks == {1: 99}
    assert does(working(last_mv={1: 30}), 3580, **SECOND) == ("top_off", 95)


def test_a_refused_charge_lowers_the_retry_voltage_down_to_3400_mv():
    assert does(refused_since(working(), 86)) == ("charge", 95)
    for phase in ("approach", "charge"):
        for flowed_s in (0, 50):
            rejected = onward(stuck(phase, flowed_s=flowed_s))
            assert (rejected.stage.power_w, rejected.run.retry_mv) == (-25, 3480)
    assert onward(stuck("approach", pack=2)).stage.pack == 1
    assert onward(stuck("charge", retry_mv=3410)).run.retry_mv == 3400
    last = stuck("charge", retry_mv=3400)
    deep = onward(last, min_mv=3201)
    assert (deep.stage.phase, deep.stage.power_w) == ("deep_discharge", -800)
    assert (deep.went_deep, deep.stage.cut_off, deep.stage.pack) == (True, False, 1)
    assert deep.stage.limit_s == pytest.approx((2 * 0.16 * 5120 / 800 + 1) * HOUR)
    assert does(last, min_mv=3200) == "charge_refused"
    assert does(replace(last, went_deep=True)) == "charge_refused"


def test_a_lock_out_is_discharged_away_and_not_retried():
    deep = onward(stuck("approach", cut_off=True), max_discharge_power=300)
    assert (deep.stage.power_w, deep.stage.cut_off) == (-300, True)
    assert does(stuck("approach", cut_off=True, flowed_s=2)) == ("discharge", -25)


def test_a_cut_off_short_of_the_top_is_measured_too():
    assert does(stuck("charge", peak_mv=3540, flowed_s=2)) == ("rest", 95)
    assert onward(stuck("charge", flowed_s=2), **FULL).stage.cut_off
    assert does(stuck("charge", peak_mv=3539, flowed_s=2)) == ("discharge", -25)
    assert does(stuck("charge"), **FULL) == ("discharge", -25)
    assert does(working(peak_mv=3540, flowed_s=2), number=2) == ("rest", 95)
    assert does(working(), 3580, number=2) == ("approach", 95)


def test_the_fast_strategy_rests_hourly_and_more_often_near_its_target():
    def rests(at, last_mv=61, live_mv=61, options=FAST, **values):
        work = working(measured={1: reading(last_mv)}, measured_at=0, **values)
        cells = {"min_mv": 3580 - live_mv, "soc": 99}
        return does(work, 3580, at=at, **cells, **options)[0] == "rest"

    assert [rests(3599), rests(3600)] == [False, True]
    assert [rests(1199, 60), rests(1200, 60), rests(1200, 61, 60)] == [0, 1, 1]
    assert rests(1, options={})
    assert rests(1, options=FAST | LIMITED, **CLOSING)
    assert rests(1, options=FAST | {"time": NOON.replace(day=3)})
    assert does(working(measured_at=99), 3580, soc=99, **FAST)[0] == "rest"
    never = working(measured={1: reading()})
    assert does(never, 3580, soc=99, **FAST)[0] == "rest"


def after_refusal(max_mv=3399, for_s=75, *, run=None, **values):
    """Return the phase that follows a refused approach, or why the run stops."""
    work = refused_since(working("approach", **run or {}), 100 - for_s)
    result = onward(work, max_mv, **REFUSED | values)
    return result if isinstance(result, Reason) else result.stage.phase


def test_a_refusal_without_a_sign_of_the_top_is_sat_out_for_75_s():
    assert after_refusal(for_s=74) == "approach"
    assert after_refusal(for_s=75) == "charge_refused"


def test_a_refusal_from_3400_mv_is_mended_by_a_discharge():
    assert after_refusal(3400, for_s=15) == "discharge"


def test_no_discharge_mends_a_stored_charge_limit_of_zero():
    assert after_refusal(3450, for_s=74, charge_cap_w=0) == "approach"
    assert after_refusal(3450, charge_cap_w=0) == "charge_capped"


@pytest.mark.parametrize(
    "sign",
    [
        pytest.param({"charge_blocked": True}, id="the BMS shows a lock-out"),
        pytest.param({"run": {"retry_mv": 3480}}, id="the last charge was rejected"),
        pytest.param(
            {"run": {"failed_attempts": 4}, "charge_cap_w": 2500},
            id="four pauses have not helped",
        ),
    ],
)
def test_under_the_knee_a_lock_out_is_believed_from_95_percent(sign):
    assert after_refusal(soc=95, **sign) == "discharge"
    assert after_refusal(soc=94.9, **sign) == "charge_refused"


@pytest.mark.parametrize(
    "values",
    [
        pytest.param({}, id="no sign"),
        pytest.param(
            {"run": {"retry_mv": 3480, "went_deep": True}},
            id="a deep discharge has not helped",
        ),
        pytest.param(
            {"run": {"failed_attempts": 3}, "charge_cap_w": 2500},
            id="the inverter may still be idling",
        ),
        pytest.param(
            {"run": {"failed_attempts": 4}}, id="a stored limit may be hidden"
        ),
    ],
)
def test_a_nearly_full_pack_is_not_discharged_on_a_guess(values):
    assert after_refusal(soc=99, **values) == "charge_refused"


@pytest.mark.parametrize(
    ("pulse", "under_window_s", "cycle_s", "next_ah"),
    [
        (True, 10, 300, 0.112),
        # 36 s at 1 A were lost under the window, or lack to the shortest cycle.
        (True, 46, 300, 0.09),
        (True, 10, 214, 0.11),
        (False, 46, 300, 0.1),
    ],
)
def test_only_the_charge_after_a_pulse_corrects_the_next_pulse(
    pulse, under_window_s, cycle_s, next_ah
):
    work = working(
        pulse=pulse, under_window_s=under_window_s, pulsed_at=1000, pulse_ah=0.1
    )
    at_top = onward(work, 3580, at=1000 + cycle_s, **FAST)
    assert at_top.pulse_ah == pytest.approx(next_ah)
