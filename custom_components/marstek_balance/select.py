"""The choice of the balancing strategy."""

from typing import override

from homeassistant.components.select import SelectEntity, SelectEntityDescription
from homeassistant.const import EntityCategory
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import MarstekConfigEntry
from .entity import MarstekEntity
from .lib.settings import Strategy

PARALLEL_UPDATES = 0

_DESCRIPTION = SelectEntityDescription(
    key="balance_strategy",
    entity_category=EntityCategory.CONFIG,
    options=[strategy.value for strategy in Strategy],
)


async def async_setup_entry(
    hass: HomeAssistant,
    entry: MarstekConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Add the select."""
    if entry.runtime_data.view.model.controllable:
        async_add_entities([StrategySelect(entry.runtime_data, _DESCRIPTION)])


class StrategySelect(MarstekEntity, SelectEntity):
    """How a run cycles the top of the pack."""

    @property
    @override
    def current_option(self) -> str:
        return self.view.memory.strategy.value

    @override
    async def async_select_option(self, option: str) -> None:
        await self.coordinator.commands.async_set_strategy(Strategy(option))
