"""What the estimators carry from one poll to the next."""

from dataclasses import replace

import pytest

from custom_components.marstek_balance.lib.health.analyzer import Analyzer
from custom_components.marstek_balance.lib.health.estimators import Estimators
from custom_components.marstek_balance.lib.health.reading import Excess
from custom_components.marstek_balance.lib.health.record import HealthRecord
from tests.lib.health.test_delivery import sample, under_way
from tests.support.samples import NOON, after, reading

from . import test_rest as polled, test_top as watched

UNUSABLE = [{"watts": None}, {"watts": -1000, "min_mv": 0}]


def way_after(*snapshots):
    record = HealthRecord(delivery=under_way(), confirmed_full={1: NOON})
    analyzer = Analyzer(snapshots[0].model, NOON, record=record)
    for each in snapshots:
        analyzer.take(each, after(each.at))
    return record.delivery.way


def excess_after(*polls):
    analyzer = Analyzer(polls[0].snapshot.model, NOON)
    for each in polls:
        analyzer.observe(each)
    return analyzer.history.readings[-1].excess


def test_a_watched_excess_needs_a_capacity_fine_values_and_under_two_minutes_of_rest():
    def excess(**model):
        rest = watched.resting(model=replace(watched.WATCHED, **model))
        return excess_after(*watched.TOP, *rest)

    assert excess() and not (excess(knows_capacity=False) or excess(coarse=True))
    slow = (*watched.TOP, *watched.resting(until=159))
    assert excess_after(*slow, watched.sample(219, 3420))
    assert not excess_after(*slow, watched.sample(220, 3420))


@pytest.mark.parametrize(
    ("top", "resting"), [([polled.TOP], polled.resting), (watched.TOP, watched.resting)]
)
def test_a_reading_carries_the_width_of_the_knee_on(top, resting):
    before = reading(excess=Excess(1, "table", False, 0.4))
    assert excess_after(*top, *resting(readings={1: before})).knee_width == 0.4
    assert excess_after(*top, *resting(readings={1: reading()})).knee_width is None


def test_the_climb_is_counted_from_one_new_report_to_the_next():
    def percent(*polls):
        estimators = Estimators()
        for each in (watched.sample(100, 3400, 36), *polls):
            estimators.follow_climbs(each)
        return estimators._climbs[1][0].percent

    old = watched.sample(110, 3400, 36, repeated=True)
    assert percent(old) == 0
    assert percent(old, watched.sample(120, 3410, 36)) == pytest.approx(0.2)


@pytest.mark.parametrize("unusable", UNUSABLE)
def test_the_delivered_energy_is_counted_across_one_unusable_poll(unusable):
    way = way_after(sample(0, -1000), sample(36, **unusable), sample(72, -1000))
    assert way.drawn_wh == pytest.approx(1020)


@pytest.mark.parametrize("unusable", UNUSABLE)
def test_an_hour_of_unusable_polls_is_a_gap_that_drops_the_count(unusable):
    hour = (sample(at, **unusable) for at in range(30, 3600, 30))
    assert way_after(sample(0, -1000), *hour, sample(3600, -1000, soc=30)) is None
