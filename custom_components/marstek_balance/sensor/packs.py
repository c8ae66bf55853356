"""Sensors that show one pack, and each of its cells, at the last poll."""

from collections.abc import Callable, Iterator
from functools import partial

from homeassistant.components.sensor import SensorStateClass

from ..lib.battery.model import Model
from ..lib.battery.snapshot import Pack, Snapshot
from . import kinds
from .base import Description, Value, polled
from .kinds import DISABLED, Kind

_COUNT: Kind = {"state_class": SensorStateClass.TOTAL}
_VALUES: dict[str, tuple[Kind, Callable[[Pack], Value]]] = {
    "soc": (kinds.PERCENT, lambda pack: pack.soc),
    "voltage": (kinds.VOLTAGE, lambda pack: pack.voltage),
    "current": (kinds.CURRENT, lambda pack: pack.current),
    "spread": (kinds.DELTA, lambda pack: pack.delta_mv),
    "temperature": (kinds.TEMPERATURE, lambda p: max(p.temperatures, default=None)),
    "cycle_count": (_COUNT, lambda pack: pack.cycles),
}


def pack_sensors(number: int, model: Model) -> Iterator[Description]:
    """Describe a pack's sensors. Its cells are counted from 1."""
    for key, (kind, value_fn) in _VALUES.items():
        kind = kind | DISABLED | {"translation_key": f"pack_{key}"}
        yield polled(key, kind, partial(_of_pack, number, value_fn))
    for cell in range(1, model.cells + 1):
        name = {
            "translation_key": "cell",
            "translation_placeholders": {"cell": str(cell)},
        }
        voltage = partial(_of_pack, number, partial(_cell_voltage, cell))
        yield polled(f"cell_{cell}", kinds.CELL_VOLTAGE | DISABLED | name, voltage)


def _of_pack(number: int, value_fn: Callable[[Pack], Value], now: Snapshot) -> Value:
    pack = now.pack(number)
    return value_fn(pack) if pack and pack.plausible else None


def _cell_voltage(cell: int, pack: Pack) -> float | None:
    return pack.cells_mv[cell - 1] / 1000 if pack.cells_mv else None
