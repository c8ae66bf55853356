"""The imbalance from sweeps and readings, and the advice that follows."""

from dataclasses import replace
from datetime import timedelta

import pytest

from custom_components.marstek_balance.lib.health.advice import advise
from custom_components.marstek_balance.lib.health.imbalance import (
    Imbalance,
    Measurement,
    add_spread,
    estimate,
)
from custom_components.marstek_balance.lib.health.job import gain_wh
from custom_components.marstek_balance.lib.health.reading import Excess, Kind, Method
from custom_components.marstek_balance.lib.health.regression import (
    Value,
    combine,
    regress,
)
from custom_components.marstek_balance.lib.health.spread import Spread
from custom_components.marstek_balance.lib.health.verdict import (
    Evidence,
    Finding,
    Verdict,
)
from custom_components.marstek_balance.lib.venus.models import VENUS_E3
from tests.support.samples import DAY, NOON, after, reading

SIX = Measurement(time=NOON, percent=6, error=0.5, deep=True)


def estimated(measured=None, top=None, days=0):
    return estimate(measured, top, VENUS_E3, after(days * DAY))


def whole(percent):
    return reading(excess=Excess(percent, Method.COUNTED, False, None))


def at_least(percent, delta_mv):
    return reading(delta_mv, excess=Excess(percent, Method.TABLE, True, None))


def test_a_regression_finds_a_line_and_leaves_the_unseen_to_its_prior():
    rows = [(1, x, 0, 3 + 2 * x) for x in range(20)]
    found, misfit = regress(rows, [Value(0, 1e3), Value(0, 1e3), Value(7, 2)])
    assert [each.mean for each in found] == pytest.approx([3, 2, 7], abs=1e-4)
    assert found[2].error == 2 and misfit < 1e-4
    assert combine(Value(0, 3), Value(25, 4)) == pytest.approx((9, 2.4))


def test_old_evidence_widens_and_is_then_forgotten():
    assert estimated(SIX) == Imbalance(4.9, 6, 7.1)
    assert estimated(SIX, days=90) == Imbalance(3.8, 6, 8.2)
    assert estimated(SIX, days=91) == estimated(top=reading(20), days=91) == Imbalance()


def test_bleeding_moves_the_figure_and_widens_it():
    assert estimated(SIX.less(2)) == Imbalance(2, 4, 6)
    assert estimated(SIX.less(9)).percent == 0


def test_sweeps_average_unless_they_contradict():
    def added(percent):
        return add_spread(SIX, Spread(Value(percent, 0.5), deep=False), NOON)

    assert added(8) == Measurement(time=NOON, percent=7, error=0.5, deep=True, sweeps=2)
    assert added(9) == Measurement(time=NOON, percent=9, error=0.5, deep=False)


def test_the_top_decides_where_the_lowest_cell_has_left_the_plateau():
    known, bound = whole(0.4), at_least(1, 200)
    assert estimated(SIX, known).percent == estimated(top=known).percent == 0.4
    assert estimated(top=bound) == Imbalance(0.7)
    assert estimated(SIX, bound) == estimated(SIX)
    assert estimated(top=reading(129)).high == 2
    assert estimated(top=reading(130)).high is None
    assert estimated(top=reading(20, kind=Kind.SOLAR)).high is None


def test_later_sweeps_overrule_a_top_that_is_long_past():
    assert estimated(SIX, reading(20, at=-14 * DAY)).high < 3
    assert estimated(SIX, reading(20, at=-15 * DAY)).percent == 6


@pytest.mark.parametrize(("percent", "overruled"), [(8, False), (8.1, True)])
def test_sweeps_whose_bounds_reach_an_old_top_leave_it_standing(percent, overruled):
    # After 25 days the top allows 2.5 %, and the sweeps' bounds are 5.5 points wide.
    measured = replace(SIX, percent=percent, error=2.5)
    found = estimated(measured, reading(20, at=-25 * DAY))
    assert (found.percent == percent) is overruled


def test_sweeps_under_the_lower_bound_of_a_reading_are_raised_to_it():
    assert estimated(replace(SIX, percent=1), at_least(5, 200)) == Imbalance(
        3.5, 3.5, 4
    )


