"""A run's life: starting, waiting, counting and ending."""

from dataclasses import astuple, replace

import pytest

from custom_components.marstek_balance.lib.battery.snapshot import Alarm, Stops
from custom_components.marstek_balance.lib.control.balance.policy import (
    Allowance,
    calls_for_run,
    hours_used,
    policy_wait_reason,
)
from custom_components.marstek_balance.lib.control.balance.progress import (
    approach_wh,
    count,
    note_measurement,
    note_packs,
    stalled,
)
from custom_components.marstek_balance.lib.control.balance.record import (
    Mark,
    Origin,
    Tally,
)
from custom_components.marstek_balance.lib.control.balance.run import advance_run, pause
from custom_components.marstek_balance.lib.control.events import Measured, RunStalled
from custom_components.marstek_balance.lib.health.observation import Observation
from custom_components.marstek_balance.lib.reasons import Reason
from custom_components.marstek_balance.lib.settings import Policy
from tests.support.samples import DAY, FULL, HOUR, NOON, REFUSED, after, poll, reading

from .test_full_charge import BROKEN, FATAL
from .test_phases import SECOND, WAITING, stuck, working

AUTOMATIC, HOLD = (WAITING.with_run(origin=o) for o in (Origin.AUTOMATIC, Origin.HOLD))
FILLED = Observation().with_visit(1)
OPTIONS = {"policy": Policy.ALWAYS, "hold_hours": 2}
NO_DISCHARGE = {"alarms": frozenset({Alarm("too_cold", stops=Stops.DISCHARGE)})}


def advanced(work, *times, seen=FILLED, barred=None, **values):
    """Return the work, or why it has ended, after polls that differ only in time."""
    for at in times:
        inputs = poll(at, **{"max_mv": 3400, "current": 1.2} | OPTIONS | values)
        work, ending, _ = advance_run(work, inputs, seen, barred)
    return ending or work


def test_a_run_is_announced_once_on_good_data():
    work, _, (started,) = advance_run(WAITING, poll(soc=50), FILLED, None)
    assert started.approach_wh == pytest.approx(2560 / 0.93)
    assert advance_run(work, poll(2), FILLED, None)[2] == []
    cold = Observation(charge_inhibit=Reason.TOO_COLD)
    assert advance_run(WAITING, poll(), cold, None)[2] == []
    assert approach_wh(poll(**SECOND).snapshot) == pytest.approx(1024 / 0.93)
    assert approach_wh(poll(soc=None).snapshot) is None


def test_what_ends_a_run_at_once():
    def ending(work):
        return {r for r in Reason if advanced(work, 0, command_error=r) is r}

    assert ending(WAITING) == ending(working(origin=Origin.AUTOMATIC)) == FATAL
    assert ending(AUTOMATIC) == FATAL
    assert advanced(WAITING, 0, seen=BROKEN) == "fault"
    for waiting in (
        advanced(WAITING, 0, seen=Observation(charge_inhibit=Reason.FAULT)),
        advanced(AUTOMATIC, 0, seen=BROKEN),
    ):
        assert waiting.waiting_for == "fault"
    off = {"policy": Policy.NEVER, "hold_hours": 0}
    assert advanced(AUTOMATIC, 0, **off) == advanced(HOLD, 0, **off) == "switched_off"
    assert advanced(WAITING, 0, **off).stage.phase == "approach"


def test_a_run_ends_when_its_hours_are_worked():
    def after_working(seconds, limit=1, **values):
        work = working(tally=Tally(seconds), **values)
        result = advanced(work, 0, run_limit_hours=limit)
        return result if isinstance(result, Reason) else None

    assert (after_working(HOUR - 1), after_working(HOUR)) == (None, "time_limit")
    assert after_working(HOUR, last_mv={1: 30}) == "balanced"
    assert after_working(400 * DAY, poll().settings.run_limit_hours) is None
    assert after_working(2 * HOUR - 1, origin=Origin.HOLD) is None
    assert not advanced(HOLD, 3 * HOUR - 1).waiting
    assert advanced(HOLD, 3 * HOUR) == "time_limit"


