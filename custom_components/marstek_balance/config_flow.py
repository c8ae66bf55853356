"""The way through setting up a battery, and through Reconfigure."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, override

from homeassistant.config_entries import (
    SOURCE_DHCP,
    SOURCE_IGNORE,
    SOURCE_RECONFIGURE,
    ConfigEntry,
    ConfigEntryState,
    ConfigFlowResult,
)
from homeassistant.const import CONF_HOST, CONF_MAC, CONF_MODEL, CONF_NAME
from homeassistant.core import callback
from homeassistant.helpers.selector import TextSelector
from homeassistant.helpers.service_info.dhcp import DhcpServiceInfo
import voluptuous as vol

from .config.address_flow import ADDRESS_STEPS, AddressFlow
from .config.checks import check_options
from .config.discovery import async_confirm, async_has_moved, async_propose_grid_sensor
from .config.entities_flow import WATCHING_STEPS, EntitiesFlow
from .config.forms import PAGE_LINK, choice, option_fields
from .config.moving import async_change_memory, async_probe_again, async_recognise
from .config.names import check_name, free_name
from .config.options_flow import MarstekOptionsFlow
from .config.probe import async_probe
from .const import CONF_TAPER, CONF_UNIT_ID, DOMAIN
from .issues import FormError, as_plain_text, battery_name
from .lib.control.taper import CHARGE_LIMIT_S
from .lib.control.trickle import TOP_OFF_LIMIT_S
from .lib.recipe import HOUR_S
from .lib.venus.models import MODELS, VenusModel
from .notifications.notifier import Notifier
from .runtime.sources import endpoint_of
from .storage.entry import decode_settings, setup_of
from .storage.records import Memory

_CONF_CARE, _TAPER, _WATCH = "care", "taper", "watch"


class MarstekConfigFlow(AddressFlow, EntitiesFlow, domain=DOMAIN):
    """Leads from the battery that was found to its config entry."""

    VERSION = 1

    def __init__(self) -> None:
        self._data: dict[str, Any] = {}

    @staticmethod
    @callback
    @override
    def async_get_options_flow(config_entry: ConfigEntry) -> MarstekOptionsFlow:
        return MarstekOptionsFlow()

    @override
    async def async_step_user(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        return self.async_show_menu(
            step_id="user", menu_options=[*ADDRESS_STEPS, *WATCHING_STEPS]
        )

    @override
    async def async_step_dhcp(
        self, discovery_info: DhcpServiceInfo
    ) -> ConfigFlowResult:
        """Look at a device with a Venus's Ethernet chip, which others have too."""
        if (data := await async_confirm(self.hass, discovery_info.ip)) is None:
            return self.async_abort(reason="not_confirmed")
        self._data = data
        for flow in self._async_in_progress(match_context={"source": SOURCE_DHCP}):
            if flow["context"].get("unique_id") == data[CONF_MAC]:
                # That offer has the address from before.
                self.hass.config_entries.flow.async_abort(flow["flow_id"])
        # A battery that was first watched through entities has another unique id.
        known = self._entry_of(data)
        known = await self.async_set_unique_id(
            known.unique_id if known else data[CONF_MAC]
        )
        if known and known.source != SOURCE_IGNORE and await async_has_moved(known):
            self._abort_if_unique_id_configured({CONF_HOST: discovery_info.ip})
        self._abort_if_unique_id_configured()
        self.context["title_placeholders"] = {CONF_NAME: self._free_title()}
        return await self.async_step_settings()

    async def async_step_reconfigure(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask how the battery is reached now."""
        # A battery that we may have commanded cannot go back: it may be owed something.
        watched = setup_of(self._get_reconfigure_entry().data)
        options = [*(WATCHING_STEPS if watched else ()), *ADDRESS_STEPS]
        return self.async_show_menu(step_id="reconfigure", menu_options=options)

    @override
    async def async_try_address(
        self, address: dict[str, Any], model: VenusModel | None
    ) -> ConfigFlowResult:
        if self.source == SOURCE_RECONFIGURE:
            entry = self._get_reconfigure_entry()
            self._data = await async_probe_again(self.hass, entry, address, model)
            if self._entry_of(self._data) not in (None, entry):
                raise FormError("already_set_up")
            if await async_recognise(self.hass, entry, self._data):
                return await self._async_move(entry)
            return await self.async_step_same_battery()
        self._data = data = await async_probe(self.hass, address, model)
        await self.async_set_unique_id(_identity(data), raise_on_progress=False)
        self._abort_if_unique_id_configured()
        if self._entry_of(data):
            return self.async_abort(reason="already_configured")
        return await self.async_step_settings()

    async def async_step_same_battery(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask the owner whether it is the same battery, since we cannot tell."""
        entry = self._get_reconfigure_entry()
        if user_input is not None:
            return await self._async_move(entry)
        return self.async_show_form(
            step_id="same_battery",
            description_placeholders={
                "battery": as_plain_text(battery_name(self.hass, entry)),
                "model": MODELS[self._data[CONF_MODEL]].name,
                "address": as_plain_text(endpoint_of(self._data).address),
            },
        )

    async def _async_move(self, entry: ConfigEntry) -> ConfigFlowResult:
        if setup_of(entry.data):
            return await self.async_step_settings()
        stopped = entry.state is not ConfigEntryState.LOADED
        return self.async_update_reload_and_abort(
            entry, data=self._data, reload_even_if_entry_is_unchanged=stopped
        )

    async def async_step_settings(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask whether to taper, the bands, a grid sensor and a new battery's name."""
        model, errors = MODELS[self._data[CONF_MODEL]], {}
        again = self.source == SOURCE_RECONFIGURE
        earlier = self._get_reconfigure_entry().options if again else {}
        options = {**earlier, **(user_input or {})}
        title = options.pop(CONF_NAME, "").strip() or self._free_title()
        if (care := options.pop(_CONF_CARE, _TAPER)) == _WATCH:
            options[CONF_TAPER] = False
        if user_input is None and (grid := await async_propose_grid_sensor(self.hass)):
            options["grid_power_entity"] = grid
        settings = decode_settings(model, options)
        fields = option_fields(lambda each: each.at_setup, model, settings)
        if user_input is not None:
            try:
                check_name(self, title)
                check_options(self.hass, settings, list(map(str, fields)))
            except FormError as err:
                errors = {err.field: err.key}
            else:
                if again:
                    return await self._async_connect(options, taper=settings.taper)
                return self.async_create_entry(
                    title=title,
                    data=self._data,
                    options=options,
                    description=care,
                    description_placeholders=PAGE_LINK,
                )
        name = {} if again else {vol.Required(CONF_NAME, default=title): TextSelector()}
        cares = choice(_CONF_CARE, (_TAPER, _WATCH))
        return self.async_show_form(
            step_id="settings",
            data_schema=vol.Schema(
                {**name, vol.Required(_CONF_CARE, default=care): cares, **fields}
            ),
            errors=errors,
            description_placeholders={
                "model": model.name,
                "hours": f"{CHARGE_LIMIT_S / HOUR_S:g}",
                "minutes": f"{TOP_OFF_LIMIT_S / 60:g}",
            },
        )

    async def _async_connect(
        self, options: dict[str, Any], *, taper: bool
    ) -> ConfigFlowResult:
        """Turn a watched battery into one that we can command."""
        if self._entry_of(self._data):
            return self.async_abort(reason="already_configured")

        def hold_to_the_choice(memory: Memory) -> None:
            # A run that only advised an inverter is no leave to command the battery.
            memory.taper, memory.agenda = taper, replace(memory.agenda, run=None)

        entry = self._get_reconfigure_entry()
        await async_change_memory(self.hass, entry, hold_to_the_choice)
        # Their advice is for a battery that we cannot command.
        Notifier(self.hass, entry).async_dismiss_all()
        return self.async_update_reload_and_abort(
            entry, data=self._data, options=options
        )

    def _entry_of(self, data: Mapping[str, Any]) -> ConfigEntry | None:
        venuses = (e for e in self._async_current_entries() if CONF_MAC in e.data)
        return next((e for e in venuses if _identity(e.data) == _identity(data)), None)

    def _free_title(self) -> str:
        model = MODELS[self._data[CONF_MODEL]]
        return free_name(self, f"Marstek {model.name}", self._data[CONF_MAC])


def _identity(data: Mapping[str, Any]) -> str:
    """Return a Venus's MAC, or its address if it gives none."""
    endpoint = endpoint_of(data)
    return data[CONF_MAC] or f"{endpoint.address}_{endpoint.port}_{data[CONF_UNIT_ID]}"
