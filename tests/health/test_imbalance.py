"""The imbalance from sweeps and readings, and the advice that follows."""

from datetime import timedelta

import pytest

from custom_components.marstek_balance.health.advice import advise
from custom_components.marstek_balance.health.imbalance import (
    Imbalance,
    Measurement,
    add_spread,
    estimate,
)
from custom_components.marstek_balance.health.job import gain_wh
from custom_components.marstek_balance.health.reading import Excess, Kind, Source
from custom_components.marstek_balance.health.regression import Value, combine, regress
from custom_components.marstek_balance.health.spread import Spread
from custom_components.marstek_balance.health.verdict import Evidence, Finding, Verdict
from custom_components.marstek_balance.venus.models import VENUS_E3
from tests.support.samples import DAY, NOON, after, reading

SIX = Measurement(time=NOON, percent=6, error=0.5, deep=True)


def estimated(measured=None, top=None, days=0):
    return estimate(measured, top, VENUS_E3, after(days * DAY))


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
    whole = reading(excess=Excess(0.4, Source.COUNTED, False, None))
    bound = reading(200, excess=Excess(1, Source.TABLE, True, None))
    assert estimated(SIX, whole).percent == estimated(top=whole).percent == 0.4
    assert estimated(top=bound) == Imbalance(0.7)
    assert estimated(SIX, bound) == estimated(SIX)
    assert estimated(top=reading(129)).high == 2
    assert estimated(top=reading(130)).high is None
    assert estimated(top=reading(20, kind=Kind.SOLAR)).high is None


def test_later_sweeps_overrule_a_top_that_is_long_past():
    assert estimated(SIX, reading(20, at=-14 * DAY)).high < 3
    assert estimated(SIX, reading(20, at=-15 * DAY)).percent == 6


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
