"""Marstek Balance: cell care for Marstek Venus home batteries."""

from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import Platform
from homeassistant.core import HassJob, HomeAssistant
from homeassistant.exceptions import IntegrationError
from homeassistant.helpers import config_validation as cv, device_registry as dr
from homeassistant.helpers.typing import ConfigType

from .config.doubts import async_review_choice
from .const import DOMAIN
from .coordinator import MarstekConfigEntry, MarstekCoordinator
from .display.devices import async_register_battery, identifier
from .entity_source.renames import async_follow_renames
from .lib.words.texts import load_texts
from .notifications.notifier import async_follow_dismissals
from .notifications.renames import async_follow_name
from .panel import async_setup_card
from .runtime.shutdown import (
    async_cancel_follow_up,
    async_hand_back_orphans,
    async_remove_battery,
    async_start_follow_up,
)
from .runtime.sources import async_join_bus
from .services import async_setup_services
from .storage.store import BatteryStore

PLATFORMS = [
    Platform.BINARY_SENSOR,
    Platform.BUTTON,
    Platform.EVENT,
    Platform.SELECT,
    Platform.SENSOR,
    Platform.SWITCH,
]
CONFIG_SCHEMA = cv.config_entry_only_config_schema(DOMAIN)


async def async_setup(hass: HomeAssistant, config: ConfigType) -> bool:
    """Load the texts, register the actions and the card, and follow entities."""
    await hass.async_add_executor_job(load_texts)
    async_follow_dismissals(hass)
    async_setup_services(hass)
    async_setup_card(hass)
    async_follow_renames(hass)
    return True


async def async_setup_entry(hass: HomeAssistant, entry: MarstekConfigEntry) -> bool:
    """Set up a battery, whether or not it answers."""
    await async_hand_back_orphans(hass)
    await async_cancel_follow_up(hass, entry)
    store = BatteryStore.of(hass, entry)
    try:
        await store.async_load()
        async_join_bus(hass, entry)
    except IntegrationError:
        async_start_follow_up(hass, entry, store)
        raise
    coordinator = entry.runtime_data = MarstekCoordinator(hass, entry, store)
    async_register_battery(hass, entry, coordinator.view.model)
    async_follow_name(hass, entry)
    stop = HassJob(coordinator.async_stop)
    entry.async_on_unload(hass.async_add_shutdown_job(stop, True))
    try:
        await coordinator.async_start()
        await hass.config_entries.async_forward_entry_setups(entry, PLATFORMS)
    except BaseException:
        # A failed set-up is never unloaded, and its first poll may have taken control.
        await coordinator.async_stop()
        raise
    async_review_choice(hass, entry)
    return True


async def async_unload_entry(hass: HomeAssistant, entry: MarstekConfigEntry) -> bool:
    """Hand the battery back and unload."""
    await entry.runtime_data.async_stop()
    return await hass.config_entries.async_unload_platforms(entry, PLATFORMS)


async def async_remove_entry(hass: HomeAssistant, entry: MarstekConfigEntry) -> None:
    """Delete what was stored for the battery."""
    await async_remove_battery(hass, entry)


async def async_remove_config_entry_device(
    hass: HomeAssistant, entry: MarstekConfigEntry, device: dr.AnyDeviceEntry
) -> bool:
    """Let the owner delete a pack that is gone."""
    if entry.state is not ConfigEntryState.LOADED:
        return False
    packs = entry.runtime_data.view.report.packs
    present = {identifier(entry, pack) for pack in (None, *packs)}
    if gone := present.isdisjoint(device.identifiers):
        await entry.runtime_data.commands.async_accept_missing_pack()
    return gone
