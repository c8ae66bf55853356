"""Recording a pack's way down or up."""

import math

import pytest

from custom_components.marstek_balance.lib.health.sweep import (
    Point,
    Sweep,
    add_sample,
    move,
    rescale,
)

CELLS = (3300, 3310)
DOWN, UP = Sweep(direction=-1), Sweep(direction=1)


def moved(sweep, *steps):
    """Return the sweep after these steps in percent, each at 0.5 C."""
    for percent in steps:
        sweep = move(sweep, percent, math.copysign(0.5, percent), 72 * abs(percent))
    return sweep


def sampled(sweep, *steps):
    for percent in steps:
        sweep = add_sample(moved(sweep, percent), CELLS)
    return sweep


def percents(sweep):
    return [point.percent for point in sweep.points]


@pytest.mark.parametrize("way", [1, -1])
def test_the_first_eight_percent_only_show_the_direction(way):
    assert not moved(Sweep(), 7.9 * way).turned
    first = sampled(Sweep(), 4 * way, 4 * way)
    assert (first.turned, first.points) == (True, ())
    assert percents(sampled(first.next_sweep(), 2 * way)) == [10 * way]


@pytest.mark.parametrize("way", [1, -1])
def test_a_sweep_turns_eight_percent_back_from_where_it_got_furthest(way):
    far = sampled(Sweep(direction=way), 20 * way, 10 * way)
    assert not moved(far, -4 * way, -3.9 * way).turned
    back = moved(far, -4 * way, -4 * way)
    assert back.turned
    assert back.next_sweep() == Sweep(22 * way, back.load, -way, 22 * way)


def test_a_sweep_that_ends_without_a_turn_leaves_the_direction_open():
    ended = sampled(DOWN, -20, 3)
    assert ended.next_sweep() == Sweep(-17, ended.load, 0, -17)


def test_only_new_ground_is_recorded():
    assert percents(sampled(DOWN, -0.5)) == [-0.5]
    assert percents(sampled(DOWN, -10, 6, -2, -2, -4)) == [-10, -12]


@pytest.mark.parametrize(("c_rate", "count"), [(-0.01, 1), (0, 0), (0.01, 0)])
def test_cells_are_recorded_only_while_the_current_flows_the_sweeps_way(c_rate, count):
    assert len(add_sample(move(DOWN, -1, c_rate, 72), CELLS).points) == count


def test_single_cells_and_extremes_are_not_mixed():
    sweep = moved(sampled(DOWN, -2), -2)
    assert add_sample(sweep, (3300, 3305, 3310)) == sweep


def test_samples_are_averaged_into_a_point_for_each_one_and_a_half_percent():
    sweep = UP
    for percent, c_rate, mv in ((0.25, 0.1, 3300), (0.25, 0.2, 3303), (0.7, 0.6, 3312)):
        sweep = add_sample(move(sweep, percent, c_rate, 30), (mv, mv + 10))
    (point,) = sweep.points
    assert (point.percent, point.load[0]) == pytest.approx((0.65, 0.3))
    assert (point.cells_mv, point.samples) == ((3305, 3315), 3)
    assert percents(sampled(UP, 1.25, 0.25, 1.25, 0.25)) == [1.25, 2.125, 3]


def test_an_endless_sweep_forgets_its_oldest_points():
    sweep = sampled(UP, *[1.5] * 310, 0.5)
    assert (len(sweep.points), sweep.points[0].percent) == (300, 16.5)


def test_the_overvoltage_builds_up_at_three_speeds():
    """A step to 1 C, which is 50 times the C-rate from which it saturates."""
    c_rate, *relaxations = move(Sweep(), 2, 1.1, 72).load
    shares = [1 - math.exp(-72 / seconds) for seconds in (40, 250, 1000)]
    assert c_rate == 1.1
    assert relaxations == pytest.approx([math.asinh(50) * share for share in shares])


def test_the_overvoltage_fades_at_rest():
    rested = move(Sweep(load=(1, 2, 3, 4)), 0, 0, 250)
    assert rested.load == pytest.approx(
        (0, 2 * math.exp(-6.25), 3 / math.e, 4 * math.exp(-0.25))
    )


def test_half_the_capacity_doubles_the_charge_and_the_c_rate():
    sweep = Sweep(-9, direction=-1, furthest=-10, points=(Point(-10, (-1, 2), CELLS),))
    assert rescale(sweep, 2) == Sweep(
        -18, direction=-1, furthest=-20, points=(Point(-20, (-2, 2), CELLS),)
    )


def test_points_that_a_larger_capacity_brings_together_are_merged_by_their_samples():
    points = (Point(1, (0,), (3300,), 2), Point(2, (0,), (3310,), 3))
    (merged,) = rescale(Sweep(points=points), 0.5).points
    assert merged == Point(pytest.approx(0.8), (0,), (3306,), 5)
