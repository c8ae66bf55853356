"""How many of the chosen cells are in series."""

from dataclasses import dataclass
from statistics import fmean
from typing import Self

from ..lib.gate.setup import MOST_IN_A_PLAIN_LIST, Setup, Shape
from ..lib.gate.values import EMPTY_UNDER_MV, LEAST_CELLS, is_nested, number, volts
from .catalog import Catalog, Sensor
from .layout import Layout

# Under half of the step from 15 cells to 16.
_VOLTAGE_TOLERANCE = 0.03
# Extremes that are further apart say too little of the mean cell.
_CLOSE_MV = 100
_PLACEHOLDER_MV = 10


@dataclass(frozen=True, slots=True)
class ChosenGroup:
    """The cells of one list or one run of numbers, which may be several packs."""

    shape: Shape
    entity_ids: list[str]
    slots_mv: list[int | None]
    nested: bool

    @classmethod
    def all_in(cls, catalog: Catalog, layout: Layout | Setup) -> list[Self]:
        """Return a layout's groups as they read now."""
        groups = []
        for entity_ids in layout.packs:
            sensors = catalog.all(entity_ids)
            listed = layout.shape is Shape.LIST
            slots_mv = [
                mv for s in sensors for mv in (s.listed_mv if listed else s.cells_mv)
            ]
            slots_mv += [None] * (len(entity_ids) - len(sensors))
            nested = any(is_nested(each.attributes) for each in sensors)
            groups.append(cls(layout.shape, entity_ids, slots_mv, nested))
        return groups

    @property
    def cells_mv(self) -> list[int]:
        """The slots that hold a cell."""
        return [mv for mv in self.slots_mv if mv and mv > EMPTY_UNDER_MV]

    @property
    def is_long_list(self) -> bool:
        """Whether its length alone does not tell the cells in series."""
        flat = self.shape is Shape.LIST and not self.nested
        return flat and len(self.cells_mv) > MOST_IN_A_PLAIN_LIST

    def fits(self, in_series: int, voltage: Sensor | None) -> bool:
        """Return whether it can be whole packs of that size, as far as it has shown."""
        if self.in_series_by(voltage) not in (None, in_series):
            return False
        if self.shape is Shape.EXTREMES:
            return True
        if not self.cells_mv:
            return self.shape is Shape.LIST or in_series <= len(self.slots_mv)
        # A slot that seems unused may be a cell that is silent or has collapsed.
        maybe = sum(mv is None or mv > _PLACEHOLDER_MV for mv in self.slots_mv)
        return any(count % in_series == 0 for count in (len(self.cells_mv), maybe))

    def in_series_by(self, voltage: Sensor | None) -> int | None:
        """Return the cells in series that the battery's voltage shows."""
        cells_mv, pack_v = self.cells_mv, _volts(voltage) if voltage else None
        if not cells_mv or not pack_v:
            return None
        ratio = pack_v * 1000 / fmean(cells_mv)
        if self.shape is Shape.EXTREMES:
            sizes = [round(ratio)] if max(cells_mv) - min(cells_mv) <= _CLOSE_MV else []
        else:
            sizes = [n for n in range(1, len(cells_mv) + 1) if len(cells_mv) % n == 0]
        fitting = (n for n in sizes if abs(ratio - n) <= n * _VOLTAGE_TOLERANCE)
        return next((n for n in fitting if n >= LEAST_CELLS), None)


def _volts(voltage: Sensor) -> float | None:
    """Return the battery's voltage, or else the mean of the packs that it lists."""
    if value := volts(voltage.state, voltage.unit):
        return value
    listed = voltage.attributes.get("pack_voltage")
    packs = list(filter(None, map(number, listed))) if isinstance(listed, list) else []
    return fmean(packs) if packs else None
