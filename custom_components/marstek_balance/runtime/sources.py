"""From a config entry to its source. Batteries at one endpoint share one link."""

from collections.abc import Mapping
from typing import Any

from homeassistant.components.modbus import async_get_unit
from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_DEVICE, CONF_HOST, CONF_MAC, CONF_MODEL, CONF_PORT
from homeassistant.core import HomeAssistant, callback
from homeassistant.exceptions import ConfigEntryNotReady, HomeAssistantError
from homeassistant.util.hass_dict import HassKey

from ..const import CONF_SHARED_CONNECTION, CONF_TRANSPORT, CONF_UNIT_ID, DOMAIN
from ..entity_source.source import EntitySource
from ..lib.battery.model import Model
from ..lib.battery.source import Source, SourceProfile
from ..lib.settings import CurrentSign
from ..lib.venus.connection import VenusConnection
from ..lib.venus.device import Venus
from ..lib.venus.endpoint import Endpoint, Transport
from ..lib.venus.link import Link
from ..lib.venus.models import MODELS
from ..storage.entry import decode_settings, setup_of
from ..storage.records import Memory
from .shared_modbus import SharedLine, params_of

_SIGNS = {CurrentSign.CHARGE_POSITIVE: 1, CurrentSign.DISCHARGE_POSITIVE: -1}
# An idle link holds no connection, but remembers when it may reconnect.
_LINKS: HassKey[dict[tuple[Endpoint, bool], Link]] = HassKey(f"{DOMAIN}_links")


def model_of(data: Mapping[str, Any]) -> Model:
    """Return the model in a config entry's data."""
    setup = setup_of(data)
    return setup.model() if setup else MODELS[data[CONF_MODEL]]


def endpoint_of(data: Mapping[str, Any]) -> Endpoint:
    """Return the endpoint in a config entry's data."""
    transport = Transport(data[CONF_TRANSPORT])
    if transport is Transport.SERIAL:
        return Endpoint(transport, data[CONF_DEVICE])
    return Endpoint(transport, data[CONF_HOST], data[CONF_PORT])


@callback
def async_get_link(hass: HomeAssistant, data: Mapping[str, Any]) -> Link:
    """Return the link to the endpoint in a config entry's data."""
    links = hass.data.setdefault(_LINKS, {})
    endpoint, shared = key = endpoint_of(data), data.get(CONF_SHARED_CONNECTION, False)
    if key not in links:
        links[key] = Link(
            SharedLine(hass, endpoint) if shared else VenusConnection(endpoint)
        )
    return links[key]


@callback
def async_join_bus(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """Hold a shared connection for as long as the entry is loaded."""
    if not entry.data.get(CONF_SHARED_CONNECTION):
        return
    try:
        async_get_unit(
            hass, entry, params_of(endpoint_of(entry.data)), entry.data[CONF_UNIT_ID]
        )
    except HomeAssistantError as err:
        raise ConfigEntryNotReady(
            translation_domain=DOMAIN, translation_key="bus_settings"
        ) from err


@callback
def async_get_venus(hass: HomeAssistant, data: Mapping[str, Any]) -> Venus:
    """Return a driver for the battery in a config entry's data."""
    link = async_get_link(hass, data)
    return Venus(link, data[CONF_UNIT_ID], MODELS[data[CONF_MODEL]], data[CONF_MAC])


@callback
def async_get_source(hass: HomeAssistant, entry: ConfigEntry, memory: Memory) -> Source:
    """Return the source of an entry's snapshots."""
    if (setup := setup_of(entry.data)) is None:
        return async_get_venus(hass, entry.data)
    if memory.learnt.choice_id != setup.choice_id:
        # Other entities may have another sign, and fewer packs.
        memory.learnt = SourceProfile(
            0, memory.learnt.capacity_ah, choice_id=setup.choice_id
        )
        memory.installed = None
    sign = _SIGNS.get(decode_settings(setup.model(), entry.options).current_sign)
    return EntitySource(hass, setup, memory.learnt, sign)
