"""Trouble that passes pauses the work, and only what lasts is concluded from."""

import asyncio

from homeassistant.helpers import device_registry as dr
import pytest
from pytest_homeassistant_custom_component.common import async_capture_events

from custom_components.marstek_balance import async_remove_config_entry_device
from tests.support.rig import DOMAIN, HOUR, MINUTE, until

FAULT = "Battery fault - Venus"
FINISHED = "Active balancing finished - Venus"
WAITING = "Waiting for the battery - Venus"


async def start(battery, work):
    if work == "run":
        await battery.switch("active_balance", True)
    else:
        await battery.action("full_charge")
    await asyncio.sleep(30)


@pytest.mark.parametrize("model", ["e_v3", "c", "d"])
@pytest.mark.parametrize("soc", [95.5, 99.3])
async def test_an_idling_inverter_is_not_a_full_battery(rig, model, soc):
    battery = await rig.battery(model, soc=soc)
    await start(battery, "full_charge")
    battery.venus.faults.idle = True
    await asyncio.sleep(17 * MINUTE)
    assert (battery.full_charge_ending, battery.readings) == (None, [])
    assert "inverter is idling" in battery.notifications[WAITING]
    battery.venus.faults.idle = False
    await until(lambda: battery.full_charge_ending, 2 * HOUR, every=10)
    assert (battery.full_charge_ending, len(battery.readings)) == ("full", 1)
    assert battery.pack.true_soc > 99.9
    assert WAITING not in battery.notifications


@pytest.mark.parametrize("phase", ["approach", "charge", "discharge"])
async def test_a_run_waits_for_an_idling_inverter(rig, phase):
    battery = await rig.balancing("c", soc=95.5 if phase == "approach" else 99.5)
    await battery.until_phase(phase)
    battery.venus.faults.idle = True
    await asyncio.sleep(17 * MINUTE)
    if phase == "approach":
        assert battery.written(42021) == []
    battery.venus.faults.idle = False
    await battery.until_phase("rest", 2 * HOUR)
    assert battery.run_ending is None


@pytest.mark.parametrize("work", ["run", "full_charge"])
@pytest.mark.parametrize("model", ["e_v3", "c", "d"])
async def test_a_stored_limit_of_0_is_named(rig, model, work):
    battery = await rig.battery(model, soc=96)
    battery.venus.write(44002, 0)
    await start(battery, work)
    await asyncio.sleep(3 * MINUTE)
    assert "44002" in " ".join(battery.notifications.values())
    await until(lambda: getattr(battery, f"{work}_ending"), HOUR, every=10)
    # A Venus D shows 0 for any limit after a restart.
    expected = "charge_refused" if model == "d" else "charge_capped"
    assert getattr(battery, f"{work}_ending") == expected
    assert battery.written(42021) == battery.written(44002) == []


@pytest.mark.parametrize("model", ["e_v3", "c", "d"])
async def test_a_stored_limit_is_shown(rig, model):
    battery = await rig.battery(model)
    assert battery.limit("discharge")[1] == "maximum"
    battery.venus.write(44003, 600)
    await asyncio.sleep(21 * MINUTE)
    assert battery.limit("discharge") == (600, "stored")


@pytest.mark.parametrize("work", ["run", "full_charge"])
@pytest.mark.parametrize(
    "flag", [{36101: 128}, {36103: 1 << 14}, {34007: 32}, {35100: 5}, {34010: 0}]
)
async def test_a_flag_that_passes_pauses_the_work(rig, flag, work):
    battery = await rig.battery(soc=60)
    await start(battery, work)
    faults = battery.venus.faults
    faults.register_overrides, faults.idle = flag, True
    await asyncio.sleep(30)
    assert not battery.venus.remote
    faults.register_overrides, faults.idle = {}, False
    await asyncio.sleep(50)
    assert not battery.venus.remote
    await until(lambda: battery.venus.ac_w > 900, 4 * MINUTE)
    assert getattr(battery, f"{work}_ending") is None
    assert FAULT not in battery.notifications


