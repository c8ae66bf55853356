from custom_components.marstek_balance.lib.battery.snapshot import InverterState
from custom_components.marstek_balance.lib.health.events import (
    FullConfirmed,
    ReadingMissed,
    ReadingTaken,
)
from custom_components.marstek_balance.lib.health.observation import (
    Observation,
    observe,
)
from custom_components.marstek_balance.lib.health.visit import Visit, track_visit
from custom_components.marstek_balance.lib.venus.models import VENUS_E3
from tests.support.samples import FULL, pack, poll

from .test_rest import KNEE, TOP, resting

READ = Observation(visits={1: Visit(read=True)})


def observed(*polls, seen=None):
    seen, events = seen or Observation(), []
    for inputs in polls:
        seen, news = observe(seen, inputs)
        events += news
    return seen, events


def test_a_visit_ends_once_five_percent_are_used_and_the_knee_is_left():
    def lasts(visit, max_mv=3399, seconds=60, current=0, soc=None):
        now = pack(100 + seconds, max_mv, current, soc=soc)
        return track_visit(visit, pack(100), now, VENUS_E3)

    assert not lasts(Visit(highest_soc=99), soc=94)
    assert lasts(Visit(highest_soc=99), soc=94.1).highest_soc == 99
    assert lasts(Visit(highest_soc=99), 3400, soc=94)
    assert not lasts(Visit(used_percent=4), current=-60)
    assert lasts(Visit(used_percent=3), seconds=600, current=-60).used_percent == 4
    assert lasts(Visit(), seconds=30, current=-60).used_percent == 0.5
    assert lasts(Visit(), current=60, soc=97) == Visit(False, False, 97, 0)
    assert track_visit(Visit(), None, pack(current=-60), VENUS_E3).used_percent == 0


def test_a_visit_gives_one_reading_and_then_misses_none():
    seen, (taken,) = observed(TOP, *resting())
    assert isinstance(taken, ReadingTaken) and seen.outcomes == {1: taken.reading}
    again = (poll(170, 3580, 1), *resting(172), poll(240, 3580, 1), poll(242, 3500, -5))
    assert observed(*again, seen=seen)[1] == []
    assert observed(poll(170, soc=99), poll(172, soc=94), seen=seen)[0].visits == {}
    assert observed(poll(170, soc=99), poll(172, min_mv=0, soc=0), seen=seen)[0].visits


def test_a_visit_without_a_reading_still_gets_one_or_hears_why_not():
    visited = Observation(visits={1: Visit(confirmed_full=True, highest_soc=92)})
    seen, events = observed(TOP, *resting(), seen=visited)
    assert (len(events), seen.visits[1].read, seen.visits[1].highest_soc) == (1, 1, 92)
    missed = observed(TOP, poll(102, 3500, -5), seen=visited)[1]
    assert missed == [ReadingMissed(1, "rest_broken_by_current")]
    assert READ.with_visit(1).with_visit(2).visits == {1: Visit(read=True), 2: Visit()}


def test_frozen_cells_and_an_update_spoil_a_reading_and_the_cold_does_not():
    def events(**values):
        return observed(TOP, *resting(seconds=59), poll(162, 3470, **values))[1]

    assert events(state=InverterState.UPDATE) == [ReadingMissed(1, "firmware_update")]
    assert isinstance(events(temperatures=(-5,))[0], ReadingTaken)
    stepped = (*resting(seconds=14), *resting(117, 45, battery_w=500))
    assert observed(TOP, *stepped)[1] == [ReadingMissed(1, "frozen_values")]


def test_the_bms_is_heard_once_per_charge():
    full = (poll(0, 3450, **FULL), poll(2, 3449, **FULL))
    seen, events = observed(*full, seen=READ)
    assert (events, seen.visits[1].read) == ([FullConfirmed(1)], True)
    again = observed(poll(4, 3460, 1), poll(6, 3450, **FULL), seen=seen)
    assert again[1] == [FullConfirmed(1)]
    assert observed(poll(0, 4000, **FULL))[1] == []


def test_a_pack_that_is_no_longer_read_loses_its_rest():
    def later(charge, at):
        rest = poll(102, 3490)
        return observed(charge, rest, poll(at, number=2, others=rest.snapshot.packs))

    assert later(TOP, 117)[0].resting
    seen, events = later(TOP, 118)
    assert (seen.resting, events) == (False, [ReadingMissed(1, "rest_broken_by_gap")])
    assert later(KNEE, 118)[1] == []
    stale = poll(200, number=2, others=TOP.snapshot.packs)
    assert list(observed(TOP, stale)[0].outcomes) == [2]


def test_only_a_certain_rest_before_a_reading_holds_others_back():
    rest = poll(102, 3490, others=[pack(102, number=2)])
    assert observed(TOP, rest)[0].resting
    assert observed(TOP, rest, seen=Observation().with_visit(1))[0].resting
    assert not observed(KNEE, rest)[0].resting
    assert not observed(TOP, rest, seen=READ)[0].resting


def test_a_reading_is_near_from_a_charge_at_3450_mv_to_the_end_of_the_rest():
    def near(*polls, seen=None):
        return observed(*polls, seen=seen)[0].near_reading(polls[-1].snapshot)

    assert near(poll(0, 3450, 1, others=[pack(number=2)]))
    assert near(KNEE, poll(102, 3440))
    assert not near(poll(0, 3449, 1))
    assert not near(poll(0, 3450))
    assert not near(poll(0, 4000, 1))
    assert not near(KNEE, seen=READ)


def test_our_gentle_charge_makes_frozen_cells_show_sooner():
    def charge_inhibit(setpoint_w, remote=True):
        polls = (
            poll(t, 3400, 7, soc=99, remote=remote, setpoint_w=setpoint_w)
            for t in (0, 60)
        )
        return observed(*polls)[0].charge_inhibit

    assert charge_inhibit(1) == charge_inhibit(500) == "frozen_values"
    assert (
        charge_inhibit(0)
        is charge_inhibit(501)
        is charge_inhibit(95, remote=False)
        is None
    )
