"""What one sweep says of a pack whose cells are made up, and so known."""

import math
from statistics import median

import pytest

from custom_components.marstek_balance.lib.health.alignment import (
    ANY_LOSS,
    USUAL_LOSS,
    Curve,
)
from custom_components.marstek_balance.lib.health.spread import measure_spread
from custom_components.marstek_balance.lib.health.sweep import Point

DEEP, SHALLOW = range(90, 9, -2), range(90, 39, -2)
# Twelve points each.
OVER_THE_STEP, DOWN_THE_FALL = range(73, 50, -2), range(32, 9, -2)


def rested_mv(soc, step_mv=40):
    """Return a cell that falls by 4 mV a point under 30 %, with a step at 55-70 %."""
    return 3160 + 4 * min(soc, 30) + step_mv * min(max((soc - 55) / 15, 0), 1)


def cell(lead=0, *, lacks=0, off_mv=0, noise_mv=0, step_mv=40):
    """Return a cell's voltage by the pack's SOC. It has its lead at 90 %."""

    def mv(soc):
        own_soc = soc + lead - lacks * (90 - soc) / 100
        return rested_mv(own_soc, step_mv) + off_mv + noise_mv * (-1) ** (soc // 2)

    return mv


def points(*cells, socs=DEEP):
    return tuple(Point(soc, (0,) * 4, tuple(mv(soc) for mv in cells)) for soc in socs)


def spread(*cells, socs=DEEP):
    return measure_spread(points(*cells, socs=socs))


def about(expected):
    return pytest.approx(expected, abs=0.02)


def test_the_imbalance_is_the_distance_from_the_fullest_cell_to_the_emptiest():
    assert spread(cell(3), cell(8), cell(0), cell(5)).imbalance.mean == about(8)


def test_a_cell_that_only_measures_high_is_no_imbalance():
    assert spread(cell(), cell(2, off_mv=5), cell()).imbalance.mean == about(2)


def test_a_sweep_needs_twelve_points():
    cells = (cell(), cell(1), cell())
    assert spread(*cells, socs=OVER_THE_STEP) is not None
    assert spread(*cells, socs=OVER_THE_STEP[1:]) is None
    assert spread(*cells, socs=()) is None


@pytest.mark.parametrize(
    ("rise_mv", "deep"), [(19.9, None), (20, False), (69.9, False), (70, True)]
)
def test_a_sweep_counts_from_a_rise_of_20_mv_and_is_deep_from_70(rise_mv, deep):
    found = spread(*[cell(step_mv=rise_mv)] * 3, socs=SHALLOW)
    assert (found and found.deep) is deep


def test_a_sweep_says_nothing_if_one_cell_is_too_far_ahead_to_overlap():
    assert spread(cell(), cell(20), cell(), socs=DOWN_THE_FALL) is None


@pytest.mark.parametrize(
    ("lead", "socs", "error"),
    [(2, DEEP, 0.5), (8, DEEP, 0.88), (2, SHALLOW, 0.9), (8, SHALLOW, 1.584)],
)
def test_the_least_error_grows_with_the_figure_and_without_the_fall(lead, socs, error):
    found = spread(cell(), cell(lead), cell(), socs=socs)
    assert found.imbalance == about((lead, error))


def test_noise_widens_the_error_to_that_of_the_worse_fit():
    noisy = points(cell(), cell(2, noise_mv=8), cell(1))
    fit = Curve(noisy).shift(0, USUAL_LOSS)
    assert measure_spread(noisy).imbalance.error == fit.lead.error > 1


def test_a_fit_that_is_out_by_more_than_two_points_is_dropped():
    assert 1.7 < spread(cell(), cell(2, noise_mv=12), cell(1)).imbalance.error < 2
    assert spread(cell(), cell(2, noise_mv=15), cell(1)) is None


def test_of_the_extremes_the_lowest_is_never_ahead():
    assert spread(cell(), cell(-2)).imbalance == (0, 0.5)


@pytest.mark.parametrize(
    ("lead", "off_mv", "hidden"),
    [(2, -3, 0), (2, 0, 0), (2, 2, 0.44), (4, 8, 1.76), (2, 10, 0.9)],
)
def test_of_the_extremes_some_measuring_error_is_taken_for_imbalance(
    lead, off_mv, hidden
):
    """That is 0.22 points for each mV, up to 45 % of the lead, and true to 30 %."""
    found = spread(cell(), cell(lead, off_mv=off_mv))
    assert found.imbalance == about((lead + hidden, math.hypot(0.5, 0.3 * hidden)))


def test_a_shallow_sweep_says_nothing_of_capacity():
    found = spread(cell(), cell(lacks=6), cell(), socs=SHALLOW)
    assert found.losses == found.empty_mv == ()


def test_a_deep_sweep_ends_with_each_cell_against_the_median():
    assert spread(cell(8), cell(0), cell(3)).empty_mv == (20, -12, 0)
    assert spread(cell(), cell(lacks=5), cell()).empty_mv == (0, -16, 0)


def test_each_loss_is_against_the_median_of_the_other_cells():
    found = spread(cell(), cell(6, lacks=2), cell(6, lacks=6))
    assert [loss.mean for loss in found.losses] == pytest.approx([-4, -1, 5], abs=0.1)


def test_no_loss_is_surer_than_that_of_the_median_cell():
    swept = points(cell(), cell(8), cell(3))
    fits = [Curve(swept).shift(n, ANY_LOSS).loss.error for n in range(3)]
    errors = [loss.error for loss in measure_spread(swept).losses]
    assert fits[0] < median(fits) < fits[1]
    assert errors == [median(fits), fits[1], median(fits)]


def test_the_extremes_give_one_loss_of_either_sign():
    (lowest,) = spread(cell(lacks=6), cell()).losses
    (highest,) = spread(cell(), cell(6, lacks=6)).losses
    assert (lowest.mean, highest.mean) == pytest.approx((-6, 6), abs=0.5)


def test_the_loss_of_the_extremes_is_less_sure_than_that_of_a_single_cell():
    (extremes,) = spread(cell(), cell(4)).losses
    single = spread(cell(), cell(4), cell()).losses[1]
    assert extremes.error == pytest.approx(1.6 * single.error)


def test_cells_too_far_apart_to_show_their_capacity_still_show_the_imbalance():
    found = spread(cell(), cell(24))
    assert (found.imbalance.mean, found.deep, found.losses) == (about(24), True, ())
