"""The verdict where the evidence is thin, or at a threshold."""

import pytest

from custom_components.marstek_balance.lib.health.bands import BANDS
from custom_components.marstek_balance.lib.health.imbalance import (
    Imbalance,
)
from custom_components.marstek_balance.lib.health.ledger import Ledger
from custom_components.marstek_balance.lib.health.reading import Excess, Method
from custom_components.marstek_balance.lib.health.verdict import (
    Evidence,
    Extreme,
    Finding,
    Verdict,
    extreme,
    judge,
)
from custom_components.marstek_balance.lib.venus.models import VENUS_E3
from tests.support.fits import fitted
from tests.support.samples import DAY, NOON, after, reading


def swept(percent, error=1, **values):
    return fitted(percent, error, **values)


def judged(measured=None, readings=(), **values):
    ledger = Ledger(fit=measured, **values)
    return judge(readings, ledger, BANDS["standard"], VENUS_E3, NOON)


@pytest.mark.parametrize(
    ("bounds", "sure"),
    [
        (Imbalance(3), True),
        (Imbalance(2.9), False),
        (Imbalance(0, 2, 2.9), True),
        (Imbalance(0, 2, 3), False),
    ],
)
def test_a_finding_is_sure_if_its_bounds_lie_to_one_side_of_three_percent(bounds, sure):
    assert Finding(Verdict.BALANCED, Evidence.NO_READING, bounds).sure is sure


def test_a_full_charge_without_a_reading_lets_the_best_estimate_decide():
    assert judged(swept(2, deep=True)).verdict == "too_little_evidence"
    found = judged(swept(2, deep=True), anchored_at=NOON)
    assert (found.verdict, found.evidence) == ("balanced", "small_imbalance")


def test_a_green_reading_with_the_lowest_cell_on_the_plateau_proves_nothing():
    found = judged(readings=[reading(200), reading(max_mv=3380, min_mv=3350)])
    assert (found.verdict, found.evidence) == ("too_little_evidence", "low_delta")


def test_one_shallow_sweep_does_not_decide_however_high():
    assert judged(swept(4), anchored_at=NOON).verdict == "too_little_evidence"


def test_sweeps_from_over_90_days_ago_make_no_verdict():
    old = swept(8, deep=True, time=after(-91 * DAY))
    assert judged(old, anchored_at=NOON) == judged()
    near_three = [reading(excess=Excess(2.5, Method.COUNTED, False, None))]
    assert judged(old, near_three).verdict == "too_little_evidence"


def test_the_first_reading_with_single_cells_names_its_extremes():
    readings = [reading(), reading(cells_mv=(3450, 3520, 3420))]
    assert extreme(readings, highest=True) == Extreme(2, 1, 1)
    assert extreme(readings, highest=False) == Extreme(3, 1, 1)


def test_the_bounds_of_an_old_measurement_widen_by_its_drift_once():
    # 2.2 errors are 1.1 points and 90 days drift 1.8, which together make 2.11.
    measured = swept(6, error=0.5, time=after(-90 * DAY))
    assert judged(measured).imbalance == Imbalance(3.8, 6, 8.2)
