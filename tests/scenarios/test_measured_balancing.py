"""Balancing as its owner is told of it: the cost, the measuring, and the outcome."""

import asyncio

from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import device_registry as dr, entity_registry as er
import pytest
from pytest_homeassistant_custom_component.common import MockConfigEntry

from custom_components.marstek_balance.diagnostics import (
    async_get_config_entry_diagnostics,
)
from custom_components.marstek_balance.lib.health import bleed_rate
from simulator import Firmware
from tests.support.publisher import Publisher, rows_of, rows_of_cycle, simulated
from tests.support.rig import HOUR, MINUTE, until

from .test_advice import REAL, advice
from .test_automatic import GRID, meter
from .test_verdict import cycle

NEEDS_DISCHARGE = "Balancing needs a deep discharge - Venus"
NO_GAIN = "Balancing brings no gain - Venus"


async def costly(rig, **kwargs):
    battery = await rig.charging("d", imbalance=8, **REAL | kwargs)
    await battery.until_readings(1)
    await cycle(battery, 2)
    assert advice(battery) == "balance"
    return battery


async def test_one_press_starts_the_way_that_costs_nearly_nothing(rig):
    battery = await costly(rig)
    shown = battery.attributes("advice")
    assert shown["recommended"] == "surplus"
    # A battery that supplies 2 kWh a day does not do so for two weeks.
    assert shown["grid_kwh"] > shown["energy_kwh"] + 1.5 * shown["days"]
    for words in ("assumed", "does not repay", "grid power sensor"):
        assert words in shown["message"]
    with pytest.raises(ServiceValidationError, match="needs a grid power sensor"):
        await battery.call("button", "press", "balance_in_surplus")
    meter(battery)
    await battery.set_options("general", grid_power_entity=GRID)
    await battery.call("button", "press", "balance_in_surplus")
    await battery.until_status("balancing", 5 * MINUTE)
    assert (battery.run["origin"], battery.entry.options["policy"]) == (
        "automatic",
        "sun",
    )
    assert "nearly no energy" in advice(battery, "message")
    assert "go on" in advice(battery, "message")
    await battery.switch("active_balance", False)
    assert "go on" not in advice(battery, "message")


async def test_automatic_balancing_measures_and_gives_up_if_nothing_bleeds(
    rig, hass, monkeypatch
):
    """The benchmark plays this with stretches of their true length."""
    monkeypatch.setattr(bleed_rate, "STRETCH_H", 1)
    monkeypatch.setattr(bleed_rate, "USELESS_MA", 700)
    monkeypatch.setattr(bleed_rate, "WEAKEST_MA", 1500)
    battery = await costly(
        rig,
        firmware=Firmware(bleed_a=0),
        options={"policy": "always", "hours_per_day": 24},
    )
    await battery.call("select", "select_option", "balance_strategy", option="fast")
    battery.venus.sun_w, battery.venus.house_w = 0, 1200
    for _ in range(2):
        before = battery.number("imbalance")
        await until(lambda: battery.reason == "needs_discharge", 5 * HOUR, every=30)
        assert battery.number("imbalance") == pytest.approx(before, abs=0.7)
        shown = battery.attributes("imbalance")
        assert shown["low"] <= 8 <= shown["high"]
        assert "about 15 %" in battery.notifications[NEEDS_DISCHARGE]
        await until(lambda: battery.reason != "needs_discharge", 5 * HOUR, every=30)
        assert NEEDS_DISCHARGE not in battery.notifications
    await until(lambda: battery.run is None, 5 * MINUTE)
    assert (battery.run_ending, battery.venus.remote) == ("no_gain", False)
    assert "does not bleed" in battery.notifications[NO_GAIN]
    assert battery.attributes("bleed_current")["balancer"] == "no_gain"
    found = await async_get_config_entry_diagnostics(hass, battery.entry)
    assert found["bleed_current_ma"][1]["low"] == 0
    battery.dismiss_notifications()
    await battery.restart()
    await battery.switch("active_balance", True)
    await asyncio.sleep(5 * MINUTE)
    assert battery.status == "balancing" and NO_GAIN not in battery.notifications
    assert "expect none" in battery.notifications["Active balancing started - Venus"]


async def watched(hass):
    venus, publisher = simulated(imbalance=8), Publisher(hass)
    rows = rows_of_cycle(venus, every=30)
    battery = await publisher.watch(rows[0], capacity_ah=100)
    await publisher.play(rows)
    assert advice(battery) == "balance"
    return battery, lambda: publisher.play(rows_of(venus, 300, 30))


async def test_a_watched_battery_is_balanced_by_hand_or_through_its_limit(rig, hass):
    battery, play = await watched(hass)
    assert "Begin at 53.5 V" in advice(battery, "message")
    assert hass.states.get(battery.entity_id("active_balance", "switch")) is None
    await battery.set_options(
        "inverter", max_charge_current=50, max_discharge_current=50
    )
    await play()
    assert "Switch on active balancing" in advice(battery, "message")
    await battery.switch("active_balance", True)
    await battery.reload()
    await play()
    assert battery.attributes("charge_voltage_limit")["stage"] == "balancing"
    assert battery.state("active_balance", "switch") == "on"
    await battery.switch("active_balance", False)
    await play()
    assert battery.attributes("charge_voltage_limit")["ended_by"] == "switched_off"


async def test_a_venus_behind_another_integration_is_told_how_to_move_over(rig, hass):
    other = MockConfigEntry(domain="esphome")
    other.add_to_hass(hass)
    device = dr.async_get(hass).async_get_or_create(
        config_entry_id=other.entry_id,
        identifiers={("esphome", "1")},
        name="Marstek Venus E",
    )
    registry = er.async_get(hass)
    entry = registry.async_get_or_create("sensor", "esphome", "1", device_id=device.id)
    registry.async_update_entity(
        entry.entity_id, new_entity_id="sensor.bms_cell_voltage_1"
    )
    battery, _ = await watched(hass)
    assert "choose Reconfigure" in advice(battery, "message")
