"""Sensors that show the battery at the last poll, and what is counted up to it."""

from collections.abc import Callable
from functools import partial
from typing import Any

from homeassistant.components.sensor import SensorDeviceClass, SensorStateClass
from homeassistant.const import PERCENTAGE, UnitOfEnergy

from ..display import figures
from ..display.view import View
from ..lib.battery.model import Model
from ..lib.battery.snapshot import InverterState, Pack, Snapshot
from ..lib.health import outlook
from . import kinds
from .base import Description, Value, describe
from .kinds import DISABLED, LIVE, POLLED, Kind, held

_SOC = kinds.measured(SensorDeviceClass.BATTERY, PERCENTAGE, 0) | kinds.WITH_SOC
_STATE = kinds.one_of(state.name.lower() for state in InverterState)
_CYCLES = kinds.COUNT | {"exists_fn": lambda model: model.reports_cycles}
_PROBE = kinds.TEMPERATURE | {"exists_fn": lambda model: model.reports_temperature}
_PV = kinds.POWER | {"exists_fn": lambda model: model.has_pv}
_ENERGY = kinds.measured(SensorDeviceClass.ENERGY, UnitOfEnergy.KILO_WATT_HOUR, 2) | {
    "state_class": SensorStateClass.TOTAL_INCREASING
}
_WATCHED: Kind = {"exists_fn": lambda model: not model.polled}
_DELTA = held(kinds.DELTA, figures.delta)
_HIGHEST = held(kinds.CELL_VOLTAGE, figures.highest_cell)
_LOWEST = held(kinds.CELL_VOLTAGE, figures.lowest_cell)
_POWER = held(kinds.POWER, figures.power)


def _connected_pack(view: View) -> dict[str, Any] | None:
    pack = view.snapshot.active if view.snapshot else None
    return {"pack": pack.number} if pack else None


def _temperatures(now: Snapshot) -> list[float]:
    return [value for pack in now.plausible_packs for value in pack.temperatures]


def _state(now: Snapshot) -> str | None:
    return None if now.state is None else now.state.name.lower()


def _cycles(now: Snapshot) -> int | None:
    return max((pack.cycles or 0 for pack in now.plausible_packs), default=None)


def _kwh(wh: float | None) -> float | None:
    return None if wh is None else round(wh / 1000, 2)


def _metered_kwh(meter: str, view: View) -> float | None:
    energy_wh = view.report.energy_wh
    return energy_wh[meter] / 1000 if meter in energy_wh else None


def _consumed_ah(view: View) -> float | None:
    counted, now = view.report.counted_soc, view.snapshot
    if now is None or (soc := now.soc if counted is None else counted) is None:
        return None
    return round(now.model.mah(100 - soc) * len(now.packs) / 1000, 1)


