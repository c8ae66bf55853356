"""Following the watched entities when they are renamed."""

import asyncio

from homeassistant.config_entries import ConfigEntry, ConfigEntryState
from homeassistant.core import Event, HomeAssistant, callback
from homeassistant.helpers import entity_registry as er

from ..const import DOMAIN
from ..storage.entry import setup_of

# Renaming a device renames its entities one by one. One reload serves them all.
_GATHER_S = 0.5


@callback
def async_follow_renames(hass: HomeAssistant) -> None:
    """Listen for all entries, since one that is reloading would miss a rename."""
    waiting: set[str] = set()

    async def reload(entry: ConfigEntry) -> None:
        await asyncio.sleep(_GATHER_S)
        waiting.discard(entry.entry_id)
        if entry.state is not ConfigEntryState.NOT_LOADED:
            hass.config_entries.async_schedule_reload(entry.entry_id)

    @callback
    def on_registry(event: Event[er.EventEntityRegistryUpdatedData]) -> None:
        if event.data["action"] != "update" or "old_entity_id" not in event.data:
            return
        old, new = event.data["old_entity_id"], event.data["entity_id"]
        for entry in hass.config_entries.async_entries(DOMAIN):
            if (setup := setup_of(entry.data)) is None or old not in setup.entities:
                continue
            data = {key: _renamed(value, old, new) for key, value in entry.data.items()}
            hass.config_entries.async_update_entry(entry, data=data)
            if entry.entry_id not in waiting:
                waiting.add(entry.entry_id)
                hass.async_create_task(reload(entry), f"{entry.title} renamed")

    hass.bus.async_listen(er.EVENT_ENTITY_REGISTRY_UPDATED, on_registry)


def _renamed(value: object, old: str, new: str) -> object:
    if isinstance(value, list):
        return [_renamed(each, old, new) for each in value]
    return new if value == old else value
