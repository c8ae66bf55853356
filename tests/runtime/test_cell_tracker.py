"""What the tracker carries from one poll to the next."""

import pytest

from custom_components.marstek_balance.lib.control.inputs import Records
from custom_components.marstek_balance.lib.settings import Settings
from custom_components.marstek_balance.runtime.cell_tracker import CellTracker
from custom_components.marstek_balance.storage.records import Memory
from tests.lib.health.test_delivery import sample, under_way
from tests.support.samples import NOON, after

UNUSABLE = [{"watts": None}, {"watts": -1000, "min_mv": 0}]


def way_after(*snapshots):
    memory = Memory(note=None, delivery=under_way(), packs=[1])
    tracker, records = CellTracker(memory), Records(NOON, {1: NOON}, {}, False)
    for each in snapshots:
        tracker.track(each, Settings(), records, after(each.at))
    return memory.delivery.way


@pytest.mark.parametrize("unusable", UNUSABLE)
def test_the_delivered_energy_is_counted_across_one_unusable_poll(unusable):
    way = way_after(sample(0, -1000), sample(36, **unusable), sample(72, -1000))
    assert way.drawn_wh == pytest.approx(1020)


@pytest.mark.parametrize("unusable", UNUSABLE)
def test_an_hour_of_unusable_polls_is_a_gap_that_drops_the_count(unusable):
    hour = (sample(at, **unusable) for at in range(30, 3600, 30))
    assert way_after(sample(0, -1000), *hour, sample(3600, -1000, soc=30)) is None
