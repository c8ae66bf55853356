"""The bleed plan, and refining its current."""

from dataclasses import replace

import pytest

from custom_components.marstek_balance.lib.health.bleeding import in_bleed_window
from custom_components.marstek_balance.lib.health.calibration import (
    Calibration,
    calibrate,
)
from custom_components.marstek_balance.lib.health.ledger import Ledger
from custom_components.marstek_balance.lib.health.plan import (
    bleed_ma,
    count_down,
    replan,
)
from custom_components.marstek_balance.lib.health.reading import Excess
from custom_components.marstek_balance.lib.settings import Settings
from custom_components.marstek_balance.lib.venus.models import VENUS_A, VENUS_E3
from tests.support.fits import weak
from tests.support.samples import DAY, NOON, after, pack, reading

from .test_counting import booked

SETTINGS = Settings()
BLEEDING = {"max_mv": 3570, "min_mv": 3450, "current": 1.2}


def measured(percent=1, *, bound=False, **values):
    return reading(excess=Excess(percent, "counted", bound, None), **values)


def plan(before=None, percent=1, **values):
    taken = measured(percent, **values)
    return replan(before, taken, taken.excess, VENUS_E3, SETTINGS)


def of(field, found):
    return [getattr(cell, field) for cell in found.cells]


def test_the_bleed_window():
    def bleeds(model, max_mv, lead_mv, current=1.01):
        return in_bleed_window(pack(0, max_mv, current, min_mv=max_mv - lead_mv), model)

    for model, mv, lead in ((VENUS_E3, 3501, 30), (VENUS_A, 3400, 20)):
        assert bleeds(model, mv, lead)
        assert not (bleeds(model, mv - 1, lead) or bleeds(model, mv, lead - 1))
        assert not bleeds(model, mv, lead, current=1)


def test_the_excess_is_shared_out_by_the_table():
    found = plan(cells_mv=(3398, 3438, 3518))
    assert of("excess_mah", found) == pytest.approx([0, 500, 1000])
    assert of("soc", found) == pytest.approx([99, 99.5, 100])
    assert found.left_mah == pytest.approx(1000)
    assert of("excess_mah", plan()) == [1000, 0]
    assert of("excess_mah", plan(cells_mv=(3500, 3500))) == [0, 0]


def test_a_cell_is_on_the_plan_from_20_mv_until_10_mv():
    first = plan(cells_mv=(3400, 3419, 3420, 3420))
    assert of("planned", first) == [False, False, True, True]
    second = plan(first, cells_mv=(3400, 3419, 3411, 3410))
    assert of("planned", second) == [False, False, True, False]
    assert of("planned", plan(plan(), cells_mv=(3419, 3400, 3400))) == [False] * 3
    assert of("planned", plan(first, delta_mv=19)) == [False, False]


def test_a_plan_needs_a_high_and_cool_pack():
    for values in ({"max_mv": 3399, "min_mv": 3300}, {"temperature": 50}):
        assert (plan(**values).allowed, plan(**values).left_mah) == (False, 0)
    for values in ({"max_mv": 3400}, {"temperature": 49.9}, {"temperature": None}):
        assert plan(**values).allowed


def test_a_runs_weaker_bound_does_not_replace_a_better_figure():
    def left(**values):
        return plan(plan(), 0.5, **values).left_mah

    assert left(bound=True, from_balancing=True) == 1000
    assert left(bound=True) == left(from_balancing=True) == 500
    assert plan(bound=True, from_balancing=True).lower_bound


def test_a_new_reading_moves_each_soc_gradually():
    new = plan(plan(), 0.5)
    assert of("soc", new) == [100, 99]
    later = count_down(new, [0, 0], 0, 900, VENUS_E3)
    assert of("soc", later) == pytest.approx([100, 99.31606])
    for moved, expected in ((5, [100, 100]), (-200, [0, 0]), (-2, [97.9, 97])):
        assert of("soc", count_down(plan(), [100, 0], moved, 0, VENUS_E3)) == expected
    assert of("excess_mah", count_down(plan(), [100, 9], 0, 0, VENUS_E3)) == [900, 0]


