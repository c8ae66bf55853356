"""What the Energy dashboard already knows of the house."""

from homeassistant.components.energy.data import async_get_manager
from homeassistant.core import HomeAssistant

from ..runtime.grid import is_our_own


async def async_propose_grid_sensor(hass: HomeAssistant) -> str | None:
    """Return the dashboard's grid power sensor, which is positive for import too."""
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
