"""The actions."""

from datetime import timedelta

from homeassistant.auth.permissions.const import POLICY_CONTROL, POLICY_READ
from homeassistant.const import ATTR_CONFIG_ENTRY_ID
from homeassistant.core import (
    HomeAssistant,
    ServiceCall,
    ServiceResponse,
    SupportsResponse,
    callback,
)
from homeassistant.exceptions import ServiceValidationError, Unauthorized, UnknownUser
from homeassistant.helpers import config_validation as cv, service
import voluptuous as vol

from .const import DOMAIN
from .coordinator import MarstekConfigEntry, MarstekCoordinator
from .display.devices import is_allowed
from .lib.recipe import HIGHEST_POWER_W, LOWEST_CHARGE_POWER_W
from .storage.entry import highest_power_w

ATTR_DURATION = "duration"
ATTR_LIMIT = "limit"
ATTR_PACK = "pack"
ATTR_POWER = "power"
ATTR_TREND_ONLY = "trend_only"
SHORTEST_REQUEST, LONGEST_REQUEST = timedelta(seconds=5), timedelta(hours=24)

_BATTERY = vol.Schema({vol.Optional(ATTR_CONFIG_ENTRY_ID): cv.string})
_FROM_ONE = vol.All(vol.Coerce(int), vol.Range(min=1))
_SIGNED_POWER = vol.All(
    vol.Coerce(float), vol.Range(-HIGHEST_POWER_W, HIGHEST_POWER_W), round
)
_DURATION = vol.All(cv.time_period, vol.Range(SHORTEST_REQUEST, LONGEST_REQUEST))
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
    request = {
        vol.Required(ATTR_POWER): _SIGNED_POWER,
        vol.Required(ATTR_DURATION): _DURATION,
    }
    register(DOMAIN, "set_power", _async_set_power, _BATTERY.extend(request))
    register(DOMAIN, "release", _async_release, _BATTERY)
    register(
        DOMAIN,
        "get_readings",
        _async_get_readings,
        _BATTERY.extend(
            {vol.Optional(ATTR_PACK): _FROM_ONE, vol.Optional(ATTR_LIMIT): _FROM_ONE}
        ),
        SupportsResponse.ONLY,
    )
    service.async_register_admin_service(
        hass,
        DOMAIN,
        "clear_readings",
        _async_clear_readings,
        _BATTERY.extend({vol.Optional(ATTR_TREND_ONLY, default=False): cv.boolean}),
    )


async def _async_coordinator(
    call: ServiceCall, permission: str = POLICY_CONTROL
) -> MarstekCoordinator:
    """Return the battery that a call names, if its caller may do that with it."""
    hass, user_id = call.hass, call.context.user_id
    user = await hass.auth.async_get_user(user_id) if user_id else None
    if user_id and user is None:
        raise UnknownUser(context=call.context, permission=permission, user_id=user_id)
    entry: MarstekConfigEntry = service.async_get_config_entry(
        hass, DOMAIN, call.data.get(ATTR_CONFIG_ENTRY_ID)
    )
    if user and not is_allowed(hass, user, entry, permission):
        raise Unauthorized(context=call.context, permission=permission, user_id=user_id)
    return entry.runtime_data


def _check_power(call: ServiceCall, coordinator: MarstekCoordinator) -> None:
    """Raise if the call asks for more than this model takes."""
    model = coordinator.view.model
    if abs(call.data.get(ATTR_POWER, 0)) > (highest_w := highest_power_w(model)):
        raise ServiceValidationError(
            translation_domain=DOMAIN,
            translation_key="power_over_rating",
            translation_placeholders={"model": model.name, "power": str(highest_w)},
        )


async def _async_full_charge(call: ServiceCall) -> None:
    coordinator = await _async_coordinator(call)
    _check_power(call, coordinator)
    await coordinator.commands.async_start_full_charge(call.data.get(ATTR_POWER))


async def _async_stop_full_charge(call: ServiceCall) -> None:
    await (await _async_coordinator(call)).commands.async_stop_full_charge()


async def _async_set_power(call: ServiceCall) -> None:
    seconds = call.data[ATTR_DURATION].total_seconds()
    coordinator = await _async_coordinator(call)
    _check_power(call, coordinator)
    coordinator.commands.set_power(call.data[ATTR_POWER], seconds)


async def _async_release(call: ServiceCall) -> None:
    (await _async_coordinator(call)).commands.release()


async def _async_get_readings(call: ServiceCall) -> ServiceResponse:
    report = (await _async_coordinator(call, POLICY_READ)).view.report
    pack = call.data.get(ATTR_PACK)
    kept = [r for r in report.readings.stored if pack in (None, r.pack)]
    newest = kept[-call.data.get(ATTR_LIMIT, len(kept)) :]
    return {"readings": [report.describe(reading) for reading in newest]}


async def _async_clear_readings(call: ServiceCall) -> None:
    commands = (await _async_coordinator(call)).commands
    await commands.async_clear_readings(call.data[ATTR_TREND_ONLY])
