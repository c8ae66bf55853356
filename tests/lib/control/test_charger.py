"""The limits for an inverter, from polls that are made up."""

from dataclasses import replace
from datetime import timedelta
import json
from pathlib import Path

import pytest

from custom_components.marstek_balance.lib.battery.snapshot import Objection, Stops
from custom_components.marstek_balance.lib.control.charger.stages import (
    Charger,
    ChargeStage,
)
from custom_components.marstek_balance.lib.control.state import State
from custom_components.marstek_balance.lib.gate.liveness import Silence
from custom_components.marstek_balance.lib.reasons import Reason
from custom_components.marstek_balance.lib.settings import Settings
from custom_components.marstek_balance.lib.venus.models import VENUS_E3
from custom_components.marstek_balance.storage.entry import decode_settings
from custom_components.marstek_balance.storage.formats import MEMORY
from tests.support.samples import (
    DAY,
    HOUR,
    NOON,
    WATCHED,
    after,
    observed_step as step,
    pack,
    poll,
)

RATINGS = {"max_charge_current": 100, "max_discharge_current": 120}
FLOAT = Charger(stage=ChargeStage.FLOAT, reset_at=NOON)


def against(stops):
    return (Objection(Reason.IMPOSSIBLE_VALUES, ("sensor.bms",), stops),)


