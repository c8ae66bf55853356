"""The buttons of a battery."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import override

from homeassistant.components.button import ButtonEntity, ButtonEntityDescription
from homeassistant.const import EntityCategory
from homeassistant.core import HomeAssistant
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .config.options_flow import async_set_options
from .const import DOMAIN
from .coordinator import MarstekConfigEntry, MarstekCoordinator
from .entity import MarstekEntity
from .lib.settings import Policy

PARALLEL_UPDATES = 0


@dataclass(frozen=True, kw_only=True)
class ButtonDescription(ButtonEntityDescription):
    """A button for one of the owner's commands."""

    press_fn: Callable[[MarstekCoordinator], Awaitable[None]]


async def _async_balance_in_surplus(coordinator: MarstekCoordinator) -> None:
    """Choose automatic balancing by the sun, and start it."""
    entry = coordinator.config_entry
    if not coordinator.view.settings.grid_power_entity:
        raise ServiceValidationError(
            translation_domain=DOMAIN, translation_key="needs_grid_sensor"
        )
    options = {**entry.options, "policy": Policy.SUN.value}
    await async_set_options(coordinator.hass, entry, options)
    await coordinator.commands.async_start_automatic_run()


BUTTONS = (
    ButtonDescription(
        key="full_charge", press_fn=lambda it: it.commands.async_start_full_charge()
    ),
    ButtonDescription(
        key="full_charge_stop", press_fn=lambda it: it.commands.async_stop_full_charge()
    ),
    ButtonDescription(
        key="balance_in_surplus",
        entity_category=EntityCategory.CONFIG,
        press_fn=_async_balance_in_surplus,
    ),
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
        await self.entity_description.press_fn(self.coordinator)
