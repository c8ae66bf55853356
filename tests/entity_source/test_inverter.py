"""The limits for the inverter, and the blueprint that passes one on."""

import asyncio
from datetime import timedelta
import json
from pathlib import Path
import shutil

from homeassistant.helpers.json import ExtendedJSONEncoder
from homeassistant.setup import async_setup_component
from homeassistant.util import dt as dt_util
import pytest

from custom_components.marstek_balance.diagnostics import (
    async_get_config_entry_diagnostics,
)
from tests.support.publisher import Publisher, Row, Style, extremes
from tests.support.rig import MINUTE, until

BLUEPRINTS = Path(__file__).parents[2] / "blueprints"
KEYS = ("charge_current_limit", "discharge_current_limit", "charge_voltage_limit")
RATINGS = {"max_charge_current": 60, "max_discharge_current": 100}


async def rated(hass):
    publisher = Publisher(hass)
    battery = await publisher.watch(Row(0, 0, (3330,) * 16, 70), capacity_ah=100)
    assert hass.states.get(battery.entity_id(KEYS[0])) is None
    form = await battery.set_options("inverter", max_charge_current=60)
    assert form["errors"] == {"max_discharge_current": "both_ratings"}
    await battery.set_options(
        "inverter", max_charge_current=60, max_discharge_current=100
    )

    async def limits(mean_mv, ahead_mv=0, current=1, soc=99, seconds=3 * MINUTE):
        rows = [
            Row(
                t,
                current,
                (*[mean_mv - t // 5 % 2] * 15, mean_mv + ahead_mv - t // 5 % 2),
                soc,
            )
            for t in range(0, seconds, 5)
        ]
        await publisher.play(rows)
        return tuple(map(battery.number, KEYS))

    return battery, limits


async def test_the_limits_follow_a_charge(rig, hass, clock):
    battery, limits = await rated(hass)
    assert await limits(3340, soc=70) == (60, 100, 55.2)
    assert await limits(3430, 90) == (2, 100, 54.9)
    assert (await limits(3430, 160))[0] == 0
    assert (await limits(3450, 5, seconds=8 * MINUTE))[2] == 55.2
    assert (await limits(3450, 5, seconds=16 * MINUTE))[2] == 54
    await battery.reload()
    assert await limits(3330, current=-10, soc=80) == (60, 100, 54)
    clock.wall_offset = timedelta(days=7)
    assert (await limits(3325, current=-10, soc=79))[2] == 56.8
    assert (await limits(3550, 5, seconds=17 * MINUTE))[2] == 54
    assert await limits(3050, current=-10, soc=8) == (60, 50, 55.2)
    hass.states.async_set("sensor.bms_cell_voltage_3", "unavailable")
    await until(lambda: {battery.state(key) for key in KEYS} == {"unavailable"}, MINUTE)


async def test_the_blueprint_lowers_at_once_raises_slowly_and_falls_back(rig, hass):
    await hass.async_add_executor_job(
        shutil.copytree, BLUEPRINTS, hass.config.path("blueprints")
    )
    number = {"ccl": {"min": 0, "max": 50, "step": 1, "initial": 50}}
    await async_setup_component(hass, "input_number", {"input_number": number})
    inputs = {"limit": "sensor.limit", "target": "input_number.ccl", "safe_value": 5}
    automation = {
        "use_blueprint": {"path": "marstek_balance/copy_limit.yaml", "input": inputs}
    }
    hass.states.async_set("sensor.limit", "60")
    assert await async_setup_component(hass, "automation", {"automation": automation})

    async def copied(state, seconds=1):
        hass.states.async_set("sensor.limit", state)
        await asyncio.sleep(seconds)
        return float(hass.states.get("input_number.ccl").state)

    def last_set(minutes_ago):
        """States are stamped by the real clock."""
        then = dt_util.utcnow() - timedelta(minutes=minutes_ago)
        hass.states.get("input_number.ccl").last_changed = then

    assert [await copied(state) for state in ("70", "30.9")] == [50, 30]
    last_set(14)
    assert await copied("40") == 30
    assert await copied("unavailable", 31) == 5
    last_set(16)
    assert await copied("70") == 50
    await hass.services.async_call(
        "automation", "turn_off", {"entity_id": "all"}, blocking=True
    )


async def test_steady_cells_keep_the_limits_and_frozen_ones_do_not(rig, hass):
    battery, limits = await rated(hass)
    await limits(3330, current=-2, soc=70)
    await asyncio.sleep(30 * MINUTE)
    assert battery.number(KEYS[0]) == 60
    await limits(3410, current=20, soc=95)
    await asyncio.sleep(4 * MINUTE)
    assert {battery.state(key) for key in KEYS} == {"unavailable"}


@pytest.mark.parametrize(
    ("told", "volts"), [({}, "unavailable"), ({"cell_count": 15}, "51.8")]
)
async def test_no_voltage_is_given_for_a_guessed_number_of_cells(
    rig, hass, told, volts
):
    publisher = Publisher(hass, Style(extremes()))
    battery = await publisher.watch(Row(0, 0, (3330, 3335), 70), **told)
    await battery.set_options(
        "inverter", max_charge_current=60, max_discharge_current=100
    )
    assert [battery.state(key) for key in KEYS] == ["60", "100", volts]


@pytest.mark.parametrize(
    ("typed", "error", "text"),
    [
        (
            {"absorption_voltage": 58.4},
            "voltage_out_of_range",
            "3.40-3.55 V / 54.4-56.8",
        ),
        (
            {"absorption_voltage": 3450},
            "voltage_out_of_range",
            "3.40-3.55 V / 54.4-56.8",
        ),
        ({"float_voltage": 0}, "voltage_out_of_range", "3.30-3.45 V / 52.8-55.2"),
        ({"absorption_voltage": 3.4, "float_voltage": 55}, "float_over_absorption", ""),
    ],
)
async def test_a_voltage_that_makes_no_sense_is_refused(rig, hass, typed, error, text):
    battery, _ = await rated(hass)
    form = await battery.set_options("inverter", **RATINGS, **typed)
    assert form["errors"] == {[*typed][-1]: error}
    assert form["description_placeholders"] == {"text": text}


async def test_the_voltages_are_typed_for_the_pack_or_a_cell(rig, hass):
    publisher = Publisher(hass)
    battery = await publisher.watch(Row(0, 0, (3330,) * 15, 70), capacity_ah=100)
    await battery.set_options(
        "inverter", **RATINGS, absorption_voltage=52.4, float_voltage=3.4
    )
    assert battery.number(KEYS[2]) == 52.4
    await publisher.play(
        [Row(t, 1, (3493 - t // 5 % 2,) * 15, 100) for t in range(0, 20 * MINUTE, 5)]
    )
    shown = hass.states.get(battery.entity_id(KEYS[2]))
    assert float(shown.state) == 51
    stage = {"stage": "float", "previous_stage": "bulk", "ended_by": "level"}
    assert stage.items() <= shown.attributes.items()


async def test_the_diagnostics_hold_the_limits_as_strict_json(rig, hass):
    battery, _ = await rated(hass)
    found = await async_get_config_entry_diagnostics(hass, battery.entry)
    care = json.dumps(found["care"], cls=ExtendedJSONEncoder, allow_nan=False)
    assert json.loads(care)["regulator"]["limits"][:3] == [60, 100, 55.2]


async def test_a_packs_voltage_needs_the_number_of_cells(rig, hass):
    battery = await Publisher(hass, Style(extremes())).watch(Row(0, 0, (3330, 3335)))
    form = await battery.set_options("inverter", **RATINGS, absorption_voltage=55.2)
    assert form["errors"] == {"absorption_voltage": "voltage_of_a_cell"}


async def test_a_charge_near_the_top_is_stopped_before_the_limits_go(rig, hass):
    battery, limits = await rated(hass)
    assert await limits(3390, current=50, soc=95) == (60, 100, 55.2)
    hass.states.async_set("sensor.bms_flow", "unavailable")
    await until(lambda: battery.state(KEYS[0]) == "0", 10)
    await until(lambda: {battery.state(key) for key in KEYS} == {"unavailable"}, MINUTE)


async def test_values_that_freeze_in_a_gentle_charge_take_the_limits(rig, hass):
    battery, limits = await rated(hass)
    await limits(3290, current=2, soc=30)
    await until(lambda: battery.state(KEYS[0]) == "unavailable", 20 * MINUTE)
