"""Cells in series. Those of one kind share their voltage, which saves the work."""

from collections.abc import Callable
from dataclasses import dataclass
from math import asinh, exp
from operator import mul, sub
from random import Random
from typing import NamedTuple

from .chemistry import MAKES, POINTS_PER_PERCENT, TABLE_FROM, Make, rest_table

# Relaxation grows with the logarithm of the current above the first of these rates,
# and its gains are stated at the second.
_SATURATION_C, _REFERENCE_C = 0.05, 0.182
_PER_DRIVE = 1 / asinh(_REFERENCE_C / _SATURATION_C)
_LEAD_S = 40
# At -10 °C a cell has nearly three times its resistance at 25 °C.
_SLOWER_PER_C = 0.03
_SOLVED_WITHIN_V = 2e-5
_MOST_KINDS = 5
# The balancer's settings, which are not those that the integration supposes.
_BLEEDS_FROM_V, _BLEEDS_FROM_LEAD_V = 3.42, 0.02


class Kind(NamedTuple):
    """Cells that are alike. Charge is in percent of the pack's rated capacity."""

    cells: int
    # How far they are behind the cell that is full first.
    behind: float
    capacity_share: float
    resistance_share: float


@dataclass(frozen=True, slots=True, kw_only=True)
class PackSpec:
    """What a pack is made of."""

    make: Make
    capacity_ah: float
    kinds: tuple[Kind, ...]
    resistance_ohm_ah: float
    relaxation_v: float
    relaxation_s: float
    # How far the electrode's surface runs ahead of its bulk, in percent.
    surface_lead: float
    # What a passive balancer takes from each cell that it selects.
    bleed_a: float = 0

    @property
    def cells(self) -> int:
        """The number of cells in series."""
        return sum(kind.cells for kind in self.kinds)

    @property
    def imbalance(self) -> float:
        """How far the last cell is behind the first, in percent."""
        return max(kind.behind for kind in self.kinds)


def draw_pack(random: Random) -> PackSpec:
    """Return a pack with one cell ahead, one behind, or all of them spread out."""
    cells = random.choice((4, 8, 15, 16, 16, random.randint(4, 32), 32))
    imbalance, kinds = random.uniform(0, 10), min(cells, _MOST_KINDS)
    between = {
        "ahead": (0.85, 1.0),
        "behind": (0.0, 0.15),
        "spread": (0.0, 1.0),
    }[shape := random.choice(("ahead", "behind", "spread"))]
    behind = [0, *(random.uniform(*between) for _ in range(kinds - 2)), 1]
    counts = [1] * kinds
    for _ in range(cells - kinds):
        counts[random.randrange(shape == "ahead", kinds - (shape == "behind"))] += 1
    return PackSpec(
        make=random.choice(MAKES),
        capacity_ah=random.randrange(50, 301, 10),
        kinds=tuple(
            Kind(
                count,
                share * imbalance,
                random.uniform(0.985, 1),
                random.uniform(0.85, 1.15),
            )
            for count, share in zip(counts, behind, strict=True)
        ),
        resistance_ohm_ah=random.uniform(0.04, 0.08),
        relaxation_v=random.uniform(0.015, 0.045),
        relaxation_s=random.uniform(60, 400),
        surface_lead=random.uniform(0.1, 0.25),
    )


