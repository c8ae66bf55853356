"""The energy that a battery delivers on its way from full to empty."""

from dataclasses import replace

import pytest

from custom_components.marstek_balance.lib.health.delivery import (
    Delivery,
    Discharge,
    Result,
    count_delivery,
)
from tests.support.samples import DAY, NOON, after, pack, poll

EARLIER = Result(time=after(-DAY), wh=4400, to_soc=12)
OLDEST = Result(time=after(-2 * DAY), wh=4300, to_soc=12)


def sample(at, watts=0, soc=50, max_mv=3300, **values):
    """Return a snapshot. By default the inverter loses a tenth of a discharge."""
    usual = {"battery_w": watts, "ac_w": watts and round(0.9 * watts), "soc": soc}
    return poll(at, max_mv, (watts or 0) / 50, **usual | values).snapshot


def under_way(soc=50, **values):
    """Return a discharge in which 1,000 Wh have been drawn, and 900 Wh delivered."""
    way = Discharge(drawn_wh=1000, delivered_wh=900, soc=soc)
    return Delivery(full_at=NOON, way=way, **values)


def counted(delivery, before, *snapshots, full_at=NOON):
    for now in snapshots:
        delivery = count_delivery(delivery, before, now, after(now.at), full_at)
        before = now
    return delivery


def flows(*snapshots):
    """Return the Wh that the polls add to those drawn, returned and delivered."""
    way = counted(under_way(), *snapshots).way
    return pytest.approx((way.drawn_wh - 1000, way.returned_wh, way.delivered_wh - 900))


def test_a_full_charge_starts_a_new_count_and_keeps_the_results():
    full_at, delivery = after(DAY), under_way(last=EARLIER)
    found = counted(delivery, sample(0), sample(30), full_at=full_at)
    assert found == Delivery(full_at=full_at, way=Discharge(), last=EARLIER)


def test_a_full_charge_that_is_first_heard_of_at_start_up_starts_no_count():
    found = counted(Delivery(), None, sample(0), sample(30, -1000, soc=12))
    assert found == Delivery(full_at=NOON)


def test_a_discharge_is_counted_from_nothing_down_to_the_reserve():
    polls = [sample(72 * n, -2000, soc) for n, soc in enumerate((100, 100, 60, 12))]
    found = counted(Delivery(), *polls)
    assert found.way == Discharge(drawn_wh=80, delivered_wh=72, soc=12, emptied=True)
    assert found.last == Result(time=after(216), wh=72, to_soc=12)


def test_the_power_between_two_polls_is_their_mean():
    assert flows(sample(100, -1000), sample(172, -3000)) == (40, 0, 36)
    assert flows(sample(100, 1000), sample(172, 3000)) == (0, 40, 0)
    assert flows(sample(100, -1000), sample(172, 3000)) == (10, 30, 9)


@pytest.mark.parametrize(
    ("ac_w", "delivered_wh"), [(-800, 16), (None, 20), (-1500, 20), (0, 0), (300, 0)]
)
def test_only_what_leaves_both_the_cells_and_the_inverter_is_delivered(
    ac_w, delivered_wh
):
    polls = (sample(at, -1000, ac_w=ac_w) for at in (0, 72))
    assert flows(*polls) == (20, 0, delivered_wh)


@pytest.mark.parametrize(
    ("returned_wh", "net_wh"), [(0, 900), (250, 675), (1000, 0), (1200, 0)]
)
def test_the_share_that_was_charged_in_between_is_taken_off(returned_wh, net_wh):
    assert (
        Discharge(drawn_wh=1000, returned_wh=returned_wh, delivered_wh=900).net_wh
        == net_wh
    )


def test_the_first_watt_hour_counts():
    assert Discharge(drawn_wh=1, delivered_wh=0.9).net_wh == 0.9


def test_a_count_that_has_just_begun_has_delivered_nothing():
    assert Discharge().net_wh == 0


@pytest.mark.parametrize("returned_wh", [1000, 1200])
def test_a_battery_that_has_got_everything_back_is_full_from_there(returned_wh):
    way = Discharge(drawn_wh=1000, returned_wh=returned_wh, delivered_wh=900, soc=99)
    found = counted(Delivery(full_at=NOON, way=way), sample(0), sample(30, soc=100))
    assert found.way == Discharge(soc=100)


@pytest.mark.parametrize("unusable", [{"watts": None}, {"watts": -1000, "min_mv": 0}])
def test_a_poll_without_power_or_with_impossible_cells_is_skipped(unusable):
    found = counted(under_way(), sample(0, -1000), sample(30, soc=12, **unusable))
    assert found == under_way()