def test_waiting_has_a_limit():
    for work, limit_s in ((WAITING, DAY), (HOLD, HOUR), (AUTOMATIC, 7 * DAY)):
        held = {"control_inhibit": Reason.OTHER_CONTROLLER}
        assert advanced(work, 5, 4 + limit_s, **held).waiting_for == "other_controller"
        assert advanced(work, 5, 5 + limit_s, **held) == "other_controller"
        assert not advanced(advanced(work, 5, **held), 5 + limit_s).waiting


def test_lasting_frost_ends_a_run_after_a_day():
    cold = {"seen": Observation(charge_inhibit=Reason.TOO_COLD)}
    assert advanced(working(), 0, DAY - 1, **cold).waiting_for == "too_cold"
    assert advanced(working(), 0, DAY, **cold) == "too_cold"


def test_what_a_run_waits_for():
    assert advanced(WAITING, 0, barred=Reason.FULL_CHARGE).waiting_for == "full_charge"
    assert advanced(WAITING, 0, pv_w=51).waiting_for == "pv_charging"
    assert advanced(HOLD, 0, seen=Observation()).waiting_for == "not_full"
    assert advanced(AUTOMATIC, 0, policy=Policy.SUN).waiting_for == "no_grid_value"
    assert advanced(WAITING, 0, close=False).waiting
    assert advanced(WAITING, 0, min_mv=0).waiting
    assert not advanced(WAITING, 0, pv_w=50, seen=Observation()).waiting
    assert not advanced(HOLD, 0, 2).waiting
    assert (
        advanced(working(origin=Origin.HOLD), 0, seen=Observation()).wait_due_since
        is None
    )


def test_a_hindrance_pauses_at_once_and_the_weather_after_a_minute():
    assert advanced(working(), 0, command_error=Reason.LINK_LOST).waiting
    assert advanced(working(), 0, barred=Reason.DAILY_HOURS_USED).waiting
    assert advanced(working(), 0, min_mv=0).waiting
    sunny = advanced(working(), 0, 59, pv_w=51)
    assert not sunny.waiting
    assert advanced(sunny, 60, pv_w=51).waiting_for == "pv_charging"
    lost = advanced(sunny, 60, pv_w=51, command_error=Reason.LINK_LOST)
    assert lost.waiting_for == "link_lost"


def test_each_pause_but_the_weathers_doubles_the_wait():
    paused = pause(working(wait_due_since=0), Reason.LINK_LOST)
    assert advanced(paused, 10, 69).waiting_for == "link_lost"
    resumed = advanced(paused, 10, 70)
    assert (resumed.stage.phase, resumed.waiting_for) == ("approach", None)
    assert resumed.free_since is resumed.wait_due_since is None
    assert pause(resumed, Reason.LINK_LOST).pauses == 2
    for weather in (Reason.NO_SUN, Reason.HOUSE_NEEDS_BATTERY):
        assert pause(resumed, weather).pauses == pause(working(), weather).pauses == 1
    assert pause(paused, Reason.TOO_HOT) == replace(paused, waiting_for="too_hot")


def test_a_run_with_little_time_does_not_sit_out_a_lock_out():
    hold = replace(HOLD.with_run(retry_mv=3400), went_deep=True)
    for sign in ({"charge_blocked": True}, FULL):
        work = advanced(hold, 0, **sign)
        assert (work.stage.cut_off, work.went_deep, work.run.retry_mv) == (1, 0, 3490)
    assert not advanced(hold, 0).stage.cut_off
    assert not advanced(WAITING, 0, **FULL).stage.cut_off


def counted(power_w, current, ac_w, max_mv=3510):
    inputs = poll(50, max_mv, current, ac_w=ac_w, min_mv=3400)
    work = working(power_w=power_w)
    for _ in range(2):
        work = count(work, inputs.snapshot.active, inputs, 18)
    return work


