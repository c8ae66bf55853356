"""The base of every entity."""

from typing import override

from homeassistant.helpers.device_registry import DeviceInfo
from homeassistant.helpers.entity import EntityDescription
from homeassistant.helpers.update_coordinator import CoordinatorEntity

from .coordinator import MarstekCoordinator
from .display.devices import identifier, pack_device
from .display.view import View


class MarstekEntity(CoordinatorEntity[MarstekCoordinator]):
    """An entity of a battery or a pack."""

    _attr_has_entity_name = True

    def __init__(
        self,
        coordinator: MarstekCoordinator,
        description: EntityDescription,
        pack: int | None = None,
    ) -> None:
        super().__init__(coordinator)
        self.entity_description = description
        self.pack = pack
        entry = coordinator.config_entry
        self._attr_unique_id = f"{identifier(entry, pack)[1]}_{description.key}"
        self._attr_translation_key = description.translation_key or description.key
        self._attr_device_info = (
            pack_device(coordinator.hass, entry, self.view.model, pack)
            if pack
            else DeviceInfo(identifiers={identifier(entry)})
        )

    @property
    def view(self) -> View:
        """The battery as it stands."""
        return self.coordinator.view

    @property
    @override
    def available(self) -> bool:
        return self.pack in (None, *self.view.report.packs)

    @property
    @override
    def suggested_object_id(self) -> str:
        """End the entity id in the key, so that automations work in every language."""
        return self.entity_description.key
