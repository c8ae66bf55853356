"""Laying one cell's curve on another's, on made-up sweeps whose answer is known."""

import math
from unittest.mock import patch

import pytest

from custom_components.marstek_balance.lib.health import alignment
from custom_components.marstek_balance.lib.health.alignment import (
    ANY_LOSS,
    USUAL_LOSS,
    Curve,
)
from custom_components.marstek_balance.lib.health.regression import Value
from custom_components.marstek_balance.lib.health.sweep import Point

NO_LOAD = (0, 0, 0, 0)


def discharge(*cells, percents=range(21), load=lambda _: NO_LOAD):
    """Return the curve of cells that are each a voltage as a function of the charge."""
    return Curve(
        [
            Point(at, load(at), tuple(cell(at) for cell in cells))
            for at in sorted(percents, reverse=True)
        ]
    )


def through(*mv, every=1, **how):
    """Return the curve of two equal cells through these voltages, emptiest first."""
    points = {n * every: each for n, each in enumerate(mv)}
    return discharge(points.get, points.get, percents=points, **how)


def flat(_):
    return 3300


def line(mv_per_percent, lead=0):
    return lambda at: 3200 + mv_per_percent * (at + lead)


def lfp(at):
    """Return a curve with a fall under 30 % and a step about 60 %."""
    return 3310 - 150 * math.exp(-at / 10) + 20 * math.tanh((at - 60) / 5)


def lfp_pair(other, **how):
    return discharge(lfp, other, percents=range(10, 91), **how)


def test_the_last_three_percent_of_a_charge_are_left_out():
    up = [Point(at, NO_LOAD, (3200 + at, 3200 + at)) for at in range(10, 31)]
    charged, discharged = Curve(up), Curve(up[::-1])
    assert (charged.points, charged.rise_mv) == (up[:-3], 17)
    assert (discharged.points, discharged.rise_mv) == (up, 20)
    assert charged.top == discharged.top == 30


@pytest.mark.parametrize(
    ("percent", "mv"),
    [(-1, 3190), (0, 3200), (1, 3210), (3, 3225), (5, 3231), (6, 3232), (7, 3233)],
)
def test_the_curve_runs_straight_between_its_points_and_beyond_its_ends(percent, mv):
    assert through(3200, 3220, 3230, 3232, every=2).mv(percent) == mv


@pytest.mark.parametrize(
    ("seen", "levelled"),
    [
        ((4, 2, 5, 9), [3, 3, 5, 9]),
        ((0, 6, 2, 9), [0, 4, 4, 9]),
        ((0, 5, 7, 0), [0, 4, 4, 4]),
    ],
)
def test_points_that_fall_with_more_charge_are_levelled(seen, levelled):
    curve = through(*seen)
    assert [curve.mv(at) for at in range(4)] == levelled


@pytest.mark.parametrize(
    ("percent", "slope"),
    [(0, 14 / 3.5), (3.5, 14 / 7), (7, 0), (10, 21 / 7), (14, 21 / 3.5)],
)
def test_the_slope_is_taken_over_seven_percent_or_up_to_the_end(percent, slope):
    curve = through(0, *[14] * 12, 35, 35)
    assert curve.slope(percent) == pytest.approx(slope)


@pytest.mark.parametrize(
    ("load", "mv"),
    [
        ((-0.2, 0, 0, 0), 3310),
        ((0, -2, 0, 0), 3312),
        ((0, 0, -2, 0), 3312),
        ((0, 0, 0, -2), 3302),
    ],
)
def test_a_steady_load_is_taken_to_move_the_cells_as_in_a_venus_d(load, mv):
    assert discharge(flat, flat, load=lambda _: load).mv(10) == pytest.approx(mv)


