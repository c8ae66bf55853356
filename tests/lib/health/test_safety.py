from custom_components.marstek_balance.lib.battery.snapshot import (
    Alarm,
    InverterState,
    Stops,
)
from custom_components.marstek_balance.lib.health.safety import (
    charge_inhibit,
    check_freeze,
)
from tests.support.samples import FAULT, pack, poll

DOUBTS = (
    ({}, None),
    ({"state": InverterState.UPDATE}, "firmware_update"),
    ({"others": [pack(number=2, bms_version=0)]}, "firmware_update"),
    (FAULT, "fault"),
    ({"alarms": {Alarm("cell_over_voltage", 2, stops=Stops.CHARGE)}}, "fault"),
    ({"alarms": {Alarm("cell_under_voltage", stops=Stops.DISCHARGE)}}, None),
    ({"alarms": {Alarm("cell_low")}}, None),
    ({"max_mv": 4000}, "impossible_values"),
    ({"battery_w": None}, "impossible_values"),
    ({"ac_w": None}, "impossible_values"),
    ({"state": None}, "impossible_values"),
    ({"temperatures": ()}, "impossible_values"),
    ({"temperatures": (0, 55)}, None),
    ({"temperatures": (-0.1, 20)}, "too_cold"),
    ({"temperatures": (20, 55.1)}, "too_hot"),
    ({"state": InverterState.BACKUP}, "backup_in_use"),
    ({"backup_w": 690}, None),
)


def freeze(*polls, trickling=False):
    tracked = None
    for inputs in polls:
        tracked = check_freeze(tracked, inputs.snapshot, trickling=trickling)
    return tracked


def seconds_to_freeze(max_mv, current, every=1, pack_at=lambda _: {}, **how):
    """At 36 A, a hundredth of a percent goes in each second."""
    tracked = None
    for at in range(100, 2100, every):
        values = {"voltage": 54, "soc": 99} | pack_at(at - 100)
        snapshot = poll(at, max_mv, battery_w=54 * current, **values).snapshot
        tracked = check_freeze(tracked, snapshot, **{"trickling": False} | how)
        if charge_inhibit(snapshot, tracked) == "frozen_values":
            return at - 100
    return None


def test_each_doubt():
    for values, reason in DOUBTS:
        assert charge_inhibit(poll(**values).snapshot, None) == reason, values


def test_cells_are_frozen_once_enough_charge_has_not_moved_them():
    assert seconds_to_freeze(3450, 1.9) == 190
    assert seconds_to_freeze(3449, 35) == 515
    assert seconds_to_freeze(3360, 1.9, trickling=True) == 190
    assert seconds_to_freeze(3359, 35, trickling=True) == 515
    assert seconds_to_freeze(3450, 6, every=60) == 60
    assert seconds_to_freeze(3450, 2.5, every=300) == 900
    assert seconds_to_freeze(3450, -20) is None


def test_a_pack_that_shows_the_plateau_bears_its_standing_cells_out():
    def seconds(max_mv, current=19, rises_v=0, soc=lambda at: 80 + at // 190, c=25):
        def pack_at(at):
            voltage = 54 + rises_v * (at >= 100)
            return {"voltage": voltage, "soc": soc(at), "temperatures": (c, 30)}

        return seconds_to_freeze(max_mv, current, pack_at=pack_at, trickling=True)

    assert seconds(3430) == seconds(3449, c=5) == 1895
    assert (seconds(3450, c=5), seconds(3479, current=80)) == (48, 12)
    assert seconds(3400, rises_v=0.02) == 1896
    assert seconds(3431) == seconds(3480, c=5) == 19
    assert seconds(3400, current=26) == 14
    assert seconds(3400, soc=lambda _: 99) == seconds(3400, soc=lambda _: None) == 19
    assert seconds(3400, rises_v=0.03) == 118
    assert seconds(3400, soc=lambda _: 80) == 304
    assert seconds(3330, soc=lambda _: 80) == 948


def test_a_discharge_earns_no_credit_against_a_later_charge():
    tracked = freeze(poll(0, battery_w=-300), poll(60, battery_w=-300))
    assert tracked.charged_percent == 0


def test_cells_are_frozen_when_a_step_in_power_has_not_moved_them():
    def frozen(step_w, seconds):
        stepped = (poll(at, battery_w=100 - step_w) for at in (5, 5 + seconds))
        return freeze(poll(battery_w=100), *stepped).frozen

    assert frozen(400, 30)
    assert not frozen(399, 30)
    assert not frozen(400, 29)


def test_only_a_move_thaws_them():
    frozen = [poll(), poll(1, battery_w=500), poll(31, battery_w=500), poll(40)]
    for unusable in ({"active": None}, {"battery_w": None}, {"min_mv": 0}):
        assert freeze(*frozen, poll(41, 3331, **unusable)).frozen
    for moved in ({"min_mv": 3311}, {"max_mv": 3331, "min_mv": 3310}, {"number": 2}):
        assert not freeze(*frozen, poll(41, **moved)).frozen
