"""Setting up a battery, and changing its address."""

from collections.abc import Mapping
from typing import Any, override

from homeassistant.config_entries import (
    SOURCE_DHCP,
    SOURCE_IGNORE,
    SOURCE_RECONFIGURE,
    ConfigEntry,
    ConfigEntryState,
    ConfigFlowResult,
)
from homeassistant.const import (
    CONF_DEVICE,
    CONF_HOST,
    CONF_MAC,
    CONF_MODEL,
    CONF_NAME,
    CONF_PORT,
)
from homeassistant.core import callback
from homeassistant.helpers.selector import (
    BooleanSelector,
    SerialPortSelector,
    TextSelector,
)
from homeassistant.helpers.service_info.dhcp import DhcpServiceInfo
from homeassistant.setup import async_setup_component
import voluptuous as vol

from .config.checks import check_options
from .config.discovery import async_confirm, async_has_moved, async_propose_grid_sensor
from .config.entities_flow import EntitiesFlow
from .config.forms import PAGE_LINK, choice, option_fields, whole_number
from .config.options_flow import MarstekOptionsFlow
from .config.probe import UnknownModelError, async_probe
from .const import (
    CONF_SHARED_CONNECTION,
    CONF_TAPER,
    CONF_TRANSPORT,
    CONF_UNIT_ID,
    DEFAULT_UNIT_ID,
    DOMAIN,
)
from .issues import FormError, as_plain_text
from .lib.venus.endpoint import DEFAULT_PORT, Transport, parse_host
from .lib.venus.models import MODELS
from .notifications.notifier import Notifier
from .runtime.sources import endpoint_of
from .storage.entry import decode_settings, encode_settings, setup_of

_UNIT_ID = {vol.Required(CONF_UNIT_ID, default=DEFAULT_UNIT_ID): whole_number(1, 247)}
_SHARED = {vol.Optional(CONF_SHARED_CONNECTION): BooleanSelector()}
_CONF_CARE, _TAPER, _WATCH = "care", "taper", "watch"
_WATCHING = ("device", "entities")
_SCHEMAS = {
    "network": vol.Schema(
        {
            vol.Required(CONF_HOST): TextSelector(),
            vol.Required(CONF_PORT, default=DEFAULT_PORT): whole_number(1, 65535),
            **_UNIT_ID,
            vol.Required(CONF_TRANSPORT, default=Transport.TCP.value): choice(
                CONF_TRANSPORT, (Transport.TCP, Transport.RTU_OVER_TCP)
            ),
            **_SHARED,
        }
    ),
    "serial": vol.Schema(
        {vol.Required(CONF_DEVICE): SerialPortSelector(), **_UNIT_ID, **_SHARED}
    ),
}


