"""The actions."""

from homeassistant.const import ATTR_CONFIG_ENTRY_ID
from homeassistant.core import HomeAssistant, ServiceCall, callback
from homeassistant.helpers import config_validation as cv, service
import voluptuous as vol

from .const import DOMAIN, HIGHEST_POWER_W, LOWEST_CHARGE_POWER_W
from .controls import async_start_full_charge, async_stop_full_charge
from .coordinator import MarstekConfigEntry, MarstekCoordinator

ATTR_POWER = "power"

_BATTERY = vol.Schema({vol.Optional(ATTR_CONFIG_ENTRY_ID): cv.string})
_CHARGE_POWER = vol.All(
    vol.Coerce(int), vol.Range(LOWEST_CHARGE_POWER_W, HIGHEST_POWER_W)
)


@callback
def async_setup_services(hass: HomeAssistant) -> None:
    """Register the actions."""
    register = hass.services.async_register
    with_power = _BATTERY.extend({vol.Optional(ATTR_POWER): _CHARGE_POWER})
    register(DOMAIN, "full_charge", _async_full_charge, with_power)
    register(DOMAIN, "stop_full_charge", _async_stop_full_charge, _BATTERY)


def _coordinator(call: ServiceCall) -> MarstekCoordinator:
    entry: MarstekConfigEntry = service.async_get_config_entry(
        call.hass, DOMAIN, call.data.get(ATTR_CONFIG_ENTRY_ID)
    )
    return entry.runtime_data


async def _async_full_charge(call: ServiceCall) -> None:
    await async_start_full_charge(_coordinator(call), call.data.get(ATTR_POWER))


async def _async_stop_full_charge(call: ServiceCall) -> None:
    await async_stop_full_charge(_coordinator(call))
