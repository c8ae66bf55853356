"""Noticing that a watched battery is a Venus, which could be connected directly."""

from homeassistant.core import HomeAssistant
from homeassistant.helpers import device_registry as dr, entity_registry as er

from ..lib.gate.setup import Setup

_VENUS_INTEGRATION = "marstek_modbus"


def is_a_venus(hass: HomeAssistant, setup: Setup | None) -> bool:
    """Return whether the cells' integration or device says so."""
    entry = setup and er.async_get(hass).async_get(setup.cell_entities[0])
    if not entry:
        return False
    device = dr.async_get(hass).async_get(entry.device_id or "")
    facts = (getattr(device, each, "") for each in ("manufacturer", "model", "name"))
    words = " ".join(filter(None, (*facts, entry.original_name))).lower()
    # Victron's system is called Venus too, and Marstek makes other batteries.
    venus = "venus" in words and ("marstek" in words or "hame" in words)
    return venus or entry.platform == _VENUS_INTEGRATION
