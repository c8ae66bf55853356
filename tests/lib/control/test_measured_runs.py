"""Runs that go by measurements: when they start, wait for a discharge, and give up."""

from dataclasses import replace

import pytest

from custom_components.marstek_balance.lib.battery.snapshot import Stops
from custom_components.marstek_balance.lib.control.balance.policy import (
    Allowance,
    calls_for_run,
)
from custom_components.marstek_balance.lib.control.balance.record import Origin, Tally
from custom_components.marstek_balance.lib.control.changes import (
    end_run,
    switch_run_on,
)
from custom_components.marstek_balance.lib.control.state import State
from custom_components.marstek_balance.lib.health.checkup import Checkup
from custom_components.marstek_balance.lib.health.verdict import Verdict
from custom_components.marstek_balance.lib.reasons import Reason
from tests.support.samples import DAY, HOUR, NOON, observed_step, poll, reading

from .test_charger import Battery, against
from .test_phases import WAITING, working
from .test_run import AUTOMATIC, HOLD, OPTIONS, advanced


def found(verdict, percent=6, **values):
    return Checkup(verdicts={1: Verdict(verdict)}, imbalances={1: percent}, **values)


COSTLY = found("out_of_balance")
UNMEASURED = replace(COSTLY, needs_discharge=True)
FRUITLESS = replace(COSTLY, fruitless=frozenset({1}))
LONG = Tally(200 * HOUR, 100 * HOUR)


@pytest.mark.parametrize(
    ("checkup", "delta_mv", "starts"),
    [
        (COSTLY, 40, True),
        (found("too_little_evidence"), 150, True),
        (found("too_little_evidence"), 149, False),
        (found("balanced", 1), 210, False),
        (found("cell_suspect"), 210, False),
        (replace(COSTLY, may_start=False), 210, False),
        (UNMEASURED, 210, False),
        (FRUITLESS, 210, False),
    ],
)
def test_only_a_pack_that_gains_starts_an_automatic_run(checkup, delta_mv, starts):
    inputs = poll(checkup=checkup, **OPTIONS)
    assert calls_for_run(reading(delta_mv), Allowance(), inputs) is starts


@pytest.mark.parametrize(
    ("at_first", "checkup", "ending"),
    [
        (6, found("balanced", 1.1), None),
        (6, found("balanced", 1), "balanced"),
        (6, found("cell_suspect"), "no_gain"),
        (6, FRUITLESS, "no_gain"),
        (3.2, found("balanced", 2.9, fruitless=frozenset({1})), "balanced"),
    ],
)
def test_a_measurement_ends_an_automatic_run_but_not_the_owners(
    at_first, checkup, ending
):
    imbalances = {1: at_first} if at_first else {}
    result = advanced(AUTOMATIC.with_run(imbalances=imbalances), 0, checkup=checkup)
    assert (result if isinstance(result, Reason) else None) == ending
    assert not advanced(WAITING, 0, checkup=checkup).waiting


@pytest.mark.parametrize(
    ("worked_s", "ends"), [(6 * HOUR - 1, False), (6 * HOUR, True)]
)
def test_a_harmless_pack_has_six_hours_to_reach_the_stop_threshold(worked_s, ends):
    work = AUTOMATIC.with_run(tally=Tally(worked_s, 0))
    result = advanced(work, 0, checkup=found("balanced", 2.5))
    assert (result is Reason.BALANCED) is ends


@pytest.mark.parametrize("origin", [Origin.SWITCH, Origin.AUTOMATIC])
def test_a_run_waits_for_the_discharge_that_measures_it(origin):
    work = advanced(working(origin=origin, tally=LONG), 0, 60, checkup=UNMEASURED)
    assert (work.waiting, work.waiting_for) == (True, "needs_discharge")
    work = advanced(work, 3 * DAY, checkup=UNMEASURED)
    assert work.waiting_for == "needs_discharge"
    assert not advanced(work, 3 * DAY + 2, 3 * DAY + 62, checkup=COSTLY).waiting


