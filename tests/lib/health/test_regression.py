"""Least squares with a prior, on cases that can be worked out by hand."""

import math

import pytest

from custom_components.marstek_balance.lib.health.regression import (
    Value,
    combine,
    regress,
)

VAGUE = Value(0, 1e6)


def test_rows_and_a_prior_are_weighed_by_their_errors():
    # Four rows that each say 10 ± 1 are together as sure as the prior.
    (found,), misfit = regress([(1, 10)] * 4, [Value(4, 0.5)])
    assert found == pytest.approx((7, math.sqrt(1 / 8)))
    assert misfit == pytest.approx(3)


def test_a_line_through_scattered_points_has_the_usual_standard_errors():
    (start, slope), misfit = regress([(1, 0, 0), (1, 1, 4), (1, 2, 2)], [VAGUE, VAGUE])
    assert start == pytest.approx((1, math.sqrt(5 / 6)))
    assert slope == pytest.approx((1, math.sqrt(1 / 2)))
    assert misfit == pytest.approx(math.sqrt(2))


def test_two_estimates_combine_alike_in_either_order():
    surer, other = Value(5, 3), Value(30, 4)
    assert combine(surer, other) == pytest.approx((14, 2.4))
    assert combine(other, surer) == pytest.approx((14, 2.4))
