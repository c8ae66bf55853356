"""One link per endpoint, shared by the batteries and the flows that use it."""

from collections.abc import Mapping
from typing import Any

from homeassistant.const import CONF_DEVICE, CONF_HOST, CONF_MAC, CONF_MODEL, CONF_PORT
from homeassistant.core import HomeAssistant, callback
from homeassistant.util.hass_dict import HassKey

from .const import CONF_TRANSPORT, CONF_UNIT_ID, DOMAIN
from .venus.device import Venus
from .venus.endpoint import Endpoint, Transport
from .venus.link import Link
from .venus.models import MODELS

# An idle link holds no connection, but remembers when it may reconnect.
_LINKS: HassKey[dict[Endpoint, Link]] = HassKey(f"{DOMAIN}_links")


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
    if (endpoint := endpoint_of(data)) not in links:
        links[endpoint] = Link(endpoint)
    return links[endpoint]


@callback
def async_get_venus(hass: HomeAssistant, data: Mapping[str, Any]) -> Venus:
    """Return a driver for the battery in a config entry's data."""
    link = async_get_link(hass, data)
    return Venus(link, data[CONF_UNIT_ID], MODELS[data[CONF_MODEL]], data[CONF_MAC])