@pytest.mark.parametrize(
    ("days", "low", "high"), [(0, 0.7, 1.8), (10, 0.5, 2), (90, 0, 3.6)]
)
def test_the_bounds_about_an_excess_widen_day_by_day(days, low, high):
    # At first 0.7 times the excess, and 1.5 times it and a tenth: 0.791 and 1.795.
    assert estimated(top=whole(1.13), days=days) == Imbalance(low, 1.1, high)


def test_a_clock_that_is_set_back_ages_the_evidence_too():
    for evidence in ({"measured": SIX}, {"top": whole(1.13)}):
        assert estimated(**evidence, days=-50) == estimated(**evidence, days=50)
        assert estimated(**evidence, days=-91) == Imbalance()


def test_a_lowest_cell_off_the_plateau_is_placed_by_the_table_within_two_percent():
    # The table gives 0.38 * ln(162 / 42), which is 0.51.
    assert estimated(top=reading(120)) == Imbalance(0, 0.5, 2)
    assert estimated(top=reading(120), days=25) == Imbalance(0, 0.5, 2.5)
    assert estimated(top=at_least(1.2, 120)) == Imbalance(0.8, 1.2, 2)
    assert estimated(top=at_least(4, 120)) == Imbalance(2, 2, 2)


@pytest.mark.parametrize("current", [50, None])
def test_after_a_strong_or_unknown_current_the_plateau_ends_higher(current):
    # Half of the capacity an hour lifts its end from 3,385 mV by 26.5 mV.
    assert estimated(top=reading(min_mv=3412, charge_current=current)).high == 2
    assert estimated(top=reading(min_mv=3411, charge_current=current)).high is None


@pytest.mark.parametrize(("excess", "contradicts"), [(1.99, True), (2, False)])
def test_an_excess_whose_half_again_is_under_the_low_bound_contradicts_the_sweeps(
    excess, contradicts
):
    # The low bound is 3 %.
    assert replace(SIX, percent=8.5, error=2.5).contradicts(excess) is contradicts


@pytest.mark.parametrize("before", [None, replace(SIX, time=after(-91 * DAY))])
def test_a_sweep_stands_alone_without_earlier_ones_to_trust(before):
    assert add_spread(before, Spread(Value(6, 0.5), deep=True), NOON) == SIX


@pytest.mark.parametrize(("percent", "sweeps"), [(0.9, 1), (1, 2), (23, 2), (23.1, 1)])
def test_sweeps_agree_as_long_as_their_bounds_touch(percent, sweeps):
    before, spread = replace(SIX, percent=12, error=2), Spread(Value(percent, 3), True)
    assert add_spread(before, spread, NOON).sweeps == sweeps


def test_a_deep_sweep_after_a_shallow_one_outweighs_it_and_sets_the_error():
    shallow = replace(SIX, error=1, deep=False)
    found = add_spread(shallow, Spread(Value(8.5, 0.5), deep=True), NOON)
    assert found == Measurement(time=NOON, percent=8, error=0.5, deep=True, sweeps=2)


def test_the_reserve_hides_a_small_imbalance():
    assert gain_wh(11, 12, VENUS_E3) == 0
    assert gain_wh(16, 12, VENUS_E3) == gain_wh(5, 0, VENUS_E3) == 256


def test_the_first_advice_that_applies_is_given():
    def advice(*verdicts, days=0, **state):
        findings = {
            pack: Finding(Verdict(verdict), Evidence.NO_READING, Imbalance())
            for pack, verdict in enumerate(verdicts, 1)
        }
        found = advise(findings, since_full=timedelta(days=days), **state)
        return found.advice, found.pack

    assert advice("balanced", days=13.9, soc_drift=9.9) == ("nothing_to_do", 1)
    assert advice("balanced", "too_little_evidence") == ("learning", 2)
    assert advice("too_little_evidence", days=14) == ("full_charge_due", 1)
    assert advice("balanced", soc_drift=-10) == ("full_charge_due", 1)
    assert advice("out_of_balance", "balanced", days=14) == ("balance", 1)
    assert advice("out_of_balance", "cell_suspect") == ("ask_dealer", 2)
    assert advice("cell_suspect", faulty=True)[0] == "check_battery"
