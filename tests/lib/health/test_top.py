"""The top and the rest of a watched battery. It has 100 Ah, so 1 A is 0.01 C."""

import pytest

from custom_components.marstek_balance.lib.battery.model import Model
from custom_components.marstek_balance.lib.health import top_watched
from custom_components.marstek_balance.lib.health.reading import Reading
from custom_components.marstek_balance.lib.health.rest import RestWatch, follow_rest
from tests.support.samples import DAY, after, poll, reading

WATCHED = Model(key="watched", name="Watched", cells=16, pack_ah=100, polled=False)


def sample(*args, **values):
    return poll(*args, **{"model": WATCHED} | values)


def charge(max_mv, current, **values):
    """Return a charge whose last sample comes at 100 s."""
    return [sample(90, 3330, current), sample(100, max_mv, current, **values)]


def resting(max_mv=3420, start=102, until=160, **values):
    return [sample(at, max_mv, **values) for at in (*range(start, until, 60), until)]


TOP, CLOUD = charge(3500, 5), charge(3440, 20)


def watched(*polls):
    """Return the watch after these polls, and what came of the last of them."""
    watch = RestWatch()
    for inputs in polls:
        watch, result = follow_rest(watch, inputs.snapshot.active, inputs, top_watched)
    return watch, result


def outcome(*polls):
    return watched(*polls)[1]


def read(*polls):
    return isinstance(outcome(*polls), Reading)


def full(*polls):
    return watched(*polls)[0].full


def test_a_reading_keeps_how_the_charge_ended_and_how_long_the_cells_rested():
    cells = {"cells_mv": (3420, 3400), "cells_at": 175, "temperatures": (18, 24)}
    taken = outcome(*TOP, sample(102, 3430), sample(175, 3420, **cells))
    assert (taken.time, taken.kind, taken.delta_mv) == (after(175), "cut_off", 20)
    assert (taken.end_mv, taken.charge_current, taken.rest_s) == (3500, 5, 75)
    assert (taken.cells_mv, taken.temperature) == ((3420, 3400), 24)


@pytest.mark.parametrize(
    ("current", "soc", "top_mv"),
    [
        (5, 90, 3450),
        (20, None, 3480),
        (80, 90, 3540),
        (20, 99.5, 3480),
        (20, 99.6, 3440),
    ],
)
def test_a_stronger_charge_must_end_higher_unless_the_soc_is_full(current, soc, top_mv):
    assert read(*charge(top_mv, current, soc=soc), *resting())
    assert not read(*charge(top_mv - 1, current, soc=soc), *resting())


@pytest.mark.parametrize(
    ("last_mv", "age_s", "top_mv"),
    [
        (3540, 14 * DAY - 1, 3500),
        (3540, 14 * DAY, 3450),
        (3600, DAY, 3540),
        (3460, DAY, 3450),
        (None, DAY, 3450),
    ],
)
def test_a_charge_far_short_of_a_recent_top_was_cut_short(last_mv, age_s, top_mv):
    readings = {1: reading(at=100 - age_s, end_mv=last_mv)}
    assert read(*charge(top_mv, 5, readings=readings), *resting())
    assert not read(*charge(top_mv - 1, 5, readings=readings), *resting())


def test_the_top_is_remembered_for_two_minutes_while_the_current_dies_away():
    def fading(until):
        tail = resting(3435, until=until, current=2)
        return outcome(*TOP, *tail, *resting(start=until + 2, until=until + 60))

    assert (fading(220).end_mv, fading(220).charge_current) == (3500, 5)
    assert fading(221) is None


def test_a_stop_between_the_top_and_a_later_cloud_forgets_the_top():
    later = (sample(102, 3400, -20), sample(104, 3440, 20))
    assert not read(*TOP, *later, *resting(start=106, until=164))


def test_old_cells_do_not_become_a_top_when_the_current_falls():
    def falls_to_2_a(max_mv, **values):
        fallen = sample(101, max_mv, 2, **values)
        return outcome(*charge(max_mv, 20), fallen, *resting(until=161))

    assert falls_to_2_a(3460).end_mv == 3460
    assert falls_to_2_a(3460, repeated=True) is None
    assert falls_to_2_a(3480, repeated=True).charge_current == 2


def test_a_cell_that_stays_at_3480_mv_without_current_proves_a_full_charge():
    strong = charge(3500, 50)
    assert read(*strong, sample(102, 3480), sample(160, 3420))
    assert not read(*strong, sample(102, 3479), sample(160, 3420))
    assert not full(*strong, sample(102, 3500, repeated=True))
    assert not full(*strong, sample(102, 3480, -5))


@pytest.mark.parametrize(
    ("current", "max_mv", "soc", "proven"),
    [
        (5, 3360, 100, True),
        (5.1, 3360, 100, False),
        (5, 3359, 100, False),
        (5, 3360, 99, False),
    ],
)
def test_a_full_soc_proves_it_once_the_current_has_fallen(current, max_mv, soc, proven):
    assert full(*charge(3400, current), sample(102, max_mv, soc=soc)) is proven


def test_a_pack_is_full_from_the_end_of_its_charge_to_its_reading():
    assert not (full(TOP[0]) or full(*TOP) or full(*CLOUD, *resting()))
    assert full(*TOP, sample(102, 3420))
    assert full(*TOP, sample(102, 3420, -5))
    assert full(*TOP, *resting())
    assert not full(*TOP, *resting(), sample(162, 3420))


def test_a_rest_gives_one_reading():
    assert outcome(*TOP, *resting(), *resting(3410, 162, 220)) is None


