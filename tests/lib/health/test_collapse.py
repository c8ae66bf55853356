"""A cell that has collapsed."""

import pytest

from custom_components.marstek_balance.lib.health.faults import follow_collapse
from tests.support.direct import Direct
from tests.support.samples import pack


def low(at, min_mv=2280, max_mv=3240, **values):
    return pack(at, max_mv, min_mv=min_mv, **values)


def lasts(*packs):
    found = None
    for each in packs:
        found = follow_collapse(found, each)
    return bool(found and found.lasting)


def test_a_cell_under_2400_mv_has_collapsed_after_three_minutes():
    assert lasts(low(0), low(180, 2399)) and not lasts(low(0), low(179))
    assert not lasts(low(0), low(90, 2400), low(180))


def test_neither_an_empty_pack_nor_one_report_is_a_collapse():
    assert not lasts(low(0, max_mv=2899), low(180, max_mv=2899))
    assert not lasts(low(0), low(600, repeated=True))


def test_a_bms_that_shows_zeros_neither_raises_nor_clears_it():
    assert not lasts(low(0, 0), low(180, 0))
    assert lasts(low(0), low(180), low(210, 0, 0))


@pytest.mark.parametrize(("model", "cell"), [("e_v3", 7), ("c", None)])
def test_a_venus_with_a_collapsed_cell_is_to_be_checked_and_not_charged(model, cell):
    direct = Direct(model, soc=40)
    direct.venus.packs[0].cells[6].error_mv = -1020
    direct.run_until(lambda: direct.analyzer.seen.faults, 300)
    report = direct.analyzer.report(direct.time)
    assert report.assessment.advice == "check_battery"
    assert (report.culprit.cause, report.culprit.cell) == ("collapsed_cell", cell)
    assert direct.state.seen.charge_inhibit
