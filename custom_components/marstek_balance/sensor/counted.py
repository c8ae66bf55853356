"""Sensors on what is counted over time."""

from collections.abc import Callable

from homeassistant.components.sensor import SensorDeviceClass, SensorStateClass
from homeassistant.const import UnitOfEnergy

from ..display.view import View
from . import kinds
from .base import Description, Value
from .kinds import DISABLED, Kind

_ENERGY = kinds.measured(SensorDeviceClass.ENERGY, UnitOfEnergy.KILO_WATT_HOUR, 2) | {
    "state_class": SensorStateClass.TOTAL_INCREASING
}
_WATCHED: Kind = {"exists_fn": lambda model: not model.polled}


def _counted(key: str, kind: Kind, value_fn: Callable[[View], Value]) -> Description:
    return Description(key=key, value_fn=value_fn, needs_snapshot=True, **kind)


def _consumed_ah(view: View) -> float | None:
    counted, now = view.report.counted_soc, view.snapshot
    if now is None or (soc := now.soc if counted is None else counted) is None:
        return None
    return round(now.model.mah(100 - soc) * len(now.packs) / 1000, 1)


def _kwh(view: View, meter: str) -> float | None:
    return (
        view.report.energy_wh[meter] / 1000 if meter in view.report.energy_wh else None
    )


COUNTED_SENSORS = (
    _counted(
        "energy_charged", _ENERGY | kinds.POLLED, lambda view: _kwh(view, "charged")
    ),
    _counted(
        "energy_discharged",
        _ENERGY | kinds.POLLED,
        lambda view: _kwh(view, "discharged"),
    ),
    _counted(
        "counted_soc",
        kinds.PERCENT | DISABLED | kinds.POLLED,
        lambda view: view.report.counted_soc,
    ),
    # Many a BMS counts poorly, so a battery of unknown make shows ours from the start.
    _counted(
        "counted_soc", kinds.PERCENT | _WATCHED, lambda view: view.report.counted_soc
    ),
    _counted(
        "soc_drift",
        kinds.PERCENT | DISABLED | kinds.WITH_SOC,
        lambda view: view.report.soc_drift,
    ),
    _counted("consumed_charge", kinds.measured(None, "Ah", 1) | DISABLED, _consumed_ah),
    _counted(
        "last_confirmed_full",
        kinds.TIMESTAMP | DISABLED,
        lambda view: view.memory.all_confirmed_full,
    ),
)
