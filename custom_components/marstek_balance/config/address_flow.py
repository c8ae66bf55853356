"""The steps that ask where a Venus is reached."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

from homeassistant.config_entries import (
    SOURCE_RECONFIGURE,
    ConfigFlow,
    ConfigFlowResult,
)
from homeassistant.const import CONF_DEVICE, CONF_HOST, CONF_MODEL, CONF_PORT
from homeassistant.helpers.selector import (
    BooleanSelector,
    SerialPortSelector,
    TextSelector,
)
from homeassistant.setup import async_setup_component
import voluptuous as vol

from ..const import (
    CONF_SHARED_CONNECTION,
    CONF_TRANSPORT,
    CONF_UNIT_ID,
    DEFAULT_UNIT_ID,
)
from ..issues import FormError, as_plain_text
from ..lib.venus.endpoint import DEFAULT_PORT, Transport, parse_host
from ..lib.venus.models import MODELS, VenusModel
from .forms import choice, whole_number
from .probe import UnknownModelError

NETWORK, SERIAL = ADDRESS_STEPS = ("network", "serial")
_UNIT_ID = {vol.Required(CONF_UNIT_ID, default=DEFAULT_UNIT_ID): whole_number(1, 247)}
# Off by default, since that connection does not repair a G3's malformed exceptions.
_SHARED = {vol.Optional(CONF_SHARED_CONNECTION): BooleanSelector()}
_SCHEMAS = {
    NETWORK: vol.Schema(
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
    SERIAL: vol.Schema(
        {vol.Required(CONF_DEVICE): SerialPortSelector(), **_UNIT_ID, **_SHARED}
    ),
}
_MODEL = vol.Schema({vol.Required(CONF_MODEL): choice(CONF_MODEL, MODELS)})


class AddressFlow(ConfigFlow, ABC):
    """The part of the config flow that asks until a Venus answers."""

    _step_id: str
    _typed: Mapping[str, Any]
    _address: dict[str, Any]
    _device_name = ""

    @abstractmethod
    async def async_try_address(
        self, address: dict[str, Any], model: VenusModel | None
    ) -> ConfigFlowResult:
        """Go on with the battery at an address, or raise what `async_probe` does."""

    async def async_step_network(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask for a host and port."""
        self._step_id, self._typed = NETWORK, user_input or self._stored_address()
        if user_input is None:
            return self._address_form()
        try:
            host, port = parse_host(user_input[CONF_HOST], user_input[CONF_PORT])
        except ValueError:
            return self._address_form(FormError("invalid_host", CONF_HOST))
        self._address = {**user_input, CONF_HOST: host, CONF_PORT: port}
        return await self._async_try()

    async def async_step_serial(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask for a serial port."""
        self._step_id, self._typed = SERIAL, user_input or self._stored_address()
        if user_input is None:
            # The port picker needs it. As a dependency it would scan for everyone.
            await async_setup_component(self.hass, "usb", {})
            return self._address_form()
        self._address = {
            **user_input,
            CONF_DEVICE: user_input[CONF_DEVICE].strip(),
            CONF_TRANSPORT: Transport.SERIAL.value,
        }
        return await self._async_try()

    async def async_step_model(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask for the model of a battery whose name is unknown."""
        if user_input is None:
            return self._model_form()
        return await self._async_try(MODELS[user_input[CONF_MODEL]])

    async def _async_try(self, model: VenusModel | None = None) -> ConfigFlowResult:
        try:
            return await self.async_try_address(self._address, model)
        except FormError as err:
            if model and err.field == CONF_MODEL:
                return self._model_form({CONF_MODEL: model.key}, {CONF_MODEL: err.key})
            return self._address_form(err)
        except UnknownModelError as err:
            self._device_name = str(err)
            return self._model_form()

    def _stored_address(self) -> dict[str, Any]:
        if self.source != SOURCE_RECONFIGURE:
            return {}
        stored = dict(self._get_reconfigure_entry().data)
        if stored.get(CONF_TRANSPORT) == Transport.SERIAL:
            del stored[CONF_TRANSPORT]
        return stored

    def _address_form(self, error: FormError | None = None) -> ConfigFlowResult:
        schema, errors = _SCHEMAS[self._step_id], {}
        if error:
            # What no other field has caused is down to the host, or the serial port.
            place = CONF_HOST if self._step_id == NETWORK else CONF_DEVICE
            errors[error.field if error.field in schema.schema else place] = error.key
        return self.async_show_form(
            step_id=self._step_id,
            data_schema=self.add_suggested_values_to_schema(schema, self._typed),
            errors=errors,
        )

    def _model_form(
        self, chosen: dict[str, str] | None = None, errors: dict[str, str] | None = None
    ) -> ConfigFlowResult:
        return self.async_show_form(
            step_id="model",
            data_schema=self.add_suggested_values_to_schema(_MODEL, chosen),
            description_placeholders={"device": as_plain_text(self._device_name)},
            errors=errors,
        )
