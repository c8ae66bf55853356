"""The estimate of the excess against the truth, over curves and ways of charging.

The estimate's figures come from the fitted curve. Its method was also tried on the
steep, gentle and slowly relaxing ones, and never on the narrow and the wide one. Each
has an exponential knee, as the table assumes; a real cell may not.
"""

from itertools import product

import pytest

from simulator.curves import FITTED
from tests.scenarios.test_excess import CHARGES, OTHER_CURVES, check, estimates

CURVES = {"fitted": FITTED, **OTHER_CURVES}
IMBALANCES = (0.15, 0.25, 0.35, 0.5, 0.75, 1.5, 3)


@pytest.mark.parametrize("curve", CURVES)
def test_excess(row, curve):
    found = [
        estimate
        for model, imbalance, charge in product(("e_v2", "d"), IMBALANCES, CHARGES)
        for estimate in estimates(model, CURVES[curve], imbalance, charge)
    ]
    columns = {"Curve": curve}
    for name, bound in (("Figures", False), ("Lower bounds", True)):
        ratios = [r for reading, r in found if reading.excess.lower_bound is bound]
        columns[name] = f"{len(ratios)}: {min(ratios):.2f}-{max(ratios):.2f}"
    row("Excess charge over the truth", columns)
    for reading, ratio in found:
        check(reading, ratio)
