"""Home Assistant's own ways of failing: a broken set-up, and a stalled disk."""

import asyncio
from contextlib import contextmanager
from unittest.mock import patch

from homeassistant.config_entries import ConfigEntryState
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers.storage import Store
import pytest

from .rig import DOMAIN, HOUR, MINUTE, until
from .test_control import note_on_disk
from .test_store import stored

STORE = "custom_components.marstek_balance.store"


@contextmanager
def stalled_disk(suffix=""):
    """Hold up our writes to files with this ending, for the length of the block."""
    write, freed = Store._async_write_data, asyncio.Event()

    async def stalling(store, data):
        if store.key.startswith(DOMAIN) and store.key.endswith(suffix):
            await freed.wait()
        await write(store, data)

    with patch.object(Store, "_async_write_data", stalling):
        try:
            yield
        finally:
            freed.set()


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


async def test_a_stalled_disk_ends_a_run_that_cannot_note_its_next_power(rig):
    battery = await rig.balancing(soc=96)
    await battery.until_phase("approach")
    await asyncio.sleep(10)
    with stalled_disk():
        await until(lambda: battery.run_ending, HOUR)
        assert (battery.run_ending, battery.venus.remote) == ("storage_failed", False)
    assert len(battery.written(42020)) == 1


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
        "read": patch(f"{STORE}._File.async_load", side_effect=HomeAssistantError),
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
