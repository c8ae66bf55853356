from custom_components.marstek_balance.lib.control.trickle import (
    Trickle,
    adjust_trickle,
    start_trickle,
)
from tests.support.samples import pack, poll


def adjusted(times, current, trickle=None, *, may_lower=False, **values):
    trickle = trickle or start_trickle(pack(0, 3500), 0)
    values = {"max_mv": 3500, "voltage": 55, "ac_w": trickle.power_w} | values
    for at in times:
        inputs = poll(at, current=current, **values)
        active = inputs.snapshot.active
        trickle = adjust_trickle(trickle, active, inputs, may_lower=may_lower)
    return trickle


def power(*args, **kwargs):
    return adjusted(*args, **kwargs).power_w


def test_95_w_are_raised_by_the_least_that_makes_the_bms_bleed():
    assert power((8, 11), 1.05) == 95
    assert power((8, 11), 1.04) == 100
    assert power((8, 11), 0.8) == 113
    assert power((8, 11), 0.1) == 125
    assert power((8, 11), 0.1, Trickle(0, 0, 3500, 190)) == 200


def test_the_current_must_have_settled_and_stayed_low():
    assert power((7, 10), 1) == power((8, 10), 1) == 95
    assert power((8, 11, 18, 21), 1) == 102
    assert power((8, 11, 19, 22), 1) == 109
    assert (power((8, 11), 1, ac_w=76), power((8, 11), 1, ac_w=75)) == (102, 95)
    assert adjusted((8, 11), 1.1).changed_at == 0


def test_the_fast_strategy_also_lowers_it():
    assert power((8, 11), 1.17, may_lower=True) == 92
    assert power((8, 11), 1.16, may_lower=True) == power((8, 11), 2) == 95
    assert power((8, 11), 2, Trickle(0, 0, 3500, 71), may_lower=True) == 70
    assert power((8, 11), 2, Trickle(0, 0, 3500, 95, 30), may_lower=True) == 125
    inputs = poll(11, 3500, 2)
    waited = Trickle(0, 0, 3500, off_since=0)
    assert adjust_trickle(waited, inputs.snapshot.active, inputs).power_w == 95


def test_a_cell_that_stalls_for_six_minutes_gets_more():
    assert (power([359], 1.2), power([360], 1.2, max_mv=3503)) == (95, 124)
    assert adjusted([360], 1.2) == Trickle(360, 360, 3500, 95, 29)
    assert adjusted([360], 1.2, max_mv=3496) == Trickle(0, 360, 3496)
    assert power([360], 1.2, ac_w=0) == 95
    assert power([360], 8, Trickle(0, 0, 3500, 95, 350)) == 500


def test_the_extra_ends_where_the_knee_begins():
    def extra(from_mv, to_mv):
        return adjusted([9], 2, Trickle(0, 0, from_mv, 95, 30), max_mv=to_mv).extra_w

    assert [extra(3476, 3480), extra(3475, 3479), extra(3480, 3484)] == [0, 30, 30]


def test_power_that_goes_to_the_backup_socket_flows_while_the_cells_charge():
    assert power((8, 11), 1, ac_w=6, backup_w=70) == 102
    assert power((8, 11), 1, ac_w=5, backup_w=70) == 95
    assert power((8, 11), 0, ac_w=6, backup_w=70) == 95
    assert power((8, 11), 1, ac_w=76, backup_w=-70) == 102
