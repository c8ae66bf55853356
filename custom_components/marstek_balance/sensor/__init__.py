"""The sensors of a battery and its packs."""

from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.util import slugify

from ..coordinator import MarstekConfigEntry, MarstekCoordinator
from ..display.devices import identifier
from .base import MarstekSensor
from .health import HEALTH_SENSORS, pack_health_sensors
from .live import LIVE_SENSORS, pack_sensors
from .readings import READING_SENSORS
from .status import INVERTER_SENSORS, STATUS_SENSORS

SENSORS = STATUS_SENSORS + READING_SENSORS + HEALTH_SENSORS + LIVE_SENSORS
PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant,
    entry: MarstekConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Add the sensors, and those of each pack as it appears."""
    coordinator, model = entry.runtime_data, entry.runtime_data.view.model
    async_add_entities(
        MarstekSensor(coordinator, each) for each in SENSORS if each.exists_fn(model)
    )
    if coordinator.view.settings.max_charge_current and not model.controllable:
        async_add_entities(
            MarstekSensor(coordinator, each) for each in INVERTER_SENSORS
        )
    if not model.reports_cells:
        return
    added: set[int] = set()

    @callback
    def add_packs() -> None:
        # One list may turn out to hold several packs.
        if not (model.polled or coordinator.view.model.max_packs > 1):
            return
        present = set(coordinator.view.report.packs)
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


def _pack_sensors(coordinator: MarstekCoordinator, pack: int) -> list[MarstekSensor]:
    described, model = pack_health_sensors(pack), coordinator.view.model
    if model.polled:
        # Otherwise Home Assistant has these already.
        described += pack_sensors(pack, model)
    sensors = [MarstekSensor(coordinator, each, pack) for each in described]
    # The device's name is translated, and the ids must not depend on the language.
    battery = slugify(coordinator.config_entry.title)
    for sensor in sensors:
        sensor.entity_id = (
            f"sensor.{battery}_pack_{pack}_{sensor.entity_description.key}"
        )
    return sensors