def test_time_and_energy_are_counted():
    charged, discharged = counted(95, 1.2, 100), counted(-800, -15, -800)
    assert astuple(charged.run.tally) == pytest.approx((36, 36, 1, 0))
    assert astuple(discharged.run.tally) == pytest.approx((36, 0, 0, 8))
    assert (charged.stage.elapsed_s, charged.stage.flowed_s) == (36, 36)
    assert (charged.stage.discharged_ah, charged.stage.peak_mv) == (0, 3510)
    assert (discharged.stage.discharged_ah, discharged.stage.peak_mv) == (0.15, 0)
    assert advanced(working(), 100, 102, 900).run.tally.worked_s == 62


def test_either_the_current_or_the_ac_power_shows_a_flow():
    for values in ((1, 0.3, 0), (95, 0, 21), (-25, -0.6, 0), (0, 0, -11)):
        assert counted(*values).stage.flowed_s == 36
    for values in ((95, 0, 20), (-25, 0, -10)):
        stage = counted(*values).stage
        assert (stage.flowed_s, stage.peak_mv) == (0, 0)


def test_a_measurement_is_kept_and_clears_the_counts():
    work = working("rest", pauses=2, broken_rests=2, went_deep=True, announced=True)
    work = note_measurement(work, reading(90), poll(7, number=2))
    assert (work.pauses, work.broken_rests, work.went_deep) == (0, 0, False)
    assert (work.measured_at, work.run.marks) == (7, {})
    seen = Observation(outcomes={1: reading(80)})
    work, _, events = advance_run(work, poll(9), seen, None)
    assert (work.run.first_mv, work.run.last_mv) == ({1: 90}, {1: 80})
    assert (events, work.run.measured[1].from_balancing) == ([Measured()], True)


def test_progress_is_a_lower_delta_a_higher_lowest_cell_or_a_higher_mean():
    def best(max_mv, min_mv, mean_mv):
        work = working(marks={1: Mark(100, 3400, 3500)}, tally=Tally(9))
        inputs = poll(0, max_mv, min_mv=min_mv, voltage=mean_mv / 1000, cell_count=1)
        run = note_measurement(work, reading(), inputs).run
        return run.marks[1] if run.tally_at_progress == run.tally else None

    assert best(3500, 3404, 3501) is None
    assert best(3490, 3395, 3000) == Mark(95, 3400, 3500)
    assert best(3510, 3405, 3500) == Mark(100, 3405, 3500)
    assert best(3500, 3400, 3502) == Mark(100, 3400, 3502)
    first = note_measurement(working(), reading(), poll()).run.marks[1]
    assert astuple(first) == pytest.approx((20, 3310, 3320))


def test_two_days_without_progress_are_reported_once_if_they_are_telling():
    def telling(worked_h, bleeding_h, pack_ah=50, **known):
        tally = Tally(worked_h * HOUR + 900, bleeding_h * HOUR + 900)
        run = working(tally=tally, tally_at_progress=Tally(900, 900), **known).run
        return stalled(run, pack_ah)

    far_apart = {"imbalances": {1: 8}}
    assert [telling(999, h, **far_apart) for h in (399, 400)] == [False, True]

    assert [telling(47.999, 0), telling(48, 0)] == [False, True]
    assert [telling(50, 4.9), telling(50, 5)] == [True, False]
    assert [telling(50, 33.33), telling(50, 33.34), telling(50, 50, 75)] == [0, 1, 1]
    work = working(tally=Tally(2 * DAY), announced=True)
    work, _, events = advance_run(work, poll(), FILLED, None)
    assert events == [RunStalled(work.run)]
    assert advance_run(work, poll(2), FILLED, None)[2] == []


def test_a_pack_that_comes_or_goes_voids_what_is_known_of_each():
    known = dict.fromkeys(("last_mv", "first_mv", "measured", "soc_marks", "marks"))
    work = note_packs(working(served={1}, **{name: {1: 1} for name in known}), 2)
    assert work.run.served and note_packs(work, 0) == note_packs(work, 2) == work
    assert note_packs(work, 3) == working(installed=3)


