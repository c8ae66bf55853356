"""Home Assistant's own ways of failing: a broken set-up, and a stalled disk."""

import asyncio
from unittest.mock import patch

from homeassistant.config_entries import ConfigEntryState
from homeassistant.exceptions import HomeAssistantError
import pytest

from tests.storage.test_store import stored
from tests.support.disk import stalled_disk
from tests.support.rig import HOUR, MINUTE, until
from tests.venus.custody.test_control import note_on_disk

STORE = "custom_components.marstek_balance.storage.files"


@pytest.mark.parametrize("error", [ImportError, asyncio.CancelledError])
async def test_a_set_up_that_fails_after_taking_control_hands_back(rig, hass, error):
    battery = await rig.balancing(soc=60)
    await battery.until_phase("approach")
    await battery.unload()
    await asyncio.sleep(2 * MINUTE)

    async def fail(*_):
        await until(lambda: battery.venus.remote, MINUTE)
        raise error

    with patch.object(hass.config_entries, "async_forward_entry_setups", fail):
        await battery.start()
    assert (battery.entry.state, battery.takes) == (ConfigEntryState.SETUP_ERROR, 2)
    assert not battery.venus.remote
    await asyncio.sleep(2 * MINUTE)
    assert (note_on_disk(battery), battery.server.clients) == (None, 0)


async def test_a_stalled_disk_does_not_keep_the_battery(rig):
    battery = await rig.tapering()
    with stalled_disk():
        await battery.until_readings(1)
        await until(lambda: not battery.venus.remote, 30)
    await asyncio.sleep(2 * MINUTE)
    assert (note_on_disk(battery), battery.issues) == (None, set())


async def test_a_stalled_disk_pauses_a_run_within_seconds(rig):
    battery = await rig.balancing(soc=96)
    await battery.until_phase("approach")
    await asyncio.sleep(10)
    with stalled_disk():
        await until(lambda: battery.pack.max_mv >= 3490, HOUR)
        await until(lambda: not battery.venus.remote, 8)
        await until(lambda: battery.reason == "disk_stalled", 5 * MINUTE)
        assert battery.issues == {"store_unwritable"}
        assert battery.written(42020) == [2500]
    await battery.until_phase("rest")
    assert (battery.run_ending, battery.issues) == (None, set())


async def test_a_stop_hands_back_although_the_disk_stalls(rig):
    battery = await rig.tapering()
    with stalled_disk():
        await battery.run_shutdown_jobs()
        assert not battery.venus.remote


async def test_a_late_write_from_before_a_reload_erases_no_note(rig):
    battery = await rig.battery()
    with stalled_disk(writes=1):
        await battery.reload()
        await battery.action("set_power", power=2500, duration=HOUR)
        await asyncio.sleep(20)
    await until(lambda: battery.venus.remote, MINUTE)
    await asyncio.sleep(5)
    await battery.crash()
    await battery.start()
    await until(lambda: not battery.venus.remote, 20)


async def test_a_reload_during_a_stall_loses_no_reading(rig):
    battery = await rig.tapering()
    with stalled_disk():
        await battery.until_readings(1)
        await battery.reload()
        assert len(battery.readings) == 1
    await asyncio.sleep(MINUTE)
    await battery.restart()
    assert len(battery.readings) == 1


async def test_a_late_write_does_not_bring_back_a_removed_battery(rig, hass):
    battery = await rig.battery()
    with stalled_disk():
        removal = asyncio.create_task(
            hass.config_entries.async_remove(battery.entry.entry_id)
        )
        await asyncio.sleep(MINUTE)
    await removal
    await asyncio.sleep(MINUTE)
    assert (battery.disk(), battery.issues) == ({}, set())


@pytest.mark.parametrize("cause", ["newer", "unreadable"])
async def test_readings_that_cannot_be_opened_do_not_block_a_hand_back(rig, cause):
    battery = await rig.tapering()
    await battery.crash()
    readings = battery.file(".readings")
    if cause == "newer":
        readings.write_text('{"version": 99, "data": {}}')
    else:
        readings.mkdir()
    await battery.start()
    await until(lambda: not battery.venus.remote, MINUTE)
    await until(lambda: note_on_disk(battery) is None, 10 * MINUTE, every=5)
    assert battery.entry.state is not ConfigEntryState.LOADED


async def test_a_change_during_a_slow_write_is_not_taken_for_saved(rig):
    battery = await rig.tapering()
    with stalled_disk(".readings"):
        await battery.until_readings(1)
        await battery.action("clear_readings")
    await asyncio.sleep(MINUTE)
    await battery.restart()
    assert battery.readings == []


@pytest.mark.parametrize("failing", ["read", "set_aside"])
async def test_a_store_that_cannot_be_handled_is_kept_and_tried_again(rig, failing):
    battery = await stored(rig, memory=(content := b'{"version": 1, "data": 7}'))
    broken = {
        "read": patch(f"{STORE}.File.async_load", side_effect=HomeAssistantError),
        "set_aside": patch("pathlib.Path.rename", side_effect=PermissionError),
    }
    with broken[failing]:
        await battery.start()
    assert battery.entry.state is ConfigEntryState.SETUP_RETRY
    assert battery.file().read_bytes() == content


async def test_a_storage_folder_that_cannot_be_made_is_a_full_disk(rig):
    battery = await rig.charging()
    with patch(
        "homeassistant.helpers.storage.os.makedirs", side_effect=PermissionError
    ):
        await battery.action("full_charge")
        await asyncio.sleep(5)
        assert (battery.issues, battery.writes) == ({"store_unwritable"}, [])
