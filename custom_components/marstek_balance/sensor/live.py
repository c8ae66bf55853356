"""Sensors that show the last poll."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, override

from homeassistant.components.sensor import (
    SensorDeviceClass,
    SensorEntity,
    SensorEntityDescription,
    SensorStateClass,
)
from homeassistant.const import PERCENTAGE, UnitOfElectricPotential, UnitOfPower
from homeassistant.helpers.typing import StateType

from ..entity import MarstekEntity
from ..venus.snapshot import Snapshot


@dataclass(frozen=True, kw_only=True)
class LiveDescription(SensorEntityDescription):
    """A sensor on the snapshot."""

    state_class: SensorStateClass | None = SensorStateClass.MEASUREMENT
    value_fn: Callable[[Snapshot], StateType]
    of_connected_pack: bool = False


LIVE_SENSORS = (
    LiveDescription(
        key="live_cell_delta",
        native_unit_of_measurement=UnitOfElectricPotential.MILLIVOLT,
        suggested_display_precision=0,
        value_fn=lambda now: pack.delta_mv if (pack := now.trusted) else None,
        of_connected_pack=True,
    ),
    LiveDescription(
        key="max_cell_voltage",
        device_class=SensorDeviceClass.VOLTAGE,
        native_unit_of_measurement=UnitOfElectricPotential.VOLT,
        suggested_display_precision=3,
        value_fn=lambda now: pack.max_mv / 1000 if (pack := now.trusted) else None,
        of_connected_pack=True,
    ),
    LiveDescription(
        key="min_cell_voltage",
        device_class=SensorDeviceClass.VOLTAGE,
        native_unit_of_measurement=UnitOfElectricPotential.VOLT,
        suggested_display_precision=3,
        value_fn=lambda now: pack.min_mv / 1000 if (pack := now.trusted) else None,
        of_connected_pack=True,
    ),
    LiveDescription(
        key="state_of_charge",
        device_class=SensorDeviceClass.BATTERY,
        native_unit_of_measurement=PERCENTAGE,
        suggested_display_precision=0,
        value_fn=lambda now: now.soc,
    ),
    LiveDescription(
        key="battery_power",
        device_class=SensorDeviceClass.POWER,
        native_unit_of_measurement=UnitOfPower.WATT,
        value_fn=lambda now: now.battery_w,
    ),
)


class LiveSensor(MarstekEntity, SensorEntity):
    """A value from the last poll."""

    entity_description: LiveDescription

    @property
    @override
    def available(self) -> bool:
        return self.coordinator.data is not None

    @property
    @override
    def native_value(self) -> StateType:
        snapshot = self.coordinator.data
        return self.entity_description.value_fn(snapshot) if snapshot else None

    @property
    @override
    def extra_state_attributes(self) -> dict[str, Any] | None:
        snapshot = self.coordinator.data
        if self.entity_description.of_connected_pack and snapshot and snapshot.active:
            return {"pack": snapshot.active.number}
        return None