def test_cells_that_were_not_being_charged_give_no_reading():
    assert outcome(*charge(3500, 0), *resting(3490)) is None


def test_a_pause_on_the_plateau_is_no_rest_unless_its_values_are_old():
    def rests(charge_mv, rest_mv, age_s=0):
        polls = (*charge(charge_mv, 20, age_s=age_s), sample(102, rest_mv))
        return watched(*polls)[0].rest is not None

    assert rests(3360, 3340) and rests(3340, 3360) and rests(3359, 3359, age_s=61)
    assert not rests(3359, 3359, age_s=60)


@pytest.mark.parametrize(
    ("first_at", "age_s", "due_at"), [(101, 0, 160), (130, 0, 188), (102, 20, 180)]
)
def test_the_cells_must_be_reported_a_minute_into_the_rest(first_at, age_s, due_at):
    stopped = (*TOP, sample(first_at, 3430))
    assert outcome(*stopped, sample(due_at - 1, 3420, age_s=age_s)) is None
    assert outcome(*stopped, sample(due_at, 3420, age_s=age_s)).rest_s == 60


@pytest.mark.parametrize(
    ("polls", "reason"),
    [
        ([sample(102, 3420, -5)], "rest_broken_by_current"),
        ([sample(102, 3420), sample(104, 3420, -5)], "rest_broken_by_current"),
        ([sample(102, 3420), sample(104, 3430, 5)], "rest_broken_by_current"),
        ([sample(102, 3420), sample(193, 3420)], "rest_broken_by_gap"),
    ],
)
def test_a_broken_rest_is_reported_only_if_the_top_was_certain(polls, reason):
    assert (outcome(*TOP, *polls), outcome(*CLOUD, *polls)) == (reason, None)
    assert watched(*TOP, *polls)[0].rest is None


def test_a_rest_outlasts_a_gap_of_90_s():
    assert read(*TOP, sample(102, 3420), sample(192, 3420))


def test_cells_that_have_not_relaxed_after_25_minutes_are_frozen():
    assert outcome(*TOP, *resting(3500, until=1600)) is None
    assert outcome(*TOP, *resting(3500, until=1601)) == "frozen_values"
    assert outcome(*CLOUD, *resting(3440, until=1601)) is None
    late = outcome(*TOP, *resting(3500, until=1598), sample(1600, 3420))
    assert late.rest_s == 1500


def test_cells_need_not_relax_after_a_charger_has_held_their_voltage():
    assert read(*charge(3450, 1), *resting(3450))
    assert not read(*charge(3450, 1.05), *resting(3450))


@pytest.mark.parametrize(
    ("end_mv", "soc", "least_mv"),
    [(3539, 90, 3400), (3540, 90, 3360), (3500, 100, 3360)],
)
def test_only_a_sure_top_may_relax_to_under_the_knee(end_mv, soc, least_mv):
    assert read(*charge(end_mv, 5), *resting(least_mv, soc=soc))
    assert outcome(*charge(end_mv, 5), *resting(least_mv - 1, soc=soc)) is None


@pytest.mark.parametrize(
    ("age_s", "charge_mv", "rest_mv", "taken"),
    [
        (31, 3400, 3430, True),
        (30, 3400, 3430, False),
        (31, 3479, 3429, False),
        (31, 3480, 3400, True),
    ],
)
def test_a_slow_source_may_have_missed_the_top(age_s, charge_mv, rest_mv, taken):
    polls = (*charge(charge_mv, 50, age_s=age_s), *resting(rest_mv))
    assert (read(*polls), full(*polls)) == (taken, taken)


def absorbing(seconds=60, current=5, **values):
    """Return a tail whose last sample comes at 100 s."""
    tail = [sample(at, 3500, current, **values) for at in (100 - seconds, 100)]
    return [sample(30, 3400, 30), *tail]


def loaded(until=280, max_mv=3330, start=102):
    return resting(max_mv, start, until, current=-20)


def test_a_tail_is_read_once_after_three_minutes_of_load():
    taken = outcome(*absorbing(), *loaded())
    assert (taken.kind, taken.max_mv, taken.end_mv) == ("tail", 3500, 3500)
    assert (taken.charge_current, taken.rest_s, taken.excess) == (5, None, None)
    assert outcome(*absorbing(), *loaded(279)) is None
    assert outcome(*absorbing(), *loaded(), sample(282, 3330, -20)) is None


def test_a_pack_that_leaves_its_tail_is_full_and_has_missed_nothing():
    watch, result = watched(*absorbing(), sample(102, 3400, -20))
    assert (watch.full, result) == (True, None)


@pytest.mark.parametrize(
    "polls",
    [
        absorbing(59),
        absorbing(current=5.1),
        absorbing(repeated=True),
    ],
)
def test_a_tail_is_a_minute_of_new_values_under_a_small_current(polls):
    assert outcome(*polls, *loaded()) is None


def test_cells_that_do_not_fall_under_the_load_give_no_tail():
    assert outcome(*absorbing(), *loaded(max_mv=3500)) is None


def test_a_tail_gives_way_to_a_rest_and_waits_while_one_may_come():
    assert outcome(*absorbing(), *resting()).kind == "cut_off"
    assert outcome(*absorbing(), *resting(), *loaded(start=162)) is None
    refill = resting(3420, 200, 400, current=20)
    assert watched(*absorbing(), *loaded(190), *refill)[0].unrested
    assert outcome(*absorbing(), *resting(3500, until=400)) is None
