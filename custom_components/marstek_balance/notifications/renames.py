"""Following a battery's name, which the owner can change on its entry or its device."""

from homeassistant.config_entries import (
    SIGNAL_CONFIG_ENTRY_CHANGED,
    ConfigEntry,
    ConfigEntryChange,
)
from homeassistant.core import Event, HomeAssistant, callback
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers.dispatcher import async_dispatcher_connect
from homeassistant.helpers.event import async_track_device_registry_updated_event

from ..display.devices import async_battery_device_id, async_rename_devices
from ..issues import async_rename_issues, battery_name
from .notifier import Notifier


@callback
def async_follow_name(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """Carry a new name over to the devices, notifications and repair issues."""
    notifier, shown = Notifier(hass, entry), (entry.title, battery_name(hass, entry))

    @callback
    def follow(_: Event[dr.EventDeviceRegistryUpdatedData] | None = None) -> None:
        nonlocal shown
        before, shown = shown, (entry.title, battery_name(hass, entry))
        if shown != before:
            async_rename_devices(hass, entry, notifier.pack_name)
            async_rename_issues(hass, entry)
            notifier.async_retitle()

    @callback
    def on_entry_change(_: ConfigEntryChange, changed: ConfigEntry) -> None:
        if changed is entry:
            follow()

    device_id = async_battery_device_id(hass, entry) or ""
    entry.async_on_unload(
        async_track_device_registry_updated_event(hass, device_id, follow)
    )
    entry.async_on_unload(
        async_dispatcher_connect(hass, SIGNAL_CONFIG_ENTRY_CHANGED, on_entry_change)
    )
