"""The sensors of the charge and discharge limits."""

from typing import Any, override

from homeassistant.components.sensor import SensorEntity, SensorEntityDescription

from ..care.derating import Way
from ..coordinator import MarstekCoordinator
from ..entity import LiveEntity
from ..venus.commands import Writable
from . import kinds

_STORED_IN = {Way.CHARGE: Writable.CHARGE_CAP, Way.DISCHARGE: Writable.DISCHARGE_CAP}


class LimitSensor(LiveEntity, SensorEntity):
    """The most AC power that is sent or passed on in one direction."""

    def __init__(self, coordinator: MarstekCoordinator, way: Way) -> None:
        description = SensorEntityDescription(key=f"{way}_limit", **kinds.POWER)
        super().__init__(coordinator, description)
        self._way = way

    @property
    @override
    def native_value(self) -> int | None:
        limit = self.coordinator.caretaker.limit(self._way)
        return limit.watts if limit else None

    @property
    @override
    def extra_state_attributes(self) -> dict[str, Any]:
        caretaker = self.coordinator.caretaker
        limit = caretaker.limit(self._way)
        return {
            "reason": limit.reason if limit else None,
            "enforced": caretaker.custodian.caps.stands(_STORED_IN[self._way]),
        }