class MarstekConfigFlow(EntitiesFlow, domain=DOMAIN):
    """Finds a battery at the address that the owner gives."""

    VERSION = 1

    def __init__(self) -> None:
        self._data: dict[str, Any] = {}
        self._device_name = ""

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
            step_id="user", menu_options=[*_SCHEMAS, *_WATCHING]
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
        options = [*(_WATCHING if watched else ()), *_SCHEMAS]
        return self.async_show_menu(step_id="reconfigure", menu_options=options)

    async def async_step_network(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask for a host and port."""
        if user_input is None:
            return self._address_form("network")
        try:
            host, port = parse_host(user_input[CONF_HOST], user_input[CONF_PORT])
        except ValueError:
            return self._address_form(
                "network", user_input, {CONF_HOST: "invalid_host"}
            )
        address = {**user_input, CONF_HOST: host, CONF_PORT: port}
        return await self._async_try("network", address)

    async def async_step_serial(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask for a serial port."""
        if user_input is None:
            # The port picker needs it. As a dependency it would scan for everyone.
            await async_setup_component(self.hass, "usb", {})
            return self._address_form("serial")
        address = {
            **user_input,
            CONF_DEVICE: user_input[CONF_DEVICE].strip(),
            CONF_TRANSPORT: Transport.SERIAL.value,
        }
        return await self._async_try("serial", address)

    async def async_step_model(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask for the model of a battery whose name is unknown."""
        errors = {}
        if user_input is not None:
            model = MODELS[user_input[CONF_MODEL]]
            try:
                data = await async_probe(self.hass, self._data, model)
            except FormError as err:
                errors["base"] = err.key
            else:
                return await self._async_found(data)
        return self.async_show_form(
            step_id="model",
            data_schema=vol.Schema(
                {vol.Required(CONF_MODEL): choice(CONF_MODEL, MODELS)}
            ),
            description_placeholders={"device": as_plain_text(self._device_name)},
            errors=errors,
        )

    async def async_step_settings(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask for a name, whether to taper, the bands and a grid sensor."""
        model, errors = MODELS[self._data[CONF_MODEL]], {}
        options = dict(user_input or {})
        title = options.pop(CONF_NAME, "").strip() or self._free_title()
        if options.pop(_CONF_CARE, _TAPER) == _WATCH:
            options[CONF_TAPER] = False
        if user_input is None and (grid := await async_propose_grid_sensor(self.hass)):
            options["grid_power_entity"] = grid
        settings = decode_settings(model, options)
        if user_input is not None:
            try:
                check_options(self.hass, settings)
            except FormError as err:
                errors = {err.field: err.key}
            else:
                return self.async_create_entry(
                    title=title,
                    data=self._data,
                    options=options,
                    description="taper" if settings.taper else "watch",
                    description_placeholders=PAGE_LINK,
                )
        care = _TAPER if settings.taper else _WATCH
        first = {
            vol.Required(CONF_NAME, default=title): TextSelector(),
            vol.Required(_CONF_CARE, default=care): choice(
                _CONF_CARE, (_TAPER, _WATCH)
            ),
        }
        fields = option_fields(lambda each: each.at_setup, encode_settings(settings))
        return self.async_show_form(
            step_id="settings",
            data_schema=vol.Schema(first | fields),
            errors=errors,
            description_placeholders={"model": model.name},
        )

    def _address_form(
        self,
        step_id: str,
        values: Mapping[str, Any] | None = None,
        errors: dict[str, str] | None = None,
    ) -> ConfigFlowResult:
        if values is None and self.source == SOURCE_RECONFIGURE:
            values = dict(self._get_reconfigure_entry().data)
            if values.get(CONF_TRANSPORT) == Transport.SERIAL:
                del values[CONF_TRANSPORT]
        schema = self.add_suggested_values_to_schema(_SCHEMAS[step_id], values)
        return self.async_show_form(step_id=step_id, data_schema=schema, errors=errors)

    async def _async_try(
        self, step_id: str, address: dict[str, Any]
    ) -> ConfigFlowResult:
        try:
            if self.source == SOURCE_RECONFIGURE:
                data = await self._async_probe_again(address)
            else:
                data = await async_probe(self.hass, address)
        except FormError as err:
            return self._address_form(step_id, address, {"base": err.key})
        except UnknownModelError as err:
            self._data, self._device_name = address, str(err)
            return await self.async_step_model()
        return await self._async_found(data)

    async def _async_probe_again(self, address: dict[str, Any]) -> dict[str, Any]:
        """Probe for a battery whose one connection we may be holding ourselves."""
        entry = self._get_reconfigure_entry()
        model = MODELS.get(entry.data.get(CONF_MODEL, ""))
        try:
            return await async_probe(self.hass, address, model)
        except FormError as err:
            if err.key != "busy" or entry.state is not ConfigEntryState.LOADED:
                raise
        await self.hass.config_entries.async_unload(entry.entry_id)
        try:
            return await async_probe(self.hass, address, model)
        except FormError:
            self.hass.config_entries.async_schedule_reload(entry.entry_id)
            raise

    async def _async_found(self, data: dict[str, Any]) -> ConfigFlowResult:
        if self.source == SOURCE_RECONFIGURE:
            return self._move(self._get_reconfigure_entry(), data)
        endpoint = endpoint_of(data)
        await self.async_set_unique_id(
            data[CONF_MAC]
            or f"{endpoint.address}_{endpoint.port}_{data[CONF_UNIT_ID]}",
            raise_on_progress=False,
        )
        self._abort_if_unique_id_configured()
        if self._entry_of(data):
            return self.async_abort(reason="already_configured")
        self._data = data
        return await self.async_step_settings()

    def _move(self, entry: ConfigEntry, data: dict[str, Any]) -> ConfigFlowResult:
        if setup_of(entry.data) and self._entry_of(data):
            return self.async_abort(reason="already_configured")
        if setup_of(entry.data):
            # Their advice is for a battery that we cannot command.
            Notifier(self.hass, entry).async_dismiss_all()
        if entry.data.get(CONF_MAC) in (None, data[CONF_MAC]):
            return self.async_update_reload_and_abort(entry, data=data)
        if entry.state is ConfigEntryState.NOT_LOADED:
            self.hass.config_entries.async_schedule_reload(entry.entry_id)
        return self.async_abort(reason="another_battery")

    def _entry_of(self, data: Mapping[str, Any]) -> ConfigEntry | None:
        entries, mac = self._async_current_entries(), data[CONF_MAC]
        return next((e for e in entries if mac and e.data.get(CONF_MAC) == mac), None)

    def _free_title(self) -> str:
        return self.free_title(f"Marstek {MODELS[self._data[CONF_MODEL]].name}")
