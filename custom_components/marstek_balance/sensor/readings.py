"""Sensors that show stored readings, also while the battery is away."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from typing import Any, override

from homeassistant.components.sensor import (
    SensorDeviceClass,
    SensorEntity,
    SensorEntityDescription,
    SensorStateClass,
)
from homeassistant.const import UnitOfElectricPotential
from homeassistant.helpers.typing import StateType

from ..coordinator import MarstekCoordinator
from ..entity import MarstekEntity
from ..health.bands import Status
from ..health.trend import Summary, Trend
from ..monitor import Monitor
from ..status import why_no_reading


@dataclass(frozen=True, kw_only=True)
class ReadingDescription(SensorEntityDescription):
    """A sensor on the worst pack's readings."""

    value_fn: Callable[[Summary, Monitor], StateType | datetime]
    attributes_fn: Callable[[Summary, Monitor], dict[str, Any]] = lambda *_: {}
    reason_fn: Callable[[MarstekCoordinator], str | None] | None = None


def _how_it_was_taken(summary: Summary, monitor: Monitor) -> dict[str, Any]:
    reading = summary.latest
    return {
        "measured_at": reading.time,
        "kind": reading.kind.value,
        "charge_current": reading.charge_current,
        "temperature": reading.temperature,
        "max_cell_voltage": reading.max_mv / 1000,
        "min_cell_voltage": reading.min_mv / 1000,
        "cells_mv": list(reading.cells_mv),
        "packs_mv": {
            str(pack): latest.delta_mv for pack, latest in monitor.latest.items()
        },
    }


READING_SENSORS = (
    ReadingDescription(
        key="cell_delta",
        native_unit_of_measurement=UnitOfElectricPotential.MILLIVOLT,
        state_class=SensorStateClass.MEASUREMENT,
        suggested_display_precision=0,
        value_fn=lambda summary, _: summary.latest.delta_mv,
        attributes_fn=_how_it_was_taken,
    ),
    ReadingDescription(
        key="balance_status",
        device_class=SensorDeviceClass.ENUM,
        options=[status.value for status in Status],
        value_fn=lambda summary, monitor: monitor.bands.status(summary.latest.delta_mv),
        attributes_fn=lambda _, monitor: {"bands_mv": list(monitor.bands.starts_mv)},
        reason_fn=why_no_reading,
    ),
    ReadingDescription(
        key="delta_trend",
        device_class=SensorDeviceClass.ENUM,
        options=[trend.value for trend in Trend],
        value_fn=lambda summary, _: summary.trend,
        attributes_fn=lambda summary, _: {"mv_per_reading": summary.slope_mv},
    ),
    ReadingDescription(
        key="last_balance_read",
        device_class=SensorDeviceClass.TIMESTAMP,
        value_fn=lambda summary, _: summary.latest.time,
    ),
    ReadingDescription(
        key="delta_avg_4w",
        native_unit_of_measurement=UnitOfElectricPotential.MILLIVOLT,
        state_class=SensorStateClass.MEASUREMENT,
        suggested_display_precision=0,
        value_fn=lambda summary, _: summary.average_mv,
        attributes_fn=lambda summary, _: {"readings": summary.count},
    ),
)


class ReadingSensor(MarstekEntity, SensorEntity):
    """A value from the stored readings."""

    entity_description: ReadingDescription

    @property
    @override
    def native_value(self) -> StateType | datetime:
        monitor = self.coordinator.caretaker.monitor
        if monitor.worst is None:
            return None
        return self.entity_description.value_fn(monitor.worst, monitor)

    @property
    @override
    def extra_state_attributes(self) -> dict[str, Any]:
        description = self.entity_description
        monitor = self.coordinator.caretaker.monitor
        attributes: dict[str, Any] = {}
        if worst := monitor.worst:
            attributes["pack"] = worst.latest.pack
            attributes |= description.attributes_fn(worst, monitor)
        if description.reason_fn:
            attributes["reason"] = description.reason_fn(self.coordinator)
        return attributes