def test_a_changing_load_shows_its_own_overvoltage_which_is_taken_out():
    def c_rate(at):
        return -0.5 if at % 3 else -0.1

    def cell(at):
        return line(2)(at) + 120 * c_rate(at)

    curve = discharge(
        cell, cell, percents=range(0, 60, 2), load=lambda at: (c_rate(at), 0, 0, 0)
    )
    assert [curve.mv(at) for at in (6, 8)] == pytest.approx([3212, 3216], abs=0.1)


@pytest.mark.parametrize(
    ("part", "usual_mv", "doubt_mv"), [(0, 50, 60), (1, 6, 6), (2, 6, 6), (3, 1, 4)]
)
@pytest.mark.parametrize(("slope", "bend_error"), [(0, 0.5), (4.8, 1.3)])
def test_one_blip_of_load_is_weighed_against_the_usual_overvoltage(
    part, usual_mv, doubt_mv, slope, bend_error
):
    # The cells ignore a blip that is as telling as the usual figure: half of it stands.
    blip = 2 * bend_error / doubt_mv

    def load(at):
        return tuple(-blip * (at == 4 and n == part) for n in range(4))

    curve = through(0, 2 * slope, 4 * slope, every=2, load=load)
    assert curve.mv(4) == pytest.approx(4 * slope + blip * usual_mv / 2)


def test_the_cell_that_reaches_the_fall_first_is_furthest_behind():
    cells = (lambda at: lfp(at + 3) - 5, lambda at: lfp(at + 6), lambda at: lfp(at) + 5)
    assert discharge(*cells, percents=range(10, 91, 2)).behind == 2


@pytest.mark.parametrize(("always_low_mv", "behind"), [(7.9, 1), (8.1, 0)])
def test_a_cell_that_is_always_low_counts_half_against_one_that_dips(
    always_low_mv, behind
):
    # The four lowest of twelve points dip by 3 mV, and the four highest rise by 2 mV.
    usual, odd_mv = line(20), {5: -12, 6: 8}
    curve = discharge(
        lambda at: usual(at) - always_low_mv,
        lambda at: usual(at) + odd_mv.get(at, 0),
        lambda at: usual(at) + always_low_mv,
        lambda at: usual(at) - odd_mv.get(at, 0),
        percents=range(12),
    )
    assert curve.behind == behind


def test_of_the_two_extremes_the_first_is_taken_to_be_behind():
    assert lfp_pair(lambda at: lfp(at - 3)).behind == 0


@pytest.mark.parametrize("lead", [-3, 0, 1, 8, 15])
def test_a_lead_is_told_from_a_measuring_error(lead):
    found = lfp_pair(lambda at: lfp(at + lead) + 4).shift(1, 0.3)
    assert (found.lead.mean, found.offset_mv) == pytest.approx((lead, 4), abs=0.1)


@pytest.mark.parametrize(("lead", "loss"), [(0, 6), (5, 6), (2, -6)])
def test_a_lead_that_shrinks_on_the_way_down_is_a_loss_of_capacity(lead, loss):
    found = lfp_pair(lambda at: lfp(at + lead - loss * (90 - at) / 100)).shift(1, 8)
    assert (found.lead.mean, found.loss.mean) == pytest.approx((lead, loss), abs=0.1)


@pytest.mark.parametrize(
    ("allowed", "share"), [(USUAL_LOSS, 0.0232), (ANY_LOSS, 0.944)]
)
def test_a_faint_loss_is_believed_only_of_a_cell_that_may_be_weak(allowed, share):
    # These points give the loss to within 1.95 %, against 0.3 % or 8 % beforehand.
    curve = discharge(
        line(1), lambda at: line(1)(at - (60 - at) / 100), percents=range(0, 61, 10)
    )
    assert curve.shift(1, allowed).loss.mean == pytest.approx(share, rel=5e-3)


