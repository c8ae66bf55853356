"""What the sensors spare the recorder, and that they hide nothing by it."""

import asyncio
from itertools import pairwise
import math

from homeassistant.setup import async_setup_component
import pytest

from tests.support.rig import HOUR, MINUTE, until

from .test_link import record_states, watch_plateau

# Each ends at the next update: after three minutes, and after one.
LONGEST_WAIT_S, AT_REST_S = 175, 55
STATUS_CELL = "the status's highest cell"


def truth(view):
    now, pack = view.snapshot, view.trusted
    return {
        "battery_power": now.battery_w,
        "ac_power": now.ac_w,
        "state_of_charge": now.soc,
        "max_cell_voltage": pack.max_mv,
        "min_cell_voltage": pack.min_mv,
        "live_cell_delta": pack.delta_mv,
        STATUS_CELL: pack.max_mv,
    }


def shown(battery, key):
    if key == STATUS_CELL:
        cells = battery.attributes("integration_status")["normal_balance_protection"]
        return round(cells["max_cell_voltage"] * 1000)
    value = battery.number(key)
    return round(value * 1000) if key.endswith("voltage") else value


def allowed(key, true):
    if key.endswith("power"):
        return max(50, 0.04 * abs(true[key]))
    if key in ("state_of_charge", STATUS_CELL):
        return 50 if key == STATUS_CELL else 1
    in_a_knee = true["max_cell_voltage"] >= 3440 or true["min_cell_voltage"] < 3150
    if in_a_knee:
        own_mv = 0 if key == "live_cell_delta" else 10
        return max(own_mv, true["live_cell_delta"] / 10)
    return 5 if key == "live_cell_delta" else 15


class Comparison:
    """Notes the snapshot and the sensors at each update, which the card gets too."""

    def __init__(self, battery):
        self._battery, self.updates = battery, []
        self._coordinator = battery.entry.runtime_data
        self._coordinator.async_add_listener(self._note)

    def _note(self):
        battery, view = self._battery, self._coordinator.view
        if view.trusted:
            true, work = truth(view), view.state.work
            seen = {key: shown(battery, key) for key in true}
            true["phase"], seen["phase"] = work and work.stage.phase, battery.phase
            true["status"] = battery.status
            self.updates.append((battery.hass.loop.time(), true, seen))

    def both(self, key):
        return [(true[key], seen[key]) for _, true, seen in self.updates]

    def check(self):
        assert len(self.updates) > 50
        assert all(true == seen for true, seen in self.both("phase"))
        for key in self.updates[0][2].keys() - {"phase"}:
            self._check_error_and_delay(key)
        for (_, before, _), (_, true, seen) in pairwise(self.updates):
            assert seen["min_cell_voltage"] <= seen["max_cell_voltage"]
            if (before["status"], before["phase"]) != (true["status"], true["phase"]):
                assert seen.items() <= true.items()
        for true, seen in self.both("state_of_charge"):
            assert math.floor(seen) == math.floor(true)
            assert math.ceil(seen) == math.ceil(true)
        for true, seen in self.both("max_cell_voltage"):
            for mv in (3400, 3450, 3480, 3540, 3580):
                assert (seen >= mv) == (true >= mv)
            # Wherever the cell turns, its peak has been shown.
            assert seen >= true or true < 3440
        for true, seen in self.both("min_cell_voltage"):
            assert seen <= true or true >= 3150

    def _check_error_and_delay(self, key):
        right_at = self.updates[0][0]
        for at, true, seen in self.updates:
            assert abs(seen[key] - true[key]) <= allowed(key, true), key
            if seen[key] == true[key]:
                right_at = at
            assert at - right_at < LONGEST_WAIT_S, key


async def test_an_hour_of_watching_adds_few_rows(rig):
    *_, changes = await watch_plateau(rig, "e_v3", 1, 2500)
    assert changes <= 300


@pytest.mark.parametrize("strategy", ["standard", "fast"])
async def test_a_run_shows_its_phases_and_peaks(rig, hass, strategy):
    battery = await rig.balancing(strategy=strategy)
    comparison, states = Comparison(battery), record_states(hass)
    await asyncio.sleep(HOUR)
    comparison.check()
    true, seen = zip(*comparison.both("max_cell_voltage"), strict=True)
    peaks = [
        at
        for at in range(1, len(true) - 1)
        if true[at] >= max(3540, *true[max(at - 5, 0) : at + 5])
    ]
    assert peaks
    assert [seen[at] for at in peaks] == [true[at] for at in peaks]
    if strategy == "standard":
        assert len(states) <= 415


@pytest.mark.parametrize(("model", "packs"), [("e_v3", 1), ("c", 1), ("d", 2)])
async def test_a_restless_home_is_shown_closely_up_to_the_top(rig, model, packs):
    battery = await rig.battery(model, packs=packs, soc=93)
    comparison = Comparison(battery)
    battery.venus.house_w = lambda t: 200 + t % 53 + 1500 * (t % 400 < 70)
    await asyncio.sleep(15 * MINUTE)
    battery.venus.sun_w = lambda t: 2200 - t % 97
    await battery.until_readings(1)
    await asyncio.sleep(10 * MINUTE)
    comparison.check()


async def test_the_lowest_cell_shows_its_trough_near_empty(rig):
    battery = await rig.battery(soc=20)
    comparison = Comparison(battery)
    battery.pack.cells[3].charge_ah *= 0.45
    battery.venus.house_w = lambda t: 700 + t % 53
    await asyncio.sleep(HOUR)
    comparison.check()
    true, seen = zip(*comparison.both("min_cell_voltage"), strict=True)
    assert min(seen) == min(true) < 3150


async def nudged(rig):
    """Return a battery whose power has just moved by less than its noise."""
    battery = await rig.battery(soc=60)
    battery.venus.house_w = 600
    await until(lambda: battery.number("ac_power") == -600, 2 * MINUTE)
    battery.venus.house_w = 620
    coordinator = battery.entry.runtime_data
    await until(lambda: coordinator.view.snapshot.ac_w == -620, MINUTE)
    assert battery.number("ac_power") == -600
    return battery


async def test_a_value_that_has_come_to_rest_shows_within_a_minute(rig):
    battery = await nudged(rig)
    await until(lambda: battery.number("ac_power") == -620, AT_REST_S + 10)


async def test_asking_for_an_update_gives_the_exact_value(rig, hass):
    await async_setup_component(hass, "homeassistant", {})
    battery = await nudged(rig)
    entity = {"entity_id": battery.entity_id("ac_power")}
    await hass.services.async_call("homeassistant", "update_entity", entity)
    await until(lambda: battery.number("ac_power") == -620, 5)


async def test_a_held_value_is_still_reported(rig, hass):
    battery = await nudged(rig)
    before = hass.states.get(battery.entity_id("ac_power")).last_reported
    await asyncio.sleep(35)
    state = hass.states.get(battery.entity_id("ac_power"))
    assert (state.state, state.last_reported > before) == ("-600", True)


async def test_nothing_is_held_across_an_outage(rig):
    battery = await nudged(rig)
    battery.server.faults.silent = True
    await battery.until_status("unreachable")
    assert battery.state("ac_power") == "unavailable"
    battery.server.faults.silent = False
    await battery.until_status("monitoring")
    assert battery.number("ac_power") == -620
