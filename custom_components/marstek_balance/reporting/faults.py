"""Telling the owner of a fault that lasts: what it is, and what to do."""

from collections.abc import Collection

from homeassistant.const import ATTR_CONFIG_ENTRY_ID, ATTR_DEVICE_ID, ATTR_NAME

from ..battery.snapshot import Alarm
from ..const import EVENT_FAULT
from .devices import async_battery_device_id
from .notifications import Notifier


def name_faults(faults: Collection[Alarm], notifier: Notifier) -> str:
    """Return the faults in words."""
    return "; ".join(map(notifier.alarm, sorted(faults)))


def announce_faults(faults: Collection[Alarm], notifier: Notifier) -> None:
    """Show one notification for all of a battery's faults, and fire their event."""
    hass, entry, text = notifier.hass, notifier.entry, notifier.text
    names = name_faults(faults, notifier)
    remedies = [text(key) for key in dict.fromkeys(map(_remedy, sorted(faults)))]
    notifier.async_notify("fault", *remedies, faults=names)
    opening = text("fault_message", faults=names).replace("**", "")
    data = {
        ATTR_CONFIG_ENTRY_ID: entry.entry_id,
        ATTR_DEVICE_ID: async_battery_device_id(hass, entry),
        ATTR_NAME: entry.title,
        "faults": sorted({fault.name for fault in faults}),
        "title": text("fault_title", name=entry.title),
        "message": " ".join([opening, *remedies]),
    }
    hass.bus.async_fire(EVENT_FAULT, data)


def _remedy(fault: Alarm) -> str:
    if fault.name.startswith("grid_"):
        return "fault_remedy_grid"
    if fault.name.endswith(("_too_cold", "_too_hot")):
        return "fault_remedy_temperature"
    if fault.name == "pack_offline":
        return "fault_remedy_pack"
    return "fault_remedy_restart" if fault.passes else "fault_remedy_dealer"
