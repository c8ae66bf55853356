"""The base of every entity."""

from typing import override

from homeassistant.helpers.device_registry import DeviceInfo
from homeassistant.helpers.entity import EntityDescription
from homeassistant.helpers.update_coordinator import CoordinatorEntity

from .const import DOMAIN
from .coordinator import MarstekCoordinator


class MarstekEntity(CoordinatorEntity[MarstekCoordinator]):
    """An entity of one battery. It stays available while the battery is away."""

    _attr_has_entity_name = True

    def __init__(
        self, coordinator: MarstekCoordinator, description: EntityDescription
    ) -> None:
        super().__init__(coordinator)
        self.entity_description = description
        battery = coordinator.config_entry.unique_id
        self._attr_unique_id = f"{battery}_{description.key}"
        self._attr_translation_key = description.translation_key or description.key
        self._attr_device_info = DeviceInfo(
            identifiers={(DOMAIN, str(battery))},
            manufacturer="Marstek",
            model=coordinator.venus.model.name,
            name=coordinator.config_entry.title,
        )
        if coordinator.data and coordinator.data.firmware:
            self._attr_device_info["sw_version"] = coordinator.data.firmware

    @property
    @override
    def suggested_object_id(self) -> str:
        """End the entity id in the key, so that automations work in every language."""
        return self.entity_description.key
