"""Asking a newly entered address what is there, and naming what went wrong."""

from collections.abc import Mapping
from typing import Any

from homeassistant.const import CONF_MAC, CONF_MODEL, CONF_PORT
from homeassistant.core import HomeAssistant
from modbus_connection import (
    ModbusConnectionError,
    ModbusError,
    ModbusProtocolError,
    ServerDeviceBusyError,
)

from ..const import CONF_SHARED_CONNECTION, CONF_TRANSPORT, CONF_UNIT_ID
from ..issues import FormError
from ..lib.venus.connection import BusyError
from ..lib.venus.endpoint import Transport
from ..lib.venus.identity import ILLEGAL_REQUEST, NotAVenusError, detect, read_mac
from ..lib.venus.models import VenusModel
from ..runtime.shared_modbus import BusSettingsError
from ..runtime.sources import async_get_link, async_get_venus


class UnknownModelError(Exception):
    """A Venus whose name, which is the message, says nothing of its model."""


async def async_probe(
    hass: HomeAssistant, address: Mapping[str, Any], chosen: VenusModel | None = None
) -> dict[str, Any]:
    """Return the config entry data of the battery at an address. Writes nothing.

    `chosen` is the model to assume if the battery's name is unknown.
    """
    link, unit_id = async_get_link(hass, address), address[CONF_UNIT_ID]
    try:
        async with link.in_use():
            found = await detect(link, unit_id)
            if (model := found.model or chosen) is None:
                raise UnknownModelError(found.name)
            mac = await read_mac(link, unit_id, model)
            data = {**address, CONF_MODEL: model.key, CONF_MAC: mac}
            if found.model is None:
                await _async_check_choice(hass, data)
    except ModbusError as err:
        raise _form_error(err, address) from err
    except ValueError as err:
        # The shared connection's library raises this for a malformed serial address.
        raise FormError("cannot_open") from err
    return data


async def _async_check_choice(hass: HomeAssistant, data: Mapping[str, Any]) -> None:
    try:
        snapshot = await async_get_venus(hass, data).poll(close=False)
    except ILLEGAL_REQUEST as err:
        raise FormError("wrong_model", CONF_MODEL) from err
    if snapshot.trusted is None:
        raise FormError("wrong_model", CONF_MODEL)


def _form_error(err: ModbusError, address: Mapping[str, Any]) -> FormError:
    if isinstance(err, BusSettingsError):
        return FormError("bus_settings", CONF_SHARED_CONNECTION)
    if isinstance(err, ModbusConnectionError):
        if address[CONF_TRANSPORT] == Transport.SERIAL:
            return FormError("cannot_open")
        if not isinstance(err, BusyError):
            return FormError("cannot_connect")
    if isinstance(err, BusyError | ServerDeviceBusyError):
        return FormError("busy", CONF_PORT)
    if isinstance(err, NotAVenusError | ModbusProtocolError):
        return FormError("not_a_venus")
    # Silence, or a gateway that reports silence.
    return FormError("wrong_unit_id", CONF_UNIT_ID)
