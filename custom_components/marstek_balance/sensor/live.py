"""Sensors that show the battery at the last poll."""

from collections.abc import Callable
from typing import Any

from homeassistant.components.sensor import SensorDeviceClass, SensorStateClass
from homeassistant.const import PERCENTAGE

from ..display.view import View
from ..lib.battery.snapshot import InverterState, Pack, Snapshot
from ..lib.health import outlook
from . import kinds
from .base import Description, Value, polled
from .kinds import DISABLED, POLLED, Kind


def _connected(key: str, kind: Kind, value_fn: Callable[[Pack], Value]) -> Description:
    return polled(
        key,
        kind | {"attributes_fn": _connected_pack},
        lambda now: value_fn(pack) if (pack := now.trusted) else None,
    )


def _connected_pack(view: View) -> dict[str, Any] | None:
    pack = view.snapshot.active if view.snapshot else None
    return {"pack": pack.number} if pack else None


def _temperatures(now: Snapshot) -> list[float]:
    return [value for pack in now.plausible_packs for value in pack.temperatures]


def _kwh(wh: float | None) -> float | None:
    return None if wh is None else round(wh / 1000, 2)


_STATE = kinds.one_of(state.name.lower() for state in InverterState)
_CYCLES: Kind = {
    "state_class": SensorStateClass.TOTAL,
    "exists_fn": lambda model: model.reports_cycles,
}
_TEMPERATURE = kinds.TEMPERATURE | {
    "exists_fn": lambda model: model.reports_temperature
}
_PV: Kind = {"exists_fn": lambda model: model.has_pv}

LIVE_SENSORS = (
    _connected("live_cell_delta", kinds.DELTA, lambda pack: pack.delta_mv),
    _connected("max_cell_voltage", kinds.CELL_VOLTAGE, lambda pack: pack.max_mv / 1000),
    _connected("min_cell_voltage", kinds.CELL_VOLTAGE, lambda pack: pack.min_mv / 1000),
    _connected("battery_voltage", kinds.VOLTAGE | DISABLED, lambda pack: pack.voltage),
    _connected("battery_current", kinds.CURRENT | DISABLED, lambda pack: pack.current),
    polled(
        "state_of_charge",
        kinds.measured(SensorDeviceClass.BATTERY, PERCENTAGE, 0) | kinds.WITH_SOC,
        lambda now: now.soc,
    ),
    polled("battery_power", kinds.POWER, lambda now: now.battery_w),
    polled("ac_power", kinds.POWER | POLLED, lambda now: now.ac_w),
    polled("pv_power", kinds.POWER | _PV, lambda now: now.pv_w),
    polled("backup_power", kinds.POWER | DISABLED | POLLED, lambda now: now.backup_w),
    polled(
        "max_cell_temperature",
        _TEMPERATURE,
        lambda now: max(_temperatures(now), default=None),
    ),
    polled(
        "min_cell_temperature",
        kinds.TEMPERATURE | DISABLED | POLLED,
        lambda now: min(_temperatures(now), default=None),
    ),
    polled(
        "inverter_temperature",
        kinds.TEMPERATURE | DISABLED | POLLED,
        lambda now: now.inverter_c,
    ),
    polled(
        "inverter_state",
        _STATE | DISABLED | POLLED,
        lambda now: None if now.state is None else now.state.name.lower(),
    ),
    polled(
        "installed_capacity",
        kinds.CAPACITY | DISABLED | POLLED,
        lambda now: _kwh(outlook.installed_wh(now)),
    ),
    polled(
        "available_capacity",
        kinds.CAPACITY | DISABLED | POLLED,
        lambda now: _kwh(outlook.available_wh(now)),
    ),
    polled("time_to_go", kinds.MINUTES | DISABLED | POLLED, outlook.minutes_to_go),
    polled("time_to_full", kinds.MINUTES | DISABLED | POLLED, outlook.minutes_to_full),
    polled(
        "cycles",
        _CYCLES | DISABLED,
        lambda now: max(
            (pack.cycles or 0 for pack in now.plausible_packs), default=None
        ),
    ),
    polled(
        "bms_charge_voltage",
        kinds.VOLTAGE | DISABLED | POLLED,
        lambda now: now.bms_charge_limit_v,
    ),
    polled(
        "bms_charge_current",
        kinds.CURRENT | DISABLED | POLLED,
        lambda now: now.bms_charge_limit_a,
    ),
    polled(
        "bms_discharge_current",
        kinds.CURRENT | DISABLED | POLLED,
        lambda now: now.bms_discharge_limit_a,
    ),
    polled("controller_firmware", DISABLED | POLLED, lambda now: now.firmware),
    polled("inverter_firmware", DISABLED | POLLED, lambda now: now.inverter_firmware),
    _connected("bms_firmware", DISABLED | POLLED, lambda pack: pack.bms_firmware),
)
