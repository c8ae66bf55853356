"""The table of the upper knee."""

import math

import pytest

from custom_components.marstek_balance.lib.health.imbalance import estimate
from custom_components.marstek_balance.lib.health.lfp import widths_between
from custom_components.marstek_balance.lib.venus.models import VENUS_E3
from tests.support.samples import NOON, reading


def test_each_doubling_of_the_rise_over_the_foot_is_the_same_charge():
    assert widths_between(3390, 3370, 3350) == pytest.approx(math.log(2))
    assert widths_between(3510, 3430, 3350) == pytest.approx(math.log(2))


def test_cells_on_the_plateau_are_not_told_apart():
    assert widths_between(3358, 3300, 3350) == 0
    assert widths_between(3359, 3300, 3350) > 0


def test_an_unmeasured_knee_is_taken_to_be_that_of_a_venus_d():
    """Rises of 280 and 40 mV are 1.95 widths apart, each of 0.38 %."""
    top = reading(max_mv=3638, min_mv=3398)
    assert estimate(None, top, VENUS_E3, NOON).percent == 0.7
