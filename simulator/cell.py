"""Cells in series: their charge, their voltage and its relaxation."""

from dataclasses import dataclass, field
from math import exp
from random import Random

from .curves import CellCurve

SECONDS_PER_HOUR = 3600
# Measured pack voltages show one cell far ahead and the rest near the lowest.
CROWD_SHARE_OF_IMBALANCE = 0.6


@dataclass(slots=True)
class Load:
    """What the current, which all cells of a string share, does to each of them."""

    current_a: float = 0.0
    overvoltage_mv: float = 0.0
    surface_lead: float = 0.0


@dataclass(slots=True, eq=False)
class Cell:
    """One cell. Change its charge, capacity or resistance to make it weak."""

    charge_ah: float
    capacity_ah: float
    resistance_ohm: float
    curve: CellCurve = field(repr=False)
    load: Load = field(repr=False)
    bled_ah: float = 0.0
    bleeding: bool = False

    @property
    def soc(self) -> float:
        """Return the true state of charge in percent."""
        return 100 * self.charge_ah / self.capacity_ah

    @property
    def voltage_mv(self) -> float:
        """Return the true terminal voltage, free of measurement noise."""
        load = self.load
        surface_soc = 100 * self.charge_ah / self.capacity_ah + load.surface_lead
        return (
            self.curve.rest_mv(surface_soc)
            + load.overvoltage_mv
            + 1000 * load.current_a * self.resistance_ohm
        )


class CellString:
    """The cells of one pack, without any electronics."""

    def __init__(self, curve: CellCurve, capacity_ah: float, socs: list[float]) -> None:
        self.capacity_ah = capacity_ah
        self.load = Load()
        resistance_ohm = curve.resistance_ohm_ah / capacity_ah
        self.cells = [
            Cell(capacity_ah * soc / 100, capacity_ah, resistance_ohm, curve, self.load)
            for soc in socs
        ]
        self._curve = curve
        self._levels = [0.0] * len(curve.relaxations)

    def voltages_mv(self) -> list[float]:
        """Return every cell's true voltage."""
        return [cell.voltage_mv for cell in self.cells]

    def conduct(self, current_a: float, seconds: float) -> None:
        """Pass a constant current, charge positive. Exact for any duration."""
        drive = 0.0
        if current_a:
            drive = self._curve.drive(current_a / self.capacity_ah)
            moved_ah = current_a * seconds / SECONDS_PER_HOUR
            for cell in self.cells:
                cell.charge_ah += moved_ah
        overvoltage_mv = surface_lead = 0.0
        for index, relaxation in enumerate(self._curve.relaxations):
            remaining = exp(-seconds / relaxation.seconds)
            level = drive + (self._levels[index] - drive) * remaining
            self._levels[index] = level
            overvoltage_mv += level * relaxation.overvoltage_mv
            surface_lead += level * relaxation.surface_lead
        self.load.current_a = current_a
        self.load.overvoltage_mv = overvoltage_mv
        self.load.surface_lead = surface_lead


def scatter_socs(
    count: int, highest: float, imbalance: float, random: Random
) -> list[float]:
    """Return shuffled states of charge from `highest` down by `imbalance`."""
    lowest = highest - imbalance
    crowd_top = lowest + imbalance * CROWD_SHARE_OF_IMBALANCE
    socs = [highest, lowest]
    socs += [random.uniform(lowest, crowd_top) for _ in range(count - len(socs))]
    random.shuffle(socs)
    return socs