class Pack:
    """A pack's state. A charging current is positive."""

    def __init__(self, spec: PackSpec, soc: float) -> None:
        self.spec = spec
        # Of the cell that is full first.
        self.soc = soc
        self.current_a = 0.0
        self._table = rest_table(spec.make)
        self._counts = [kind.cells / spec.cells for kind in spec.kinds]
        self._kinds = [
            (
                (100 - TABLE_FROM - (100 + kind.behind) / kind.capacity_share)
                * POINTS_PER_PERCENT,
                POINTS_PER_PERCENT / kind.capacity_share,
                kind.resistance_share,
            )
            for kind in spec.kinds
        ]
        # How far each kind is behind by now.
        self._behind = [kind.behind for kind in spec.kinds]
        self._lead = self._relaxed = 0.0
        self._seconds = self._lead_share = self._relaxed_share = 0.0
        self._sluggishness = 1.0
        self._tried: tuple[float, float, float, list[float]] | None = None
        # The true voltage of each kind of cell.
        self.volts = self.volts_after(0)

    @property
    def imbalance(self) -> float:
        """What levelling the cells would win, in percent of the rating."""
        sizes = [100 * kind.capacity_share for kind in self.spec.kinds]
        to_empty = min(map(sub, sizes, self._behind, strict=True))
        return float(min(sizes) - to_empty - min(self._behind))

    def set_temperature(self, celsius: float) -> None:
        """Make the cells this warm."""
        self._sluggishness = exp(_SLOWER_PER_C * (25 - celsius))

    def begin_step(self, seconds: float) -> None:
        """Set the time for which the next current will flow."""
        self._tried = None
        if seconds != self._seconds:
            self._seconds = seconds
            self._lead_share = 1 - exp(-seconds / _LEAD_S)
            self._relaxed_share = 1 - exp(-seconds / self.spec.relaxation_s)

    def volts_after(self, current_a: float) -> list[float]:
        """Return each kind's voltage at the end of the step, if this current flows."""
        spec, table = self.spec, self._table
        c_rate = current_a / spec.capacity_ah
        drive = asinh(c_rate / _SATURATION_C) * _PER_DRIVE
        lead = self._lead + (drive - self._lead) * self._lead_share
        relaxed = self._relaxed + (drive - self._relaxed) * self._relaxed_share
        surface = self.soc + c_rate * self._seconds / 36 + lead * spec.surface_lead
        load_v = self._sluggishness * (
            c_rate * spec.resistance_ohm_ah + relaxed * spec.relaxation_v
        )
        volts, last = [], len(table) - 2
        for origin, scale, resistance in self._kinds:
            position = origin + scale * surface
            index = int(position) if 0 < position < last else last * (position > 0)
            below = table[index]
            rest_v = below + (table[index + 1] - below) * (position - index)
            volts.append(rest_v + load_v * resistance)
        self._tried = current_a, lead, relaxed, volts
        return volts

    def mean(self, volts: list[float]) -> float:
        """Return the mean cell, given the voltage of each kind."""
        total: float = sum(map(mul, volts, self._counts, strict=True))
        return total

    def current_for(
        self,
        measure: Callable[[list[float]], float],
        limit_v: float,
        least_a: float,
        most_a: float,
    ) -> float:
        """Return the most current in a range that keeps a voltage within its limit."""
        if least_a >= most_a:
            return most_a
        # The last current is nearly always the answer, or close to it.
        current_a = min(max(self.current_a, least_a), most_a)
        under = over = None
        for attempt in range(40):
            error_v = measure(self.volts_after(current_a)) - limit_v
            at_an_end = current_a == (least_a if error_v > 0 else most_a)
            if at_an_end or abs(error_v) < _SOLVED_WITHIN_V:
                break
            if error_v > 0:
                over = current_a, error_v
            else:
                under = current_a, error_v
            if under is None or over is None:
                current_a = least_a if under is None else most_a
            else:
                # In the knee, interpolation alone would creep up from one side.
                share = 0.5 if attempt % 3 == 0 else under[1] / (under[1] - over[1])
                current_a = under[0] + (over[0] - under[0]) * share
        return current_a

    def conduct(self, current_a: float) -> None:
        """End the step, with this current."""
        if self._tried is None or self._tried[0] != current_a:
            self.volts_after(current_a)
        assert self._tried
        self.current_a, self._lead, self._relaxed, self.volts = self._tried
        self.soc += current_a / self.spec.capacity_ah * self._seconds / 36
        if self.spec.bleed_a and current_a >= 0:
            self._bleed(self.spec.bleed_a / self.spec.capacity_ah * self._seconds / 36)

    def _bleed(self, percent: float) -> None:
        from_v = max(_BLEEDS_FROM_V, min(self.volts) + _BLEEDS_FROM_LEAD_V)
        for index, (origin, scale, resistance) in enumerate(self._kinds):
            if self.volts[index] >= from_v:
                self._kinds[index] = origin - scale * percent, scale, resistance
                self._behind[index] += percent