def test_a_reading_of_150_mv_starts_a_run_unless_one_failed_this_week():
    def calls(delta_mv, at=0, barred=None, **options):
        return calls_for_run(
            reading(delta_mv), Allowance(barred_since=barred), poll(at, **options)
        )

    assert [calls(149, **OPTIONS), calls(150, **OPTIONS), calls(150)] == [0, 1, 0]
    found = [calls(150, at, NOON, **OPTIONS) for at in (7 * DAY - 1, 7 * DAY, -7 * DAY)]
    assert found == [False, True, True]


def test_the_hours_of_a_day():
    def used(seconds, at=0, **options):
        allowance = Allowance().using(1, NOON.date()).using(seconds - 1, NOON.date())
        return hours_used(allowance, poll(at, **options))

    assert [used(6 * HOUR - 1), used(6 * HOUR), used(6 * HOUR, DAY)] == [0, 1, 0]
    assert [used(DAY, hours_per_day=hours) for hours in (23, 24)] == [True, False]
    assert Allowance(NOON.date()).using(5, NOON.date()).used_s == 5
    assert Allowance(NOON.date(), 9).using(5, after(DAY).date()).used_s == 5


def test_what_a_run_that_spares_the_grid_needs():
    def why_not(surplus_w, waiting=True, seen=FILLED, policy=Policy.SUN, **values):
        inputs = poll(grid_w=-surplus_w, policy=policy, **values)
        return policy_wait_reason(inputs, seen, waiting=waiting)

    assert [why_not(299), why_not(300)] == ["no_sun", None]
    assert [why_not(w, False, Observation()) for w in (99, 100)] == ["no_sun", None]
    for values in (SECOND, {"charge_target": 99}, {"max_soc": 99}):
        assert why_not(300, **values) == "not_full"
    idle = [why_not(w, policy=Policy.CHARGING_OR_IDLE) for w in (-51, -50)]
    assert idle == ["house_needs_battery", None]


def test_a_lasting_fault_ends_an_automatic_run_that_holds_the_battery():
    assert advanced(working(origin=Origin.AUTOMATIC), 0, seen=BROKEN) == "fault"


@pytest.mark.parametrize(
    ("power_w", "waiting_for"), [(95, None), (0, None), (-25, "fault")]
)
def test_a_flag_against_discharging_pauses_only_a_discharge(power_w, waiting_for):
    work = advanced(working(power_w=power_w), 0, **NO_DISCHARGE)
    assert work.waiting_for == waiting_for


def test_a_paused_discharge_goes_on_a_minute_after_its_flag_has_cleared():
    paused = advanced(working("discharge", power_w=-25), 0, 2, 600, **NO_DISCHARGE)
    assert advanced(paused, 602, 661).waiting_for == "fault"
    assert not advanced(paused, 602, 662).waiting


@pytest.mark.parametrize(
    ("work", "reason"),
    [
        (stuck("approach"), "charge_refused"),
        (stuck("discharge", power_w=-25, refused_discharges=2), "discharge_refused"),
    ],
)
def test_five_refusals_pause_a_run_and_the_sixth_ends_it(work, reason):
    refused = REFUSED | {"max_mv": 3330, "no_flow_s": 75}
    assert advanced(work, 100, **refused).failed_attempts == 1
    paused = advanced(replace(work, failed_attempts=4), 100, **refused)
    assert (paused.waiting, paused.waiting_for) == (True, reason)
    assert (paused.failed_attempts, paused.refused_discharges) == (5, 0)
    assert advanced(replace(work, failed_attempts=5), 100, **refused) == reason


def test_a_stored_limit_of_zero_ends_a_run_without_a_pause():
    capped = REFUSED | {"no_flow_s": 75, "charge_cap_w": 0}
    assert advanced(stuck("approach"), 100, **capped) == "charge_capped"
