"""What whole cycles of a simulated pack tell of its cells."""

import pytest

from tests.support.cycles import Case, cycled, true_imbalance


@pytest.mark.parametrize(
    ("case", "verdict"),
    [
        (Case(1, "e_v3", "eve", 1.5), "balanced"),
        (Case(2, "c", "late_step", 8), "out_of_balance"),
        (Case(3, "a", "linear", 15), "out_of_balance"),
        (Case(4, "d", "early_step", 8, down_to=45), "out_of_balance"),
    ],
)
def test_the_bounds_hold_the_truth_after_one_cycle(case, verdict):
    direct = cycled(case)
    found = direct.finding(1)
    assert found.imbalance.low <= true_imbalance(direct) <= found.imbalance.high
    assert found.verdict == verdict


@pytest.mark.parametrize(("model", "level_at", "cell"), [("d", 0, 6), ("c", 100, None)])
def test_a_cell_that_lacks_seven_percent_is_found(model, level_at, cell):
    found = cycled(Case(5, model, "eve", 1, lost=7, level_at=level_at)).finding(1)
    assert (found.verdict, found.cell) == ("cell_suspect", cell)
    assert found.suspect.amount == pytest.approx(7, abs=2)
