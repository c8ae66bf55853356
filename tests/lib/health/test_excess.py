"""The excess charge, on a made-up knee whose answer is known."""

from dataclasses import replace
import math

import pytest

from custom_components.marstek_balance.lib.health.climb import (
    Climb,
    Point,
    charge_since,
    knee_width,
    track_climb,
)
from custom_components.marstek_balance.lib.health.excess import estimate_excess
from custom_components.marstek_balance.lib.health.lfp import widths_between
from custom_components.marstek_balance.lib.health.reading import Excess
from custom_components.marstek_balance.lib.venus.models import VENUS_E3
from tests.support.samples import pack

RESTED, ON_PLATEAU = pack(0, 3526, min_mv=3400), pack(0, 3553, min_mv=3399)


def knee(width=0.4, behind=0.3, length=0.8, **values):
    """Return a climb in which the lowest cell takes the highest one's path, later."""

    def mv(percent):
        return 3358 + 220 * math.exp((percent - length) / width)

    steps = (length * n / 80 for n in range(81))
    points = tuple(Point(at, mv(at), mv(at - behind)) for at in steps)
    return Climb(points=points, **values)


def climb(*points, **values):
    return Climb(points=tuple(Point(*point) for point in points), **values)


def tracked(*samples, start=None):
    """Return the climb after samples of seconds, current and perhaps a voltage."""
    found, last = start or Climb(), None
    for at, current, *max_mv in samples:
        now = pack(at, *max_mv or [3450], current, min_mv=3370)
        found = found if start and not last else track_climb(found, last, now, VENUS_E3)
        last = now
    return found


def steady(until_s, current=3.6, from_s=0, every_s=20):
    return [(at, current) for at in range(from_s, until_s + 1, every_s)]


def test_points_begin_after_a_minute_of_steady_charge():
    assert tracked(*steady(60), (79, 3.6)).points == ()
    found = tracked(*steady(120))
    assert (found.percent, found.last_point_at) == pytest.approx((0.12, 0.12))
    assert found.polarisation == pytest.approx(math.asinh(3))
    assert len(found.points) == 3
    assert found.points[-1] == pytest.approx((0.172735, 3435.8161, 3355.8161), rel=1e-5)
    assert not found.after_discharge


def test_a_change_of_current_starts_a_new_stretch_and_a_stop_keeps_the_last():
    def stretch_s(current):
        return tracked(*steady(120, 2.7), (140, current)).steady_s

    assert [stretch_s(a) for a in (1.99, 2.01, 3.64, 3.65)] == [0, 120, 120, 0]
    assert len(tracked(*steady(120), (140, 0), (160, 3.6)).points) == 3
    assert len(tracked(*steady(120), (140, 0), *steady(220, from_s=160)).points) == 1
    assert tracked(*steady(120, 1), (140, 0), (160, 1)).steady_s == 0
    assert tracked((0, 1), (20, 1), (40, 1)).steady_s == 20
    assert len(tracked(*steady(120), (165, 3.6)).points) == 4
    assert tracked(*steady(120), (166, 0)) == Climb()
    low = [len(tracked(*steady(120), (140, 3.6, mv)).points) for mv in (3379, 3380)]
    assert low == [1, 4]


def test_polarisation_follows_the_current_with_a_lag():
    found = tracked((100, 0), (125, 7.2))
    assert found.percent == pytest.approx(0.025)
    assert found.polarisation == pytest.approx(math.asinh(3) * (1 - math.exp(-0.1)))
    assert tracked((0, -30), *steady(80, from_s=20)).after_discharge
    for amperes, recovering in ((0.61, True), (0.64, False)):
        assert tracked(*steady(80, amperes)).after_discharge is recovering


def test_points_are_thinned_out_and_bounded():
    assert len(tracked(*steady(161, 3.5, every_s=1)).points) == 21
    assert len(tracked(*steady(161, 3.7, every_s=1)).points) == 26
    assert len(tracked(*steady(12000)).points) == 501


