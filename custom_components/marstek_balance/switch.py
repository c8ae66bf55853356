"""The switches of a battery."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Any, override

from homeassistant.components.switch import SwitchEntity, SwitchEntityDescription
from homeassistant.const import EntityCategory
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import MarstekConfigEntry
from .display.view import View
from .entity import MarstekEntity
from .runtime.commands import Commands

PARALLEL_UPDATES = 0


@dataclass(frozen=True, kw_only=True)
class SwitchDescription(SwitchEntityDescription):
    """A switch of the integration's own, not of the battery."""

    is_on_fn: Callable[[View], bool]
    set_fn: Callable[[Commands, bool], Awaitable[None]]
    exists_fn: Callable[[View], bool]


SWITCHES = (
    SwitchDescription(
        key="charge_taper",
        entity_category=EntityCategory.CONFIG,
        is_on_fn=lambda view: view.memory.taper,
        set_fn=Commands.async_set_taper,
        exists_fn=lambda view: view.model.controllable,
    ),
    SwitchDescription(
        key="active_balance",
        is_on_fn=lambda view: view.state.run_comes_first,
        set_fn=Commands.async_set_balancing,
        exists_fn=lambda view: view.can_balance,
    ),
)


async def async_setup_entry(
    hass: HomeAssistant,
    entry: MarstekConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Add the switches."""
    coordinator = entry.runtime_data
    async_add_entities(
        MarstekSwitch(coordinator, each)
        for each in SWITCHES
        if each.exists_fn(coordinator.view)
    )


class MarstekSwitch(MarstekEntity, SwitchEntity):
    """A choice of the owner's."""

    entity_description: SwitchDescription

    @property
    @override
    def is_on(self) -> bool:
        return self.entity_description.is_on_fn(self.view)

    @override
    async def async_turn_on(self, **kwargs: Any) -> None:
        await self.entity_description.set_fn(self.coordinator.commands, True)

    @override
    async def async_turn_off(self, **kwargs: Any) -> None:
        await self.entity_description.set_fn(self.coordinator.commands, False)
