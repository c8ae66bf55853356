"""The battery and its packs in the device registry."""

from collections.abc import Callable

from homeassistant.auth.models import User
from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import device_registry as dr, entity_registry as er
from homeassistant.helpers.device_registry import DeviceInfo

from ..const import DOMAIN, PAGE_PATH
from ..issues import battery_name
from ..lib.battery.model import Model
from ..lib.battery.snapshot import Snapshot


def identifier(entry: ConfigEntry, pack: int | None = None) -> tuple[str, str]:
    """Return the identifier of the battery, or of one of its packs."""
    return DOMAIN, f"{entry.unique_id}_pack_{pack}" if pack else str(entry.unique_id)


@callback
def async_register_battery(
    hass: HomeAssistant, entry: ConfigEntry, model: Model
) -> None:
    """Register the battery, ahead of the packs that refer to it."""
    dr.async_get(hass).async_get_or_create(
        config_entry_id=entry.entry_id,
        identifiers={identifier(entry)},
        manufacturer=model.manufacturer,
        model=model.name,
        name=entry.title,
        configuration_url=f"homeassistant://{PAGE_PATH}",
    )


@callback
def async_battery_device_id(hass: HomeAssistant, entry: ConfigEntry) -> str | None:
    """Return the battery's device id. A removed battery may still be handed back."""
    registry = dr.async_get(hass)
    device = registry.async_get_device_by_identifier(identifier(entry), entry.entry_id)
    return device.id if device else None


def is_allowed(
    hass: HomeAssistant, user: User, entry: ConfigEntry, permission: str
) -> bool:
    """Return whether a user may read, or control, all of a battery's entities."""
    device_id = async_battery_device_id(hass, entry) or ""
    entities = er.async_entries_for_device(er.async_get(hass), device_id)
    if not entities:
        return user.is_admin
    may = user.permissions.check_entity
    return all(may(entity.entity_id, permission) for entity in entities)


def pack_device(
    hass: HomeAssistant, entry: ConfigEntry, model: Model, pack: int
) -> DeviceInfo:
    """Return the device of a pack."""
    return DeviceInfo(
        identifiers={identifier(entry, pack)},
        manufacturer=model.manufacturer,
        model=model.name,
        translation_key="pack",
        translation_placeholders={"name": battery_name(hass, entry), "pack": str(pack)},
        via_device_id=dr.async_get_device_id_by_identifier(
            hass, identifier(entry), config_entry_id=entry.entry_id
        ),
    )


@callback
def async_rename_devices(
    hass: HomeAssistant, entry: ConfigEntry, pack_name: Callable[[str, int], str]
) -> None:
    """Name the battery after its entry, and its packs after the battery."""
    registry, battery = dr.async_get(hass), battery_name(hass, entry)
    for device in dr.async_entries_for_config_entry(registry, entry.entry_id):
        ((_, key),) = device.identifiers
        _, is_pack, number = key.rpartition("_pack_")
        name = pack_name(battery, int(number)) if is_pack else entry.title
        registry.async_update_device(device.id, name=name)


@callback
def async_show_firmware(hass: HomeAssistant, entry: ConfigEntry, now: Snapshot) -> None:
    """Keep the devices' firmware versions up to date."""
    registry = dr.async_get(hass)
    versions = {identifier(entry): now.firmware} | {
        identifier(entry, pack.number): pack.bms_firmware for pack in now.packs
    }
    for key, version in versions.items():
        device = registry.async_get_device_by_identifier(key, entry.entry_id)
        if device and version and device.sw_version != version:
            registry.async_update_device(device.id, sw_version=version)
