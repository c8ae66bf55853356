"""Sensors that show the battery at the last poll."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, override

from homeassistant.components.sensor import (
    SensorDeviceClass,
    SensorEntity,
    SensorEntityDescription,
    SensorStateClass,
)
from homeassistant.const import PERCENTAGE
from homeassistant.helpers.typing import StateType

from ..entity import LiveEntity
from ..health import outlook
from ..venus.g3 import version_text
from ..venus.models import Family, Model
from ..venus.snapshot import InverterState, Pack, Snapshot
from . import kinds
from .kinds import DIAGNOSTIC, DISABLED, Kind


@dataclass(frozen=True, kw_only=True)
class LiveDescription(SensorEntityDescription):
    """A sensor on the snapshot."""

    value_fn: Callable[[Snapshot], StateType]
    exists_fn: Callable[[Model], bool] = lambda _: True
    of_connected_pack: bool = False


def _live(
    key: str, kind: Kind, value_fn: Callable[[Snapshot], StateType]
) -> LiveDescription:
    return LiveDescription(key=key, value_fn=value_fn, **kind)


def _connected(
    key: str, kind: Kind, value_fn: Callable[[Pack], StateType]
) -> LiveDescription:
    return _live(
        key,
        kind | {"of_connected_pack": True},
        lambda now: value_fn(pack) if (pack := now.trusted) else None,
    )


def _temperatures(now: Snapshot) -> list[float]:
    return [value for pack in now.believed for value in pack.temperatures]


def _kwh(wh: float | None) -> float | None:
    return None if wh is None else round(wh / 1000, 2)


_STATE: Kind = {
    "device_class": SensorDeviceClass.ENUM,
    "options": [state.name.lower() for state in InverterState],
}
_CYCLES: Kind = {
    "state_class": SensorStateClass.TOTAL,
    "exists_fn": lambda model: model.family is Family.G3,
}
_PV: Kind = {"exists_fn": lambda model: model.has_pv}

LIVE_SENSORS = (
    _connected("live_cell_delta", kinds.DELTA, lambda pack: pack.delta_mv),
    _connected("max_cell_voltage", kinds.CELL_VOLTAGE, lambda pack: pack.max_mv / 1000),
    _connected("min_cell_voltage", kinds.CELL_VOLTAGE, lambda pack: pack.min_mv / 1000),
    _connected("battery_voltage", kinds.VOLTAGE | DISABLED, lambda pack: pack.voltage),
    _connected("battery_current", kinds.CURRENT | DISABLED, lambda pack: pack.current),
    _live(
        "state_of_charge",
        kinds.measured(SensorDeviceClass.BATTERY, PERCENTAGE, 0),
        lambda now: now.soc,
    ),
    _live("battery_power", kinds.POWER, lambda now: now.battery_w),
    _live("ac_power", kinds.POWER, lambda now: now.ac_w),
    _live("pv_power", kinds.POWER | _PV, lambda now: now.pv_w),
    _live("backup_power", kinds.POWER | DISABLED, lambda now: now.backup_w),
    _live(
        "max_cell_temperature",
        kinds.TEMPERATURE,
        lambda now: max(_temperatures(now), default=None),
    ),
    _live(
        "min_cell_temperature",
        kinds.TEMPERATURE | DISABLED,
        lambda now: min(_temperatures(now), default=None),
    ),
    _live(
        "inverter_temperature",
        kinds.TEMPERATURE | DIAGNOSTIC,
        lambda now: now.inverter_c,
    ),
    _live(
        "inverter_state",
        _STATE | DISABLED,
        lambda now: None if now.state is None else now.state.name.lower(),
    ),
    _live(
        "installed_capacity",
        kinds.CAPACITY | DIAGNOSTIC,
        lambda now: _kwh(outlook.installed_wh(now)),
    ),
    _live(
        "available_capacity",
        kinds.CAPACITY | DISABLED,
        lambda now: _kwh(outlook.available_wh(now)),
    ),
    _live("time_to_go", kinds.MINUTES | DISABLED, outlook.minutes_to_go),
    _live("time_to_full", kinds.MINUTES | DISABLED, outlook.minutes_to_full),
    _live(
        "cycles",
        _CYCLES | DIAGNOSTIC,
        lambda now: max((pack.cycles or 0 for pack in now.believed), default=None),
    ),
    _live(
        "bms_charge_voltage",
        kinds.VOLTAGE | DIAGNOSTIC,
        lambda now: now.bms_charge_limit_v,
    ),
    _live(
        "bms_charge_current",
        kinds.CURRENT | DIAGNOSTIC,
        lambda now: now.bms_charge_limit_a,
    ),
    _live(
        "bms_discharge_current",
        kinds.CURRENT | DIAGNOSTIC,
        lambda now: now.bms_discharge_limit_a,
    ),
    _live("controller_firmware", DIAGNOSTIC, lambda now: now.firmware),
    _live("inverter_firmware", DIAGNOSTIC, lambda now: now.inverter_firmware),
    _connected("bms_firmware", DIAGNOSTIC, lambda pack: version_text(pack.bms_version)),
)


class LiveSensor(LiveEntity, SensorEntity):
    """A value from the last poll."""

    entity_description: LiveDescription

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
