"""What balancing is expected to take, to cost and to bring."""

from dataclasses import replace

import pytest

from custom_components.marstek_balance.lib.control.balance.forecast import (
    Mode,
    forecast,
    gain_wh,
)
from custom_components.marstek_balance.lib.control.balance.record import Tally
from custom_components.marstek_balance.lib.control.charger.by_hand import holding_v
from custom_components.marstek_balance.lib.health.analyzer import Analyzer
from custom_components.marstek_balance.lib.health.bleed_rate import BleedLog, Stretch
from custom_components.marstek_balance.lib.health.ledger import Ledger
from custom_components.marstek_balance.lib.health.record import HealthRecord
from custom_components.marstek_balance.lib.health.usage import Usage
from custom_components.marstek_balance.lib.settings import Settings, Strategy
from custom_components.marstek_balance.lib.venus.models import VENUS_E3
from tests.support.fits import fitted
from tests.support.samples import HOUR, NOON, WATCHED, reading

from .test_phases import working

FAST = Settings(strategy=Strategy.FAST)


def report(percent=6, *measured_ma, window_h=0, settings=FAST):
    """Return the report on 100 Ah that supply 4 kWh a day."""
    stretches = tuple(
        Stretch(ended=NOON, hours=100, ma=ma, error_ma=2) for ma in measured_ma
    )
    bleed = BleedLog(window_h=window_h, checked_h=1, stretches=stretches)
    ledger = Ledger(fit=fitted(percent, deep=True), bleed=bleed, anchored_at=NOON)
    record = HealthRecord(ledgers={1: ledger}, usage=Usage(48, 8000))
    return Analyzer(VENUS_E3, NOON, settings, record).report(NOON)


@pytest.mark.parametrize(
    ("strategy", "hours", "kwh"),
    [(Strategy.STANDARD, 340, 6.8), (Strategy.FAST, 120, 4.2)],
)
def test_a_run_lasts_longer_than_it_bleeds_and_draws_power_throughout(
    strategy, hours, kwh
):
    # That is 102 hours of bleeding.
    settings = Settings(strategy=strategy)
    job = forecast(report(5.1), settings, None)
    assert (job.hours, job.used_kwh) == pytest.approx((hours, kwh))


def test_the_cost_includes_what_the_battery_would_have_supplied():
    job = forecast(report(5.1), FAST, None)
    assert [job.days(mode) for mode in Mode] == [5, 20, 20]
    assert [job.grid_kwh(mode) for mode in Mode] == pytest.approx([24.2, 0, 84.2])


def test_a_run_is_recommended_only_if_it_repays_itself():
    recommended = [forecast(report(n), FAST, None).recommended for n in (6, 12, 18)]
    assert recommended == [Mode.SURPLUS, Mode.SURPLUS, Mode.RUN]


def test_the_reserve_hides_a_small_imbalance():
    assert gain_wh(11, 12, VENUS_E3) == 0
    assert gain_wh(16, 12, VENUS_E3) == gain_wh(5, 0, VENUS_E3) == 256


def test_the_measured_current_and_the_runs_own_share_replace_the_assumed_ones():
    assert forecast(report(5.1, 15), FAST, None).hours == pytest.approx(400)
    run = working(strategy=Strategy.FAST, tally=Tally(30 * HOUR, 15 * HOUR)).run
    assert forecast(report(5.1, 15), FAST, run).hours == pytest.approx(680)
    other = replace(run, strategy=Strategy.STANDARD)
    assert forecast(report(5.1, 15), FAST, other).hours == pytest.approx(400)
    assert forecast(report(5.1, 1), FAST, run).pack_hours == {}


def test_time_in_the_window_moves_the_expected_figure_and_not_the_measured_one():
    found = report(6, window_h=40)
    shown = found.finding(1).imbalance
    assert (shown.low, shown.percent, shown.high) == (0, 6, 7.1)
    assert (found.expected_imbalance(1), found.assessment.advice) == (4, "balance")
    unbled = report(6, 0, window_h=40)
    assert unbled.expected_imbalance(1) == 6
    assert unbled.finding(1).imbalance.low == 4.7


def test_a_job_that_should_be_over_asks_for_a_discharge():
    due = [report(4, window_h=hours).checkup.needs_discharge for hours in (79, 80)]
    assert due == [False, True]


@pytest.mark.parametrize(
    ("percent", "measured_ma", "balancer"),
    [
        (6, (), "not_measured"),
        (6, (1,), "not_measured"),
        (6, (1, 0), "no_gain"),
        (6, (40,), "catches_up"),
        (1, (), "keeps_up"),
    ],
)
def test_whether_the_balancer_keeps_up(percent, measured_ma, balancer):
    assert report(percent, *measured_ma).balancer(1) == balancer


@pytest.mark.parametrize(
    ("cells_mv", "volts"),
    [((3580, *[3370] * 15), 53.5), ((3370, *[3560] * 15), 55.5), ((3400,) * 16, 53.5)],
)
def test_the_voltage_to_set_by_hand_holds_only_the_fullest_cells(cells_mv, volts):
    assert holding_v(reading(cells_mv=cells_mv), WATCHED) == volts
    assert holding_v(None, replace(WATCHED, knows_cells=False)) is None
