"""What Home Assistant has found: an address from DHCP, and the house's grid sensor."""

import asyncio
from contextlib import suppress
from ipaddress import ip_address
from typing import Any

from homeassistant.components.energy.data import async_get_manager
from homeassistant.config_entries import ConfigEntry, ConfigEntryState
from homeassistant.const import CONF_HOST, CONF_MAC, CONF_PORT
from homeassistant.core import HomeAssistant

from ..const import CONF_TRANSPORT, CONF_UNIT_ID, DEFAULT_UNIT_ID, DOMAIN
from ..issues import FormError
from ..lib.venus.endpoint import DEFAULT_PORT, Transport
from ..runtime.grid import is_our_own
from .probe import UnknownModelError, async_probe

# A battery asks for its address some time before its Modbus server is up.
_TRY_AFTER_S = (0, 20, 60)


async def async_confirm(hass: HomeAssistant, ip: str) -> dict[str, Any] | None:
    """Return the entry data of the Venus at this address, if one shows itself."""
    for pause_s in _TRY_AFTER_S:
        await asyncio.sleep(pause_s)
        for entry in hass.config_entries.async_entries(DOMAIN):
            if await _async_is_at(hass, entry, ip):
                # Even a probe would take the battery's one connection.
                return None
        try:
            data = await async_probe(hass, _lan_address(ip))
        except UnknownModelError:
            return None
        except FormError as err:
            if err.key not in ("busy", "cannot_connect"):
                return None
        else:
            return data if data[CONF_MAC] else None
    return None


def _lan_address(ip: str) -> dict[str, Any]:
    """Return how a Venus is reached on its LAN port."""
    return {
        CONF_HOST: ip,
        CONF_PORT: DEFAULT_PORT,
        CONF_UNIT_ID: DEFAULT_UNIT_ID,
        CONF_TRANSPORT: Transport.TCP.value,
    }


async def _async_is_at(hass: HomeAssistant, entry: ConfigEntry, ip: str) -> bool:
    """Return whether an entry has this address, perhaps under a name."""
    if (host := entry.data.get(CONF_HOST)) is None:
        return False
    if _is_ip(host):
        return bool(host == ip)
    with suppress(OSError):
        return any(
            found[4][0] == ip for found in await hass.loop.getaddrinfo(host, None)
        )
    return False


async def async_has_moved(entry: ConfigEntry) -> bool:
    """Return whether a battery that answers elsewhere has left its entry's address.

    One that is reached by a name, or through RS485, was set up so on purpose.
    """
    data = entry.data
    native = data[CONF_TRANSPORT] == Transport.TCP and data[CONF_PORT] == DEFAULT_PORT
    if not (native and _is_ip(data[CONF_HOST])):
        return False
    loaded = entry.state is ConfigEntryState.LOADED
    return not (loaded and await entry.runtime_data.commands.async_ping())


def _is_ip(host: str) -> bool:
    try:
        ip_address(host)
    except ValueError:
        return False
    return True


async def async_propose_grid_sensor(hass: HomeAssistant) -> str | None:
    """Return the Energy dashboard's grid sensor, which is positive for import too."""
    if "energy" not in hass.config.components:
        return None
    preferences = (await async_get_manager(hass)).data
    sensors = [
        source.get("stat_rate")
        for source in (preferences["energy_sources"] if preferences else ())
        if source["type"] == "grid" and source.get("stat_rate")
    ]
    # Of several, as for three phases, none shows the whole house.
    if len(sensors) != 1 or (sensor := sensors[0]) is None:
        return None
    return sensor if hass.states.get(sensor) and not is_our_own(hass, sensor) else None
