"""Changing a battery's options."""

from collections.abc import Mapping
from typing import Any

from homeassistant.config_entries import ConfigFlowResult, OptionsFlowWithReload
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.selector import (
    BooleanSelector,
    EntitySelector,
    EntitySelectorConfig,
    TextSelector,
    TimeSelector,
)
import voluptuous as vol

from .care.derating import QUANTITIES, Way
from .care.recipe import BALANCED_MV
from .care.settings import Policy, Schedule, Weekday
from .const import (
    CONF_BANDS,
    CONF_GATEWAY_CLIENTS,
    CONF_GATEWAY_HOST,
    CONF_GATEWAY_PORT,
    CONF_GATEWAY_READ_ONLY,
    CONF_GRID_POWER_ENTITY,
    DEFAULT_BANDS,
    DOMAIN,
    LOWEST_CHARGE_POWER_W,
)
from .forms import choice, whole_number
from .gateway.access import LOOPBACK
from .health.bands import BANDS
from .options import shown_options
from .options_checks import objection
from .venus.models import HIGHEST_POWER_W

_BANDS = choice(CONF_BANDS, BANDS)
_GRID = {
    vol.Optional(CONF_GRID_POWER_ENTITY): EntitySelector(
        EntitySelectorConfig(domain="sensor", device_class="power")
    )
}
SETUP_FIELDS: dict[Any, Any] = {
    vol.Required(CONF_BANDS, default=DEFAULT_BANDS): _BANDS,
    **_GRID,
}

_GATEWAY = {
    vol.Optional(CONF_GATEWAY_PORT): whole_number(1, 65535),
    vol.Optional(CONF_GATEWAY_CLIENTS): TextSelector(),
}
_DEFAULTS: dict[str, object] = {
    CONF_BANDS: DEFAULT_BANDS,
    CONF_GATEWAY_HOST: LOOPBACK,
    CONF_GATEWAY_READ_ONLY: False,
}
_MOST_QUOTED = 40

_CHARGE_POWER = whole_number(LOWEST_CHARGE_POWER_W, HIGHEST_POWER_W, "W")
_PAGES: dict[str, dict[str, Any]] = {
    "general": {
        CONF_BANDS: _BANDS,
        "max_charge_power": _CHARGE_POWER,
        "max_discharge_power": whole_number(50, HIGHEST_POWER_W, "W"),
        "resync_days": whole_number(0, 90, "d"),
    },
    "balancing": {
        "run_limit_hours": whole_number(0, 720, "h"),
        "policy": choice("policy", Policy),
        "start_mv": whole_number(BALANCED_MV + 1, 500, "mV"),
        "stop_mv": whole_number(BALANCED_MV, 400, "mV"),
        "hours_per_day": whole_number(1, 24, "h"),
    },
    "full_charge": {
        "full_charge_power": _CHARGE_POWER,
        "hold_hours": whole_number(0, 48, "h"),
        "schedule": choice("schedule", Schedule),
        "weekday": choice("weekday", Weekday),
        "interval_days": whole_number(1, 90, "d"),
        "grid_from": TimeSelector(),
    },
    "limits": {
        "max_soc": whole_number(50, 100, "%"),
        **{
            option: field
            for quantity in QUANTITIES
            for option, field in (
                (f"{quantity.name}_curves", BooleanSelector()),
                *((quantity.option(way), TextSelector()) for way in Way),
            )
        },
        "linear_curves": BooleanSelector(),
        "enforce_limits": BooleanSelector(),
    },
    "gateway": {
        CONF_GATEWAY_HOST: TextSelector(),
        CONF_GATEWAY_READ_ONLY: BooleanSelector(),
    },
    "estimates": {
        "bleed_resistance": whole_number(10, 1000, "Ω"),
        "plan_start_mv": whole_number(2, 300, "mV"),
        "plan_stop_mv": whole_number(1, 299, "mV"),
        "plan_min_mv": whole_number(3000, 3600, "mV"),
        "plan_max_temperature": whole_number(20, 70, "°C"),
        "current_gain": whole_number(50, 150, "%"),
        "current_offset_ma": whole_number(-1000, 1000, "mA"),
    },
}


class MarstekOptionsFlow(OptionsFlowWithReload):
    """The options of one battery, a page at a time."""

    async def async_step_init(self, _: None = None) -> ConfigFlowResult:
        """Offer the pages."""
        return self.async_show_menu(step_id="init", menu_options=list(_PAGES))

    async def async_step_general(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Show the bands, the power and the grid sensor."""
        return self._page("general", user_input, optional=_GRID)

    async def async_step_balancing(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Show the time limit and automatic balancing."""
        return self._page("balancing", user_input)

    async def async_step_full_charge(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Show the full charge and its schedule."""
        if user_input:
            # The selector also takes "7:00".
            user_input["grid_from"] = cv.time(user_input["grid_from"]).isoformat()
        return self._page("full_charge", user_input)

    async def async_step_limits(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Show the maximum SOC and the curves."""
        return self._page("limits", user_input)

    async def async_step_gateway(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Show the gateway's port, and who may use it."""
        if user_input:
            user_input[CONF_GATEWAY_HOST] = user_input[CONF_GATEWAY_HOST].strip(" []")
        return self._page("gateway", user_input, optional=_GATEWAY)

    async def async_step_estimates(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Show the bleed plan and the correction of the current."""
        return self._page("estimates", user_input)

    def _page(
        self,
        name: str,
        user_input: dict[str, Any] | None,
        optional: Mapping[Any, Any] = {},
    ) -> ConfigFlowResult:
        entry = self.config_entry
        options = dict(entry.options)
        defaults = _DEFAULTS | shown_options(entry)
        errors: dict[str, str] = {}
        at_fault = ""
        if user_input is not None:
            # A field that was emptied is left out of the input.
            options = {k: v for k, v in options.items() if k not in optional}
            options |= user_input
            entries = self.hass.config_entries.async_entries(DOMAIN)
            others = [other.options for other in entries if other is not entry]
            if not (found := objection(defaults | options, others)):
                return self.async_create_entry(data=options)
            errors, at_fault = {found.field: found.error}, found.text[:_MOST_QUOTED]
        values = defaults | options
        fields = {
            vol.Required(key, default=values[key]): field
            for key, field in _PAGES[name].items()
        }
        schema = self.add_suggested_values_to_schema(
            vol.Schema({**optional, **fields}), values
        )
        return self.async_show_form(
            step_id=name,
            data_schema=schema,
            errors=errors,
            description_placeholders={"text": at_fault},
        )
