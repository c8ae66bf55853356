from custom_components.marstek_balance.lib.health.events import (
    FullConfirmed,
    ReadingMissed,
    ReadingTaken,
)
from tests.support.samples import WATCHED, poll

from .test_observation import READ, observed


def watched(*args, **values):
    return poll(*args, model=WATCHED, **values)


STOPPED = (watched(0, 3500, 5), watched(10, 3550, 5), watched(20, 3450))


def test_the_end_of_a_charge_at_the_top_is_reported_as_full_and_then_read():
    seen, events = observed(*STOPPED)
    assert (seen.resting, events) == (True, [FullConfirmed(1)])
    seen, (taken,) = observed(watched(80, 3440), seen=seen)
    assert isinstance(taken, ReadingTaken)
    assert (taken.reading.max_mv, seen.visits[1].read) == (3440, True)


def test_a_broken_rest_is_reported():
    _, events = observed(*STOPPED, watched(30, 3400, -20))
    assert events == [FullConfirmed(1), ReadingMissed(1, "rest_broken_by_current")]


def test_a_visit_lasts_until_the_pack_has_been_used():
    def visits(soc):
        return observed(watched(soc=100), watched(9, soc=soc), seen=READ)[0].visits

    assert (list(visits(96)), list(visits(95))) == ([1], [])


def test_a_reading_is_near_from_a_charge_at_3400_mv():
    def near(max_mv):
        inputs = watched(0, max_mv, 5)
        return observed(inputs)[0].near_reading(inputs.snapshot)

    assert (near(3399), near(3400)) == (False, True)