@pytest.mark.parametrize(
    ("values", "empty"),
    [
        ({"soc": 12.1}, False),
        ({"soc": 12}, True),
        ({"soc": 20, "reserve": 20}, True),
        ({"soc": None}, False),
        ({"max_mv": 3000, "min_mv": 2901}, False),
        ({"max_mv": 3000, "min_mv": 2900}, True),
        ({"soc": 12, "others": [pack(number=2, soc=13)]}, False),
        ({"soc": 12, "others": [pack(0, 2900, number=2, soc=30)]}, True),
    ],
)
def test_a_battery_is_empty_with_every_pack_at_the_reserve_or_its_lowest_cell(
    values, empty
):
    found = counted(under_way(), sample(0), sample(30, **values))
    assert (bool(found.last), found.way.emptied) == (empty, empty)


def test_a_new_result_makes_the_last_one_the_one_before():
    delivery = under_way(last=EARLIER, before_last=OLDEST)
    found = counted(delivery, sample(0), sample(30, soc=12))
    assert found.last == Result(time=after(30), wh=900, to_soc=12)
    assert found.before_last == EARLIER


@pytest.mark.parametrize("soc", [11, 13])
def test_what_an_empty_battery_still_delivers_is_added_to_its_result(soc):
    idle = [pack(number=2, soc=soc)]
    polls = (sample(0, -1000), sample(40, -1000, soc=12))
    later = sample(80, -1000, soc, others=idle)
    found = counted(under_way(last=EARLIER), *polls, later)
    assert found.last == Result(time=after(80), wh=920, to_soc=soc)
    assert found.before_last == EARLIER


def test_standby_after_the_end_leaves_the_result_alone():
    ended = counted(under_way(), sample(0), sample(30, soc=12))
    assert counted(ended, sample(30, soc=12), sample(60, -10, soc=11)) == ended


def test_a_charge_of_any_pack_after_the_end_closes_the_count():
    ended = counted(under_way(), sample(0), sample(30, soc=12))
    charging = sample(60, 500, soc=12, others=[pack(number=2, soc=12)])
    assert counted(ended, sample(30, soc=12), charging) == replace(ended, way=None)


@pytest.mark.parametrize(("gap_s", "drawn_wh"), [(90, 25), (91, 0)])
def test_the_power_is_trusted_across_a_minute_and_a_half(gap_s, drawn_wh):
    found = counted(under_way(), sample(100, -1000), sample(100 + gap_s, -1000))
    assert found.way.drawn_wh == pytest.approx(1000 + drawn_wh)


@pytest.mark.parametrize("before", [None, sample(0)])
@pytest.mark.parametrize(("soc", "net_wh"), [(48, 992.16), (50, 900), (52, 807.84)])
def test_two_points_of_soc_across_a_gap_count_at_their_nominal_worth(
    before, soc, net_wh
):
    # Two points are 102.4 Wh, of which nine tenths would have been delivered.
    way = counted(under_way(), before, sample(600, soc=soc)).way
    assert (way.net_wh, way.soc) == pytest.approx((net_wh, soc))


def test_a_point_of_soc_is_worth_more_with_more_packs():
    now = sample(600, soc=49, others=[pack(number=2, soc=49)])
    assert counted(under_way(), None, now).way.net_wh == pytest.approx(992.16)


@pytest.mark.parametrize(
    ("was", "soc"), [(50, 47.9), (50, 52.1), (50, None), (None, 50)]
)
def test_a_count_is_dropped_if_more_may_have_flowed_in_a_gap(was, soc):
    found = counted(under_way(was, last=EARLIER), sample(0), sample(600, soc=soc))
    assert found == Delivery(full_at=NOON, last=EARLIER)


def test_a_gap_is_judged_from_the_last_soc_before_it():
    found = counted(under_way(), sample(0), sample(30, soc=40), sample(600, soc=40))
    assert found.way.net_wh == 900


@pytest.mark.parametrize("at", [30, 600])
def test_a_battery_that_empties_without_showing_any_power_gives_no_result(at):
    delivery = Delivery(full_at=NOON, way=Discharge(soc=13), last=EARLIER)
    found = counted(delivery, sample(0, soc=13), sample(at, soc=12))
    assert found == replace(delivery, way=None)


@pytest.mark.parametrize(
    ("socs", "kept"),
    [
        ((48, 46, 45), True),
        ((48, 46, 44.9), False),
        ((48, 46, 43.9, 43), True),
        ((48, 46, 47, 45), True),
        ((48, 46, 49, 47), False),
        ((48, 46, None, 44, 42, 40, 39), True),
    ],
)
def test_a_count_is_dropped_if_the_soc_sinks_by_over_five_points_at_no_power(
    socs, kept
):
    polls = (sample(30 * n, 0, soc) for n, soc in enumerate((50, *socs)))
    assert (counted(under_way(), *polls).way is not None) is kept


def test_a_power_that_is_stuck_from_the_full_charge_on_drops_the_count():
    polls = [sample(30 * n, 0, 100 - n) for n in range(7)]
    fresh = Delivery(full_at=NOON, way=Discharge(soc=100))
    assert counted(fresh, *polls[:-1]).way
    assert counted(fresh, *polls).way is None


def test_what_standby_takes_between_two_discharges_does_not_add_up():
    polls = (sample(30 * n, -1000 * (n == 5), 50 - n) for n in range(11))
    assert counted(under_way(), *polls).way