def test_a_cell_with_more_resistance_is_not_taken_to_be_behind():
    def c_rate(at):
        return -0.5 if at < 40 or at % 2 else -0.1

    found = discharge(
        lambda at: lfp(at) + 50 * c_rate(at),
        lambda at: lfp(at) + 70 * c_rate(at),
        percents=range(10, 90),
        load=lambda at: (c_rate(at), 0, 0, 0),
    ).shift(1, 0.3)
    # The mean load is 0.375 C.
    assert (found.lead.mean, found.offset_mv) == pytest.approx((0, -7.5), abs=0.05)


def test_a_flat_stretch_says_nothing_of_lead_or_loss():
    found = discharge(flat, lambda _: 3305).shift(1, 2)
    assert (*found.lead, *found.loss) == pytest.approx((0, 15, 0, 2))
    assert found.offset_mv == pytest.approx(5, abs=0.01)


@pytest.mark.parametrize(
    ("load", "doubt_mv"),
    [
        (NO_LOAD, 8),
        # An overvoltage of 25 mV, and of 60 mV without current.
        ((-0.5, 0, 0, 0), math.hypot(8, 0.5 * 30, 0.08 * 25)),
        ((0, -5, -5, 0), math.hypot(8, 0.08 * 60)),
    ],
)
def test_on_a_straight_slope_a_gap_is_shared_between_lead_and_offset(load, doubt_mv):
    # At 1 mV a percent, a lead may well account for 15 mV.
    share = 15**2 / (15**2 + doubt_mv**2)
    curve = discharge(line(1), line(1, 4), percents=range(80), load=lambda _: load)
    found = curve.shift(1, 0.001)
    assert found.lead == pytest.approx((4 * share, doubt_mv * share**0.5), rel=1e-3)
    assert found.offset_mv == pytest.approx(4 * (1 - share), rel=1e-3)


@pytest.mark.parametrize(
    ("slope", "lead", "point_error_mv"),
    [
        (1, 0, math.hypot(1, 0.25)),
        (20, 0, math.hypot(1, 5)),
        (40, 5, math.hypot(1, 10, 12)),
    ],
)
def test_a_point_is_less_sure_where_the_curve_is_steep_and_the_cells_far_apart(
    slope, lead, point_error_mv
):
    # A lead of 5 % is 200 mV, and its highest point has nothing to compare with.
    percents = range(0, 71 if lead else 61, 10)
    found = discharge(line(slope), line(slope, lead), percents=percents).shift(1, 1e4)
    # The loss is the slope of a line through seven depths that are a tenth apart.
    expected = point_error_mv / slope / math.sqrt(0.28)
    assert found.loss.error == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(("scatter_mv", "factor"), [(0.9, 1), (3, 3)])
def test_more_scatter_than_a_millivolt_widens_the_errors(scatter_mv, factor):
    curve = discharge(
        flat, lambda at: 3300 + scatter_mv * (-1) ** at, percents=range(20)
    )
    found = curve.shift(1, 2)
    assert (found.lead.error, found.loss.error) == pytest.approx(
        (15 * factor, 2 * factor)
    )


@pytest.mark.parametrize(
    ("lead", "fitted"), [(-2.1, False), (-1.9, True), (1.9, True), (2.1, False)]
)
def test_a_fit_needs_six_points_within_a_percent_of_the_curve(lead, fitted):
    curve = discharge(line(20), line(20, lead), percents=range(7))
    assert bool(curve.shift(1, 0.3)) is fitted


@pytest.mark.parametrize(
    ("steps", "last"),
    [
        ([(2, 3), (2.1, 3.11), (2.2, 3.2), (9, 9)], (2.2, 3.2)),
        ([(lead, 0) for lead in range(1, 10)], (8, 0)),
    ],
)
def test_a_fit_ends_when_it_moves_by_under_a_fifth_or_after_eight_steps(steps, last):
    curve = lfp_pair(lfp)
    fits = [([Value(each, 1) for each in (*step, 0, 0, 0)], 1) for step in steps]
    with patch.object(alignment, "regress", side_effect=fits):
        found = curve.shift(1, ANY_LOSS)
    assert (found.lead.mean, found.loss.mean) == last
