"""Cells in series: their charge, their voltage and its relaxation."""

from dataclasses import dataclass, field
from math import copysign, exp
from random import Random

from .curves import HYSTERESIS_WIDTH, CellCurve

SECONDS_PER_HOUR = 3600
# Measured pack voltages show one cell far ahead and the rest near the lowest.
CROWD_SHARE_OF_IMBALANCE = 0.6
# The EVE logs show 15 % less overvoltage at 35 °C than at 25 °C.
EASE_PER_C = 0.015
# And about twice as much at 5 °C.
SLOWER_PER_C = 0.035
USUAL_C = 25.0


@dataclass(slots=True)
class Load:
    """What the current, which all cells of a string share, does to each of them."""

    current_a: float = 0.0
    overvoltage_mv: float = 0.0
    surface_lead: float = 0.0
    hysteresis_mv: float = 0.0
    # How much more overvoltage the pack's temperature gives than 25 °C.
    sluggishness: float = 1.0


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
    # What the BMS measures too much.
    error_mv: float = 0.0
    # How far it is above the pack's mean temperature, which eases every reaction.
    warmer_c: float = 0.0
    # What `capacity_ah` has lost with age. Less capacity alone makes a smaller cell.
    lost_lithium_ah: float = 0.0
    self_discharge_a: float = 0.0

    def lose_lithium(self, ah: float) -> None:
        """Age the cell. It keeps its distance from full, and is empty sooner."""
        self.lost_lithium_ah += ah
        self.capacity_ah -= ah
        self.charge_ah -= ah

    @property
    def soc(self) -> float:
        """Return the true state of charge in percent."""
        return 100 * self.charge_ah / self.capacity_ah

    @property
    def voltage_mv(self) -> float:
        """Return the true terminal voltage, free of measurement noise."""
        load = self.load
        new_ah = self.capacity_ah + self.lost_lithium_ah
        surface_soc = 100 * self.charge_ah / new_ah + load.surface_lead
        rest_mv = (
            self.curve.aged_mv(surface_soc, 100 * self.lost_lithium_ah / new_ah)
            if self.lost_lithium_ah
            else self.curve.rest_mv(surface_soc)
        )
        load_mv = load.overvoltage_mv + 1000 * load.current_a * self.resistance_ohm
        load_mv *= load.sluggishness * (1 - EASE_PER_C * self.warmer_c)
        return rest_mv + load.hysteresis_mv + load_mv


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

    def set_temperature(self, celsius: float) -> None:
        """Make the cells this warm, on average."""
        per_c = SLOWER_PER_C if celsius < USUAL_C else EASE_PER_C
        self.load.sluggishness = exp(per_c * (USUAL_C - celsius))

    def conduct(self, current_a: float, seconds: float) -> None:
        """Pass a constant current, charge positive. Exact for any duration."""
        drive = 0.0
        for cell in self.cells:
            if cell.self_discharge_a:
                cell.charge_ah -= cell.self_discharge_a * seconds / SECONDS_PER_HOUR
        if current_a:
            drive = self._curve.drive(current_a / self.capacity_ah)
            moved_ah = current_a * seconds / SECONDS_PER_HOUR
            for cell in self.cells:
                cell.charge_ah += moved_ah
            side_mv = copysign(self._curve.hysteresis_mv, current_a)
            left = exp(-abs(100 * moved_ah / self.capacity_ah) / HYSTERESIS_WIDTH)
            self.load.hysteresis_mv = (
                side_mv + (self.load.hysteresis_mv - side_mv) * left
            )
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


@dataclass(frozen=True)
class Scatter:
    """How the cells of a healthy pack differ, besides their charge."""

    error_mv: float = 3.0
    resistance_share: float = 0.15
    lost_capacity_share: float = 0.015
    # From the first cell to the last.
    gradient_c: float = 4.0

    def apply(self, cells: list[Cell], random: Random) -> None:
        """Make the cells differ. Each keeps its distance from full."""
        for index, cell in enumerate(cells):
            cell.error_mv = random.uniform(-self.error_mv, self.error_mv)
            cell.resistance_ohm *= 1 + self.resistance_share * random.uniform(-1, 1)
            lost_ah = cell.capacity_ah * random.uniform(0, self.lost_capacity_share)
            cell.capacity_ah -= lost_ah
            cell.charge_ah -= lost_ah
            cell.warmer_c = self.gradient_c * (index / (len(cells) - 1) - 0.5)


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