def test_points_tell_nothing_when_stale_or_skewed_by_the_current():
    assert knee(percent=1.2, last_point_at=1, skew_mv=10).usable_points
    assert not knee(percent=1.21, last_point_at=1).usable_points
    assert not knee(skew_mv=10.1).usable_points
    assert tracked(*steady(80, 5)).skew_mv == 10
    close_together = [(0, 20), (20, 20, 3375), *steady(80, 20, from_s=40)]
    assert tracked(*close_together).skew_mv == 5
    assert tracked(*close_together, (90, 0)).skew_mohm == 0.25
    assert tracked(*close_together, (90, -1)).skew_mohm == 2


def test_the_charge_since_the_highest_cell_stood_where_the_lowest_ended():
    assert charge_since(knee()) == (pytest.approx(0.3), True)
    line = ((1, 3400, 0), (2, 3440, 0), (4, 3480, 3410))
    found = [charge_since(climb(*line), lead) for lead in (0, -10, -11, 200)]
    assert found == [(2.75, True), (3, True), (3, False), (0, True)]
    assert charge_since(climb((1, 3400, 0), (2, 3400, 3400))) == (0, True)
    assert charge_since(climb((1, 3400, 0), (2, 3401, 3400))) == (1, True)
    assert charge_since(Climb()) == (0, False)


def test_the_width_is_measured_where_the_delta_clearly_grows():
    def width(*deltas, step_mv=10):
        points = (
            (n, 3500 + n * step_mv, 3500 + n * step_mv - d)
            for n, d in enumerate(deltas)
        )
        return knee_width(climb(*points))

    assert knee_width(knee()) == pytest.approx(0.4)
    assert knee_width(knee(after_discharge=True)) is None
    assert (
        width(8, 16, 32)
        == width(1, 8, 16, 32, step_mv=99)
        == pytest.approx(1 / math.log(2))
    )
    assert width(7, 16, 32) is width(8, 32) is width(10, 10, 14.9) is None
    assert width(10, 10, 15) and not width(10, 10, 90, 8, 8, 8, 8, 8, 8, 15)
    assert width(1, 8, 16, 32, step_mv=30) is None
    assert width(1, 8, 8, 16, 32, step_mv=30) and width(1, 8, 16, 32, step_mv=30.1)


def test_a_lowest_cell_off_the_plateau_gives_a_figure():
    assert estimate_excess(knee(), RESTED, 0.7) == Excess(0.3, "counted", False, 0.4)
    by_table = Excess(round(0.92 * 0.4 * math.log(4), 4), "table", False, 0.4)
    assert estimate_excess(knee(length=0.25), RESTED, None) == by_table
    assert estimate_excess(knee(after_discharge=True), RESTED, 0.4) == by_table
    polarised = estimate_excess(Climb(polarisation=21 / 7.8), RESTED, 0.4)
    assert polarised.percent == round(0.92 * 0.4 * math.log(7), 4)


def test_a_width_outside_what_is_believed_is_not_used():
    widths = (0.199, 0.201, 0.799, 0.801)
    found = [estimate_excess(knee(w), RESTED, 0.5556).knee_width for w in widths]
    assert found == [0.556, 0.201, 0.799, 0.556]


def test_anything_less_gives_a_lower_bound():
    unknown_width = estimate_excess(Climb(), replace(RESTED, max_mv=3565), None)
    assert unknown_width == Excess(round(0.17 * math.log(4), 4), "table", True, None)
    on_plateau = estimate_excess(Climb(), replace(ON_PLATEAU, max_mv=3561), 0.4)
    assert on_plateau == Excess(round(0.34 * math.log(4), 4), "table", True, 0.4)
    line = climb((0, 3400, 0), (2, 3500, 3400))
    assert estimate_excess(line, ON_PLATEAU, None) == Excess(1.8, "counted", True, None)
    assert widths_between(3374, 3300, 3358) == math.log(2)
