"""The switches of a battery."""

from typing import Any, override

from homeassistant.components.switch import SwitchEntity, SwitchEntityDescription
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import MarstekConfigEntry
from .entity import MarstekEntity

PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant,
    entry: MarstekConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Add the switches."""
    description = SwitchEntityDescription(key="charge_taper")
    async_add_entities([TaperSwitch(entry.runtime_data, description)])


class TaperSwitch(MarstekEntity, SwitchEntity):
    """Whether the end of a full charge is slowed."""

    @property
    @override
    def is_on(self) -> bool:
        return self.coordinator.caretaker.store.memory.taper

    @override
    async def async_turn_on(self, **kwargs: Any) -> None:
        await self._async_set(True)

    @override
    async def async_turn_off(self, **kwargs: Any) -> None:
        await self._async_set(False)

    async def _async_set(self, enabled: bool) -> None:
        store = self.coordinator.caretaker.store
        store.memory.taper = enabled
        self.coordinator.async_poll_now()
        await store.async_save()
