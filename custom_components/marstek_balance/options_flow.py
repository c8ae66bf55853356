"""Changing a battery's options."""

from typing import Any

from homeassistant.config_entries import ConfigFlowResult, OptionsFlowWithReload
from homeassistant.helpers.selector import EntitySelector, EntitySelectorConfig
import voluptuous as vol

from .const import CONF_BANDS, CONF_GRID_POWER_ENTITY, DEFAULT_BANDS
from .forms import choice
from .health.bands import BANDS

GENERAL_FIELDS: dict[Any, Any] = {
    vol.Required(CONF_BANDS, default=DEFAULT_BANDS): choice(CONF_BANDS, BANDS),
    vol.Optional(CONF_GRID_POWER_ENTITY): EntitySelector(
        EntitySelectorConfig(domain="sensor", device_class="power")
    ),
}


class MarstekOptionsFlow(OptionsFlowWithReload):
    """The options of one battery."""

    async def async_step_init(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Show the options."""
        if user_input is not None:
            return self.async_create_entry(data=user_input)
        schema = self.add_suggested_values_to_schema(
            vol.Schema(GENERAL_FIELDS), self.config_entry.options
        )
        return self.async_show_form(step_id="init", data_schema=schema)
