"""The sensors of a battery."""

from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from ..coordinator import MarstekConfigEntry
from .live import LIVE_SENSORS, LiveSensor
from .readings import READING_SENSORS, ReadingSensor
from .status import BleedWindowSensor, StatusSensor

PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant,
    entry: MarstekConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Add the sensors."""
    coordinator = entry.runtime_data
    async_add_entities(
        [
            StatusSensor(coordinator),
            BleedWindowSensor(coordinator),
            *(ReadingSensor(coordinator, sensor) for sensor in READING_SENSORS),
            *(LiveSensor(coordinator, sensor) for sensor in LIVE_SENSORS),
        ]
    )