@pytest.mark.parametrize("returning", [False, True])
async def test_a_flag_that_lasts_or_keeps_returning_ends_the_run(rig, returning):
    battery = await rig.balancing(soc=20, options={"max_charge_power": 500})
    for _ in range(5):
        assert battery.run_ending is None
        battery.venus.faults.register_overrides = {36101: 128}
        await asyncio.sleep(3 * MINUTE)
        if returning:
            battery.venus.faults.register_overrides = {}
        await asyncio.sleep(4 * MINUTE)
    assert (battery.run_ending, battery.venus.remote) == ("fault", False)
    assert "waveform" in battery.notifications[FINISHED]
    assert "electrician" in battery.notifications[FAULT]


async def test_a_flag_against_discharge_lets_a_charge_go_on(rig):
    battery = await rig.battery(soc=12)
    battery.venus.faults.register_overrides = {34007: 1}
    await asyncio.sleep(MINUTE)
    await start(battery, "full_charge")
    assert battery.venus.ac_w == 1000


async def test_a_flag_against_discharge_pauses_a_discharge(rig):
    battery = await rig.balancing()
    await battery.until_phase("discharge")
    battery.venus.faults.register_overrides = {34007: 64}
    await battery.until_status("balancing_paused", 15)
    assert (battery.reason, battery.venus.remote) == ("fault", False)


@pytest.mark.parametrize(
    ("language", "words"), [("en", "wire"), ("de", "Händler")], ids=["en", "de"]
)
async def test_a_broken_cell_wire_is_told_once(rig, hass, language, words):
    hass.config.language = language
    events = async_capture_events(hass, "marstek_balance_fault")
    battery = await rig.battery()
    battery.venus.faults.register_overrides = {34008: 1 << 14}
    await asyncio.sleep(5 * MINUTE)
    (message,) = battery.notifications.values()
    assert words in message
    await asyncio.sleep(2 * HOUR)
    assert [event.data["faults"] for event in events] == [["cell_wire_break"]]
    assert battery.state("problem", "binary_sensor") == "on"
    battery.venus.faults.register_overrides = {}
    await asyncio.sleep(10 * MINUTE)
    assert battery.notifications == {}


@pytest.mark.parametrize("model", ["e_v3", "c", "d"])
async def test_a_silent_bms_is_no_firmware_update(rig, hass, model):
    events = async_capture_events(hass, "marstek_balance_fault")
    battery = await rig.balancing(model, soc=60)
    battery.venus.faults.bms_silent = True
    await asyncio.sleep(15 * MINUTE)
    assert (battery.run_ending, events, battery.venus.remote) == (None, [], False)
    await asyncio.sleep(2 * HOUR)
    assert battery.reason == battery.run_ending == "bms_silent"
    assert "BMS is silent" in battery.notifications[FAULT]
    assert (battery.state("problem", "binary_sensor"), len(events)) == ("on", 1)


async def test_a_watched_bms_that_is_silent_for_12_hours_is_told_once(rig, hass):
    events = async_capture_events(hass, "marstek_balance_fault")
    battery = await rig.battery()
    battery.venus.faults.bms_silent = True
    await asyncio.sleep(12 * HOUR)
    assert "BMS is silent" in battery.notifications[FAULT]
    assert (battery.reason, len(events), battery.writes) == ("bms_silent", 1, [])


@pytest.mark.parametrize("how", ["offline", "removed"])
async def test_a_missing_pack_is_a_fault(rig, hass, how):
    battery = await rig.battery("d", packs=2)
    if how == "offline":
        battery.venus.packs[1].online = False
    else:
        battery.venus.remove_pack()
    await asyncio.sleep(15 * MINUTE)
    assert "A pack is missing" in battery.notifications[FAULT]
    assert battery.state("problem", "binary_sensor") == "on"
    if how == "removed":
        key = (DOMAIN, f"{battery.entry.unique_id}_pack_2")
        registry, entry = dr.async_get(hass), battery.entry
        device = registry.async_get_device_by_identifier(key, entry.entry_id)
        assert await async_remove_config_entry_device(hass, entry, device)
        await asyncio.sleep(MINUTE)
        assert battery.state("problem", "binary_sensor") == "off"
