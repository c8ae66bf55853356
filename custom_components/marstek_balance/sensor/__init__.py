"""The sensors of a battery and its packs."""

from homeassistant.components.sensor import SensorEntity
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.util import slugify

from ..care.derating import Way
from ..coordinator import MarstekConfigEntry, MarstekCoordinator
from ..devices import identifier
from ..venus.models import Family
from .counted import COUNTED_SENSORS, CountedSensor
from .health import (
    HEALTH_SENSORS,
    PACK_HEALTH_SENSORS,
    SINGLE_CELL_SENSORS,
    HealthSensor,
)
from .limits import LimitSensor
from .live import LIVE_SENSORS, LiveSensor
from .packs import PACK_SENSORS, PackSensor, cell_sensor
from .readings import READING_SENSORS, ReadingSensor
from .status import BleedWindowSensor, StatusSensor

PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant,
    entry: MarstekConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Add the sensors, and those of each pack as it appears."""
    coordinator, model = entry.runtime_data, entry.runtime_data.venus.model
    live = (sensor for sensor in LIVE_SENSORS if sensor.exists_fn(model))
    async_add_entities(
        [
            StatusSensor(coordinator),
            BleedWindowSensor(coordinator),
            *(LimitSensor(coordinator, way) for way in Way),
            *(ReadingSensor(coordinator, sensor) for sensor in READING_SENSORS),
            *(HealthSensor(coordinator, sensor) for sensor in HEALTH_SENSORS),
            *(LiveSensor(coordinator, sensor) for sensor in live),
            *(CountedSensor(coordinator, sensor) for sensor in COUNTED_SENSORS),
        ]
    )
    if model.family is not Family.G3:
        return
    async_add_entities(HealthSensor(coordinator, each) for each in SINGLE_CELL_SENSORS)
    added: set[int] = set()

    @callback
    def add_packs() -> None:
        present = set(coordinator.caretaker.store.memory.packs)
        for pack in added - present:
            # The owner can delete a pack that is gone, and it can still come back.
            key = identifier(entry, pack)
            if not dr.async_get(hass).async_get_device_by_identifier(
                key, entry.entry_id
            ):
                added.remove(pack)
        for pack in sorted(present - added):
            added.add(pack)
            async_add_entities(_pack_sensors(coordinator, pack))

    add_packs()
    entry.async_on_unload(coordinator.async_add_listener(add_packs))


def _pack_sensors(coordinator: MarstekCoordinator, pack: int) -> list[SensorEntity]:
    cells = map(cell_sensor, range(1, coordinator.venus.model.cells + 1))
    sensors: list[SensorEntity] = [
        *(HealthSensor(coordinator, sensor, pack) for sensor in PACK_HEALTH_SENSORS),
        *(PackSensor(coordinator, sensor, pack) for sensor in (*PACK_SENSORS, *cells)),
    ]
    # The device's name is translated, and the ids are not to be.
    battery = slugify(coordinator.config_entry.title)
    for sensor in sensors:
        sensor.entity_id = (
            f"sensor.{battery}_pack_{pack}_{sensor.entity_description.key}"
        )
    return sensors