def test_the_owners_run_goes_on_unmeasured_after_four_days():
    work = advanced(working(tally=LONG), 0, 60, 62, checkup=UNMEASURED)
    # Only the run outlasts a restart.
    work = advanced(replace(WAITING, run=work.run), 4 * DAY + 61, checkup=UNMEASURED)
    assert work.waiting_for == "needs_discharge"
    work = advanced(work, 4 * DAY + 62, 4 * DAY + 64, checkup=UNMEASURED)
    assert (work.waiting, work.run.waits_from_s) == (False, 200 * HOUR)


def test_the_switch_frees_an_automatic_run_from_its_wait():
    state, _ = switch_run_on(State(work=AUTOMATIC.with_run(tally=LONG)), NOON)
    assert not advanced(state.work, 0, checkup=UNMEASURED).waiting


def test_an_inverters_run_ends_when_the_battery_is_connected_directly():
    decision = observed_step(balancing().state, poll())
    assert (decision.state.work, decision.command.power_w) == (None, None)


def test_the_owners_switch_and_a_hold_start_without_a_discharge():
    for work in (WAITING, HOLD):
        assert not advanced(work, 0, checkup=UNMEASURED).waiting


def balancing(**options):
    battery = Battery(resync_days=0, **options)
    battery.state, _ = switch_run_on(battery.state, NOON, Origin.INVERTER)
    return battery


def stage(battery):
    limits = battery.state.regulator.limits
    return limits.stage, limits.ended_by


def test_a_watched_pack_is_held_for_its_hours_each_day():
    battery = balancing(hours_per_day=2)
    battery.show(3300, 20, soc=50, seconds=HOUR)
    assert (stage(battery)[0], battery.state.work.waiting_for) == (
        "balancing",
        "not_full",
    )
    volts = battery.show(3345, 0.5, first=3500, soc=99, seconds=2 * HOUR - 90)[2]
    assert (stage(battery)[0], battery.state.work.waiting_for) == ("balancing", None)
    assert volts <= (15 * 3345 + 3560) / 1000
    battery.show(3345, 0.5, first=3500, soc=99, seconds=120)
    assert stage(battery) == ("float", "time_limit")
    assert battery.state.work.waiting_for == "daily_hours_used"
    battery.show(3335, soc=95, seconds=10 * HOUR)
    assert stage(battery) == ("balancing", "due")


def test_a_watched_run_ends_when_the_cells_are_level_at_the_top():
    battery = balancing()
    battery.show(3460, 1, first=3491, soc=99, seconds=HOUR)
    assert battery.state.work
    battery.show(3460, 1, first=3490, soc=99, seconds=930)
    assert (battery.state.work, stage(battery)) == (None, ("float", "level"))


def test_cells_that_relax_after_a_stop_are_not_taken_for_level():
    battery = balancing()
    battery.show(3350, 1, first=3605, soc=99)
    battery.show(3347, 0, first=3375, soc=99, seconds=HOUR)
    assert battery.state.work


def test_a_watched_pack_is_never_held_all_day():
    battery = balancing(hours_per_day=24)
    battery.at = 12 * HOUR
    battery.show(3345, 0.5, first=3500, soc=99, seconds=12 * HOUR + 90)
    assert stage(battery) == ("float", "time_limit")


def test_switching_a_watched_run_off_ends_its_stage():
    battery = balancing()
    battery.show(seconds=60)
    battery.state, _ = end_run(battery.state, Reason.SWITCHED_OFF, NOON)
    battery.show()
    assert stage(battery) == ("bulk", "switched_off")


@pytest.mark.parametrize(
    "trouble",
    [{"first": 3580}, {"temperatures": (-2,)}, {"objections": against(Stops.CHARGE)}],
)
def test_every_guard_holds_in_the_balancing_stage(trouble):
    plain = Battery(resync_days=0).show(3345, 1, soc=99, seconds=120, **trouble)
    held = balancing().show(3345, 1, soc=99, seconds=120, **trouble)
    assert held[0] == 0
    assert held[2] <= plain[2] + 0.1
