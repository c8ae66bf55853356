"""The imbalance from sweeps and readings, and the advice that follows."""

from datetime import timedelta

import pytest

from custom_components.marstek_balance.lib.health.advice import advise
from custom_components.marstek_balance.lib.health.imbalance import (
    Imbalance,
    estimate,
)
from custom_components.marstek_balance.lib.health.reading import Excess, Kind, Method
from custom_components.marstek_balance.lib.health.verdict import (
    Evidence,
    Finding,
    Verdict,
)
from custom_components.marstek_balance.lib.venus.models import VENUS_E3
from tests.support.fits import fitted
from tests.support.samples import DAY, after, reading

SIX = fitted(6, deep=True)


def estimated(measured=None, top=None, days=0):
    return estimate(measured, top, VENUS_E3, after(days * DAY))


def whole(percent):
    return reading(excess=Excess(percent, Method.COUNTED, False, None))


def at_least(percent, delta_mv):
    return reading(delta_mv, excess=Excess(percent, Method.TABLE, True, None))


def test_old_evidence_widens_and_is_then_forgotten():
    assert estimated(SIX) == Imbalance(4.9, 6, 7.1)
    assert estimated(SIX, days=90) == Imbalance(3.8, 6, 8.2)
    assert estimated(SIX, days=91) == estimated(top=reading(20), days=91) == Imbalance()


def test_bleeding_only_lowers_the_lower_bound():
    assert estimated(SIX).after_bleeding(2) == Imbalance(2.9, 6, 7.1)
    assert estimated(SIX).after_bleeding(9) == Imbalance(0, 6, 7.1)


def test_the_top_decides_where_the_lowest_cell_has_left_the_plateau():
    known, bound = whole(0.4), at_least(1, 200)
    assert estimated(SIX, known).percent == estimated(top=known).percent == 0.4
    assert estimated(top=bound) == Imbalance()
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
    measured = fitted(percent, 2.5)
    found = estimated(measured, reading(20, at=-25 * DAY))
    assert (found.percent == percent) is overruled


def test_the_distance_at_the_top_is_only_an_upper_bound():
    assert estimated(fitted(1), at_least(5, 200)) == estimated(fitted(1))
    assert estimated(fitted(0.2, 0.2), whole(1.13)) == Imbalance(0, 0.2, 0.7)
    assert estimated(fitted(1.5), whole(1.13)) == Imbalance(0.4, 1.1, 1.8)


def test_a_later_reading_that_shows_the_distance_replaces_the_fit():
    earlier = fitted(0.2, 0.2, time=after(-DAY))
    assert estimated(earlier, whole(1.13)) == estimated(top=whole(1.13))


@pytest.mark.parametrize(("days", "high"), [(0, 1.8), (10, 2), (90, 3.6)])
def test_the_bounds_about_an_excess_widen_day_by_day(days, high):
    # At first 1.5 times the excess and a tenth, which is 1.795.
    assert estimated(top=whole(1.13), days=days) == Imbalance(0, 1.1, high)


def test_a_clock_that_is_set_back_ages_the_evidence_too():
    for evidence in ({"measured": SIX}, {"top": whole(1.13)}):
        assert estimated(**evidence, days=-50) == estimated(**evidence, days=50)
        assert estimated(**evidence, days=-91) == Imbalance()


def test_a_lowest_cell_off_the_plateau_is_placed_by_the_table_within_two_percent():
    # The table gives 0.38 * ln(162 / 42), which is 0.51.
    assert estimated(top=reading(120)) == Imbalance(0, 0.5, 2)
    assert estimated(top=reading(120), days=25) == Imbalance(0, 0.5, 2.5)
    assert estimated(top=at_least(1.2, 120)) == Imbalance(0, 1.2, 2)
    assert estimated(top=at_least(4, 120)) == Imbalance(0, 2, 2)


@pytest.mark.parametrize("current", [50, None])
def test_after_a_strong_or_unknown_current_the_plateau_ends_higher(current):
    # Half of the capacity an hour lifts its end from 3,385 mV by 26.5 mV.
    assert estimated(top=reading(min_mv=3412, charge_current=current)).high == 2
    assert estimated(top=reading(min_mv=3411, charge_current=current)).high is None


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