class Battery:
    """Sixteen cells of 200 Ah, whose first may be apart from the others."""

    def __init__(self, charger=None, model=WATCHED, **options):
        self.state, self.at, self.model = State(charger=charger), 0, model
        self.settings = decode_settings(model, RATINGS | options)

    def show(self, mv=3330, current=0, *, first=None, seconds=0, live=True, **values):
        """Poll for a while, and return both currents and the voltage."""
        end = self.at + seconds
        while self.at <= end:
            cells_mv = (first or mv, *[mv] * 15)
            usual = {
                "min_mv": min(cells_mv),
                "cells_mv": cells_mv,
                "voltage": sum(cells_mv) / 1000,
                "period_s": 5,
                "model": self.model,
            }
            ripple = 0.01 * live * (self.at // 30 % 2)
            inputs = poll(self.at, max(cells_mv), current - ripple, **usual | values)
            self.state = step(self.state, replace(inputs, settings=self.settings)).state
            self.at += 30
        return self.limits

    def miss(self, stops=Stops.NOTHING, *, for_good=False):
        self.state = self.state.without_sight(stops, for_good=for_good)
        return self.limits

    @property
    def limits(self):
        return (found := self.state.regulator.limits) and found[:3]

    @property
    def stage(self):
        return self.state.charger.stage, self.state.charger.ended_by


def test_without_ratings_there_is_no_stage_and_no_limit():
    battery = Battery(FLOAT, max_charge_current=None)
    assert battery.show() is battery.state.charger is None


def test_a_slow_source_gets_less_current_unless_the_pack_is_far_from_full():
    def charge_a(mv, soc, period_s):
        return Battery().show(mv, 20, soc=soc, period_s=period_s)[0]

    assert [charge_a(3350, 90, each) for each in (5, 30, 60)] == [100, 45.6, 26.7]
    assert charge_a(3350, 50, 60) == 100
    # A voltage that may be a full cell's puts the SOC in doubt.
    assert charge_a(3385, 50, 60) == 53.5


def test_without_a_soc_a_discharge_or_a_low_voltage_shows_room():
    slow = {"soc": None, "period_s": 60}
    used, low = Battery(), Battery()
    assert used.show(3300, -40, **slow)[0] == low.show(3290, 10, **slow)[0] == 26.7
    assert used.show(3300, -40, seconds=HOUR, **slow)[0] == 100
    assert low.show(3290, 10, seconds=1200, **slow)[0] == 100


def test_an_unknown_capacity_is_taken_from_the_ratings():
    battery = Battery(model=replace(WATCHED, knows_capacity=False))
    assert battery.show(3350, 5, period_s=60)[0] == 16


def test_a_stop_holds_until_the_cell_has_really_left_the_top():
    battery = Battery()
    assert battery.show(3400, 2, first=3580)[0] == 0
    assert battery.show(3350, first=3420, seconds=HOUR)[0] == 0
    assert battery.show(3300, -60, first=3310, seconds=120)[0] == 0
    assert battery.show(3300, -60, first=3310, seconds=300) == (100, 120, 55.2)


def test_the_discharge_stops_at_2800_mv_until_some_charge_has_gone_in():
    battery = Battery(voltage_curves=False)
    assert battery.show(3200, -5, first=2800, soc=5)[1] == 0
    assert battery.show(3200, first=3000, soc=5, seconds=HOUR)[1] == 0
    assert battery.show(3250, 20, first=3150, soc=5, seconds=900)[1] == 120


@pytest.mark.parametrize(
    ("probes", "amperes"),
    [
        ((-10, 20), (0, 0)),
        ((1, 20), (0, 120)),
        ((2, 20), (12.5, 120)),
        ((5, 20), (50, 120)),
        ((10, 40), (100, 120)),
        ((20, 45), (50, 120)),
        ((20, 50), (25, 60)),
        ((20, 55), (0, 0)),
    ],
)
def test_the_coldest_and_the_warmest_probe_count(probes, amperes):
    charge_a, discharge_a, volts = Battery().show(temperatures=probes)
    assert (charge_a, discharge_a) == amperes
    assert (volts < 16 * 3.33) == (charge_a == 0)


def test_a_stored_curve_of_a_venus_gives_way_but_the_owners_own_does_not():
    def curve(model, **stored):
        return decode_settings(model, stored).charge_temperature_curve

    old = Settings().charge_temperature_curve
    assert curve(VENUS_E3) == old != curve(WATCHED)
    assert curve(WATCHED, charge_temperature_curve=old) == curve(WATCHED)
    assert curve(WATCHED, charge_temperature_curve="< 4: 0") == "< 4: 0"


def test_a_flag_stops_its_direction_even_without_a_temperature():
    assert Battery().show(temperatures=()) is None
    barred = Battery().show(temperatures=(), objections=against(Stops.CHARGE))
    assert barred == (0, 120, 52.7)
    assert Battery().show(objections=against(Stops.DISCHARGE)) == (100, 0, 55.2)


def test_a_bar_without_frost_follows_the_pack_only_if_charge_flows():
    battery, flagged = Battery(), {"objections": against(Stops.CHARGE)}
    assert battery.show(3330, **flagged)[2] == 53.1
    assert battery.show(3280, -20, **flagged)[2] == 53.1
    assert battery.show(3320, 2, **flagged)[2] == 52.8
    assert battery.show(3320)[2] == 55.2


def test_a_collapsed_cell_stops_both_currents():
    collapsed = {"first": 200, "objections": against(Stops.BOTH)}
    assert Battery().show(**collapsed) == (0, 0, None)
    battery = Battery()
    battery.show()
    assert battery.show(**collapsed) == battery.show(**collapsed) == (0, 0, 53.1)


def test_a_cell_that_is_ahead_at_the_start_is_held_before_any_current_flows():
    assert Battery().show(3340, first=3440)[2] == 53.6


def test_wrong_values_stop_both_currents_and_missing_ones_take_the_limits():
    assert Battery().miss(Stops.BOTH) == (0, 0, None)
    battery = Battery(FLOAT)
    assert battery.show() == battery.miss() == (100, 120, 54)
    assert battery.miss(for_good=True) is None
    assert battery.miss(Stops.BOTH, for_good=True) == (0, 0, 53.1)
    assert battery.show() == (100, 120, 54)


def test_a_current_that_could_reach_an_end_unseen_is_stopped_at_the_first_miss():
    filling, emptying, halfway = Battery(), Battery(), Battery()
    filling.show(3380, 80)
    emptying.show(3000, -110, soc=8)
    halfway.show(3340, 80, soc=50)
    assert filling.miss() == (0, 120, 53.2)
    assert emptying.miss() == (100, 0, 55.2)
    assert halfway.miss() == (100, 120, 55.2)


def test_late_cells_stop_a_charge_that_may_have_used_up_the_room():
    def late(unseen, soc=90):
        return Battery().show(3350, 40, unseen_percent=unseen, overdue_s=1, soc=soc)

    assert late(0.2) == late(2, soc=50) == (100, 120, 55.2)
    assert late(0.4) == (0, 120, 53.2)


@pytest.mark.parametrize(
    ("mv", "coarse", "percent"),
    [(3400, False, 1), (3100, True, -1), (3360, False, 2.5), (3200, True, -8)],
)
def test_the_limits_go_when_too_much_has_flowed_unseen_near_a_knee(mv, coarse, percent):
    def limits(unseen):
        battery = Battery(model=replace(WATCHED, coarse=coarse))
        return battery.show(mv, unseen_percent=unseen, overdue_s=1)

    assert limits(percent) and not limits(percent * 1.01)


@pytest.mark.parametrize(("current", "kept"), [(2, False), (0, True), (-2, True)])
def test_values_that_stand_still_during_a_charge_take_the_limits(current, kept):
    battery = Battery()
    limits = battery.show(3290, current, soc=30, seconds=1200, live=False)
    assert bool(limits) == kept
    assert battery.show(3289, 0, soc=30) == (100, 120, 55.2)


def test_a_limit_of_0_that_makes_the_values_stand_still_comes_back():
    battery = Battery()
    assert battery.show(3350, 40, unseen_percent=1, overdue_s=60)[0] == 0
    assert battery.show(3335, seconds=120, live=False) == (100, 120, 55.2)


def test_a_source_without_noise_may_be_silent_for_longer():
    def overdue_s(long_gaps):
        silence, now = Silence(), 0
        for gap_s in [400] * long_gaps + [10] * 40:
            silence.hear(now := now + gap_s)
        steady_s = silence.overdue_s(now + 300, quiet=False)
        for _ in range(1500):
            silence.hear(now := now + 30)
        return steady_s, silence.overdue_s(now + 300, quiet=False)

    assert overdue_s(5) == (280, 240)
    assert overdue_s(15) == (0, 240)


@pytest.mark.parametrize(
    ("mv", "first", "seconds", "reason"),
    [
        (3445, 3455, 900, "level"),
        (3444, 3455, 2 * HOUR, "time_limit"),
        (3400, 3410, 3 * HOUR, "not_reached"),
    ],
)
def test_bulk_ends_by_its_time_at_the_top(mv, first, seconds, reason):
    battery = Battery()
    battery.show(mv, 1, first=first, seconds=seconds - 60)
    battery.show(3320, -40, seconds=120)
    battery.show(3450, 20, seconds=120)
    assert battery.stage == ("bulk", None)
    battery.show(mv, 1, first=first, seconds=60)
    assert battery.stage == ("float", reason)


def test_the_time_at_the_top_begins_anew_once_the_pack_is_used():
    battery = Battery()
    battery.show(3450, seconds=800)
    battery.show(3300, soc=79)
    battery.show(3450, seconds=800)
    assert battery.stage == ("bulk", None)


def test_a_full_pack_goes_to_float_and_stays_beside_one_that_is_cut_off():
    battery, beside = Battery(), {"others": [pack(0, 3255, number=2, soc=20)]}
    battery.show(3450, 1, soc=100, seconds=1200, **beside)
    assert battery.show(3375, soc=100, seconds=HOUR, **beside)[2] == 54


@pytest.mark.parametrize(
    ("kept", "used"),
    [
        ({"soc": 80}, {"soc": 79}),
        ({"mv": 3270, "soc": None}, {"mv": 3269, "soc": None}),
    ],
)
def test_float_ends_once_the_pack_has_been_used_for_a_minute(kept, used):
    battery = Battery(FLOAT)
    battery.show(**used)
    battery.show(seconds=120, **kept)
    assert battery.stage == ("float", None)
    battery.show(seconds=60, **used)
    assert battery.stage == ("bulk", "used")


def test_uneven_cells_end_float_once_a_day():
    battery = Battery(FLOAT)
    battery.show(3370, first=3449, seconds=120)
    assert battery.stage == ("float", None)
    battery.show(3370, first=3450, seconds=120)
    assert battery.stage == ("bulk", "uneven")
    battery.show(3370, first=3450, seconds=3 * HOUR)
    assert battery.stage == ("float", "time_limit")
    battery.at += DAY
    battery.show(3370, first=3450, seconds=120)
    assert battery.stage == ("bulk", "uneven")


def test_a_stage_that_an_earlier_release_stored_goes_on():
    stored = {"stage": "float", "at_top_since": None, "reset_at": NOON.isoformat()}
    memory = MEMORY.decode({"note": None, "agenda": {"charger": stored}})
    assert Battery(memory.agenda.charger).show() == (100, 120, 54)


def test_a_stored_restraint_holds_after_a_start():
    path = Path(__file__).parents[2] / "fixtures/memory_v1_with_a_restraint.json"
    memory = MEMORY.decode(json.loads(path.read_text())["data"])
    battery = Battery(memory.agenda.charger)
    assert battery.show(3350, first=3380, soc=99) == (0, 120, 53.7)
    assert battery.show(3320, -20, soc=70, seconds=120)[0] == 100


def test_float_has_a_time_limit():
    battery = Battery(replace(FLOAT, began=after(-30 * DAY)), resync_days=0)
    battery.show()
    assert battery.stage == ("bulk", "time_limit")


def test_a_correction_without_sun_waits_until_the_pack_has_been_full():
    battery = Battery(replace(FLOAT, reset_at=after(-7 * DAY)))
    assert battery.show()[2] == 56.8
    battery.at += 3 * DAY
    assert battery.show(seconds=60)[2] == 55.2
    assert battery.stage == ("bulk", "expired")
    battery.show(3450, seconds=1000)
    assert battery.stage == ("soc_reset", "due")


@pytest.mark.parametrize("stage", [ChargeStage.SOC_RESET, ChargeStage.READING])
def test_a_higher_charge_ends_when_it_is_switched_off(stage):
    battery = Battery(Charger(stage=stage, reset_at=NOON), resync_days=0)
    assert battery.show()[2] == 55.2
    assert battery.stage == ("bulk", "switched_off")


def test_a_clock_that_was_ahead_does_not_put_a_correction_off():
    battery = Battery(replace(FLOAT, reset_at=NOON + timedelta(days=999)))
    battery.show()
    battery.at += 7 * DAY
    assert battery.show()[2] == 56.8


def test_voltages_that_do_not_fit_the_cells_are_passed_over():
    typed = {"absorption_voltage": 27.6, "float_voltage": 27}
    assert Battery(**typed).show()[2] == 55.2
    assert Battery(FLOAT, **typed).show()[2] == 54


def test_the_polls_are_close_near_either_end():
    def wait_s(*args, **values):
        battery = Battery(max_discharge_current=400)
        battery.show(*args, **values)
        return battery.state.regulator.poll_within_s

    assert wait_s(3310, 50, soc=50) is wait_s(3300, -20) is wait_s(3340, 20) is None
    assert wait_s(3350, 50) == wait_s(3040, -20, soc=10) == 8
    assert wait_s(3380, 80) == 0


@pytest.mark.parametrize(
    ("end", "relaxed"),
    [
        ({"mv": 3400, "current": 2, "first": 3600}, {"mv": 3350, "first": 3420}),
        ({"mv": 3200, "current": -5, "first": 2800}, {"mv": 3200, "first": 3000}),
    ],
)
def test_a_restart_raises_no_limit(end, relaxed):
    battery = Battery()
    stopped = battery.show(**end)
    assert 0 in stopped
    assert Battery(battery.state.charger).show(**relaxed) == battery.show(**relaxed)
