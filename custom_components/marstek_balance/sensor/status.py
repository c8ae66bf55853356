"""The sensor that says what the integration is doing."""

from typing import Any, override

from homeassistant.components.sensor import (
    SensorDeviceClass,
    SensorEntity,
    SensorEntityDescription,
)

from ..coordinator import MarstekCoordinator
from ..entity import MarstekEntity
from ..status import (
    ATTR_ACTIVE_BALANCE,
    ATTR_PROTECTION,
    Activity,
    activity,
    status_attributes,
)

_DESCRIPTION = SensorEntityDescription(
    key="integration_status",
    device_class=SensorDeviceClass.ENUM,
    options=[state.value for state in Activity],
)


class StatusSensor(MarstekEntity, SensorEntity):
    """What the integration is doing."""

    _unrecorded_attributes = frozenset({ATTR_PROTECTION, ATTR_ACTIVE_BALANCE})

    def __init__(self, coordinator: MarstekCoordinator) -> None:
        super().__init__(coordinator, _DESCRIPTION)

    @property
    @override
    def native_value(self) -> str:
        return activity(self.coordinator)[0].value

    @property
    @override
    def extra_state_attributes(self) -> dict[str, Any]:
        return status_attributes(self.coordinator)
