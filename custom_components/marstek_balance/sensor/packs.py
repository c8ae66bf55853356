"""Sensors that show one pack, and each of its cells, at the last poll."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import override

from homeassistant.components.sensor import (
    SensorEntity,
    SensorEntityDescription,
    SensorStateClass,
)
from homeassistant.helpers.typing import StateType

from ..entity import LiveEntity
from ..venus.snapshot import Pack
from . import kinds
from .kinds import DIAGNOSTIC, DISABLED, Kind


@dataclass(frozen=True, kw_only=True)
class PackDescription(SensorEntityDescription):
    """A sensor on one pack."""

    value_fn: Callable[[Pack], StateType]


def _pack(
    key: str, kind: Kind, value_fn: Callable[[Pack], StateType]
) -> PackDescription:
    return PackDescription(
        key=key, translation_key=f"pack_{key}", value_fn=value_fn, **kind
    )


PACK_SENSORS = (
    _pack("soc", kinds.PERCENT | DISABLED, lambda pack: pack.soc),
    _pack("voltage", kinds.VOLTAGE | DISABLED, lambda pack: pack.voltage),
    _pack("current", kinds.CURRENT | DISABLED, lambda pack: pack.current),
    _pack("spread", kinds.DELTA | DISABLED, lambda pack: pack.delta_mv),
    _pack(
        "temperature",
        kinds.TEMPERATURE | DISABLED,
        lambda pack: max(pack.temperatures, default=None),
    ),
    _pack(
        "cycle_count",
        {"state_class": SensorStateClass.TOTAL} | DIAGNOSTIC,
        lambda pack: pack.cycles,
    ),
)


def cell_sensor(cell: int) -> PackDescription:
    """Return the sensor of a cell, counted from 1."""
    return PackDescription(
        key=f"cell_{cell}",
        translation_key="cell",
        translation_placeholders={"cell": str(cell)},
        value_fn=lambda pack: pack.cells_mv[cell - 1] / 1000 if pack.cells_mv else None,
        **kinds.CELL_VOLTAGE,
        **DIAGNOSTIC,
    )


class PackSensor(LiveEntity, SensorEntity):
    """A value of one pack."""

    entity_description: PackDescription

    @property
    @override
    def native_value(self) -> StateType:
        snapshot = self.coordinator.data
        pack = snapshot.pack(self.pack) if snapshot and self.pack else None
        return (
            self.entity_description.value_fn(pack) if pack and pack.plausible else None
        )
