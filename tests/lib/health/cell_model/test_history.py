"""The monthly capacity, and the loss in a year."""

from datetime import timedelta
import math
from random import Random

from custom_components.marstek_balance.lib.health.cell_model.evidence import Month
from custom_components.marstek_balance.lib.health.cell_model.history import (
    add_month,
    yearly_loss,
)
from tests.support.samples import NOON


def months(count, loss=0, seed=0):
    random = Random(seed)
    return [
        Month(
            NOON + timedelta(days=30.4 * n),
            100
            - loss * n / 12
            + math.sin(seed + n * math.pi / 6)
            + random.gauss(0, 0.5),
            1.7,
        )
        for n in range(count)
    ]


def test_one_point_is_kept_for_each_month_of_thirty_years():
    kept = ()
    for week in range(31 * 53):
        kept = add_month(kept, Month(NOON + timedelta(weeks=week), week, 1))
    assert len(kept) == 360 and kept[-1].ah == week
    earlier = Month(kept[5].time, -1, 1)
    assert add_month(kept, earlier) == (*kept[:5], earlier, *kept[6:])


def test_the_loss_is_given_after_six_months():
    assert yearly_loss(months(6)) is None and yearly_loss(months(7))


def test_noise_and_the_seasons_give_no_trend():
    found = [yearly_loss(months(n, seed=s)) for s in range(20) for n in (7, 12, 24)]
    assert all(each.low < 0 < each.high for each in found)


def test_a_steady_loss_shows_within_two_years():
    found = yearly_loss(months(24, loss=2.5))
    assert 1.5 < found.low < 2.5 < found.high < 3.5
