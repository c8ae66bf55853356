"""Fields that the flows share."""

from collections.abc import Iterable
from typing import Any

from homeassistant.helpers.selector import (
    NumberSelector,
    NumberSelectorConfig,
    NumberSelectorMode,
    SelectSelector,
    SelectSelectorConfig,
)
import voluptuous as vol


def whole_number(lowest: int, highest: int, unit: str | None = None) -> Any:
    """Return a box for a whole number."""
    config = NumberSelectorConfig(min=lowest, max=highest, mode=NumberSelectorMode.BOX)
    if unit:
        config["unit_of_measurement"] = unit
    return vol.All(NumberSelector(config), vol.Coerce(int))


def choice(translation_key: str, options: Iterable[str]) -> SelectSelector:
    """Return a translated list to choose from."""
    return SelectSelector(
        SelectSelectorConfig(
            options=[str(option) for option in options], translation_key=translation_key
        )
    )