def test_only_planned_cells_in_the_window_bleed():
    def currents(found, **values):
        return bleed_ma(found, pack(**BLEEDING | values), VENUS_E3, SETTINGS)

    three = plan(cells_mv=(3400, 3419, 3500))
    assert currents(plan()) == [51, 0]
    assert (
        currents(plan(), temperatures=(9, 50)) == currents(plan(), current=0) == [0, 0]
    )
    assert currents(three, cells_mv=(3450, 3570, 3535), cells_at=0) == [0, 0, 50.5]
    assert currents(plan(cells_mv=(3400, 3450, 3500))) == [0, 0, 51]


def test_the_ledger_counts_the_plan_down_by_the_refined_current():
    def after_bleeding(seconds, factor=None):
        ledger = Ledger(calibration=Calibration(70, factor))
        polls = (pack(100, **BLEEDING), pack(100 + seconds, **BLEEDING))
        ledger = booked(*polls, ledger=ledger, reading=measured())
        return 1000 - ledger.plan.left_mah, ledger.calibration.expected_mah

    assert after_bleeding(72) == pytest.approx((1.02, 1.02))
    assert after_bleeding(72, factor=2) == pytest.approx((2.04, 1.02))
    assert after_bleeding(91) == (0, 0)
    restarted = booked(pack(**BLEEDING), ledger=Ledger(plan=plan()), reading=measured())
    assert restarted.plan == plan()


def test_each_reading_with_an_excess_is_taken_once():
    surveyed = weak(2, 30)
    first = measured(cells_mv=(3500,) * 3)
    ledger = booked(pack(), ledger=Ledger(cells=surveyed), reading=first)
    assert (ledger.cells.suspect, ledger.calibration.excess_mah) == (
        surveyed.suspect,
        1000,
    )
    newer = booked(pack(), ledger=ledger, reading=measured(0.5, bound=True, at=9 * DAY))
    assert (newer.plan.left_mah, newer.calibration.excess_mah) == (500, 1000)
    assert booked(pack(), ledger=newer, reading=reading()).plan == newer.plan
    assert booked(pack(), ledger=newer).plan is None
    counted = Ledger(anchored_at=NOON, bms_soc=90)
    assert ledger.without_evidence() == counted


def test_a_new_resistance_starts_the_refinement_afresh():
    ledger = Ledger(calibration=Calibration(70, factor=2))
    assert [each.bleed_ma(SETTINGS).value for each in (Ledger(), ledger)] == [50, 100]
    assert ledger.bleed_ma(replace(SETTINGS, bleed_resistance=100)).value == 35


def test_the_bleed_current_is_refined_by_a_telling_change_within_a_week():
    def factor(expected_mah, gone_mah, at=DAY, was=None, excess_mah=400):
        before = Calibration(70, was, NOON, excess_mah, expected_mah)
        return calibrate(before, after(at), excess_mah - gone_mah).factor

    assert [factor(100, 50), factor(50, 100), factor(99, 99)] == [0.5, 2, None]
    assert [factor(19, 200), factor(20, 200), factor(100, -50)] == [None, 5, 0.1]
    assert factor(20, 20, excess_mah=40) == 1
    assert [factor(100, 50, at) for at in (7 * DAY, 7 * DAY + 1, -8 * DAY)] == [
        0.5,
        None,
        None,
    ]
    assert factor(100, 200, was=1) == 1.5
    assert calibrate(Calibration(70, expected_mah=9), NOON, 5) == Calibration(
        70, None, NOON, 5
    )
    waiting = Calibration(70, None, NOON, 400, 99)
    assert calibrate(waiting, after(9), 350) == waiting