_OF_THE_CONNECTED_PACK = describe(
    lambda view: view.trusted,
    LIVE | {"attributes_fn": _connected_pack},
    ("live_cell_delta", _DELTA, lambda pack: pack.delta_mv),
    ("max_cell_voltage", _HIGHEST, lambda pack: pack.max_mv / 1000),
    ("min_cell_voltage", _LOWEST, lambda pack: pack.min_mv / 1000),
    ("battery_voltage", kinds.VOLTAGE | DISABLED, lambda pack: pack.voltage),
    ("battery_current", kinds.CURRENT | DISABLED, lambda pack: pack.current),
    ("bms_firmware", DISABLED | POLLED, lambda pack: pack.bms_firmware),
)
_OF_THE_BATTERY = describe(
    lambda view: view.snapshot,
    LIVE,
    ("state_of_charge", held(_SOC, figures.soc), lambda now: now.soc),
    ("battery_power", _POWER, lambda now: now.battery_w),
    ("ac_power", _POWER | POLLED, lambda now: now.ac_w),
    ("pv_power", held(_PV, figures.pv_power), lambda now: now.pv_w),
    ("max_cell_temperature", _PROBE, lambda now: max(_temperatures(now), default=None)),
    ("cycles", _CYCLES | DISABLED, _cycles),
)
_DETAILS = describe(
    lambda view: view.snapshot,
    LIVE | DISABLED | POLLED,
    ("backup_power", kinds.POWER, lambda now: now.backup_w),
    (
        "min_cell_temperature",
        kinds.TEMPERATURE,
        lambda now: min(_temperatures(now), default=None),
    ),
    ("inverter_temperature", kinds.TEMPERATURE, lambda now: now.inverter_c),
    ("inverter_state", _STATE, _state),
    ("installed_capacity", kinds.CAPACITY, lambda now: _kwh(outlook.installed_wh(now))),
    ("available_capacity", kinds.CAPACITY, lambda now: _kwh(outlook.available_wh(now))),
    ("time_to_go", kinds.MINUTES, outlook.minutes_to_go),
    ("time_to_full", kinds.MINUTES, outlook.minutes_to_full),
    ("bms_charge_voltage", kinds.VOLTAGE, lambda now: now.bms_charge_limit_v),
    ("bms_charge_current", kinds.CURRENT, lambda now: now.bms_charge_limit_a),
    ("bms_discharge_current", kinds.CURRENT, lambda now: now.bms_discharge_limit_a),
    ("controller_firmware", {}, lambda now: now.firmware),
    ("inverter_firmware", {}, lambda now: now.inverter_firmware),
)
_COUNTED = describe(
    lambda view: view,
    LIVE,
    ("energy_charged", _ENERGY | POLLED, partial(_metered_kwh, "charged")),
    ("energy_discharged", _ENERGY | POLLED, partial(_metered_kwh, "discharged")),
    ("counted_soc", kinds.PERCENT | DISABLED | POLLED, lambda v: v.report.counted_soc),
    # Many a BMS counts poorly, so a battery of unknown make shows ours from the start.
    ("counted_soc", kinds.PERCENT | _WATCHED, lambda view: view.report.counted_soc),
    (
        "soc_drift",
        kinds.PERCENT | DISABLED | kinds.WITH_SOC,
        lambda view: view.report.soc_drift,
    ),
    ("consumed_charge", kinds.measured(None, "Ah", 1) | DISABLED, _consumed_ah),
    (
        "last_confirmed_full",
        kinds.TIMESTAMP | DISABLED,
        lambda view: view.memory.all_confirmed_full,
    ),
)
LIVE_SENSORS = _OF_THE_CONNECTED_PACK + _OF_THE_BATTERY + _DETAILS + _COUNTED

_OF_EACH_PACK: dict[str, tuple[Kind, Callable[[Pack], Value]]] = {
    "soc": (kinds.PERCENT, lambda pack: pack.soc),
    "voltage": (kinds.VOLTAGE, lambda pack: pack.voltage),
    "current": (kinds.CURRENT, lambda pack: pack.current),
    "spread": (kinds.DELTA, lambda pack: pack.delta_mv),
    "temperature": (kinds.TEMPERATURE, lambda p: max(p.temperatures, default=None)),
    "cycle_count": (kinds.COUNT, lambda pack: pack.cycles),
}


def pack_sensors(number: int, model: Model) -> tuple[Description, ...]:
    """Describe a pack's sensors. Its cells are counted from 1."""

    def pack_of(view: View) -> Pack | None:
        pack = view.snapshot.pack(number) if view.snapshot else None
        return pack if pack and pack.plausible else None

    rows = [
        (key, kind | {"translation_key": f"pack_{key}"}, value_fn)
        for key, (kind, value_fn) in _OF_EACH_PACK.items()
    ]
    for cell in range(1, model.cells + 1):
        kind = kinds.CELL_VOLTAGE | {
            "translation_key": "cell",
            "translation_placeholders": {"cell": str(cell)},
        }
        rows.append((f"cell_{cell}", kind, partial(_cell_voltage, cell)))
    return describe(pack_of, LIVE | DISABLED, *rows)


def _cell_voltage(cell: int, pack: Pack) -> float | None:
    return pack.cells_mv[cell - 1] / 1000 if pack.cells_mv else None
