"""The buttons of a battery."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import override

from homeassistant.components.button import ButtonEntity, ButtonEntityDescription
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import MarstekConfigEntry
from .entity import MarstekEntity
from .runtime.commands import Commands

PARALLEL_UPDATES = 0


@dataclass(frozen=True, kw_only=True)
class ButtonDescription(ButtonEntityDescription):
    """A button for one of the owner's commands."""

    press_fn: Callable[[Commands], Awaitable[None]]


BUTTONS = (
    ButtonDescription(key="full_charge", press_fn=Commands.async_start_full_charge),
    ButtonDescription(key="full_charge_stop", press_fn=Commands.async_stop_full_charge),
)


async def async_setup_entry(
    hass: HomeAssistant,
    entry: MarstekConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Add the buttons."""
    if entry.runtime_data.view.model.controllable:
        async_add_entities(MarstekButton(entry.runtime_data, each) for each in BUTTONS)


class MarstekButton(MarstekEntity, ButtonEntity):
    """A request of the owner's."""

    entity_description: ButtonDescription

    @override
    async def async_press(self) -> None:
        await self.entity_description.press_fn(self.coordinator.commands)
