"""How far each cell is ahead of the others, from the slopes that a sweep has crossed.

All cells follow one curve of voltage against charge. A cell's lead is the shift that
lays its curve on that of the cell furthest behind. Its measuring error and its
resistance are found in the same fit, mostly from the flat stretches.
"""

from bisect import bisect
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
import math
from statistics import fmean

from .regression import Value, regress
from .sweep import Point

LEAST_POINTS = 12
# The last of a charge is left out, since the knee is too sharp for the points.
_KNEE_PERCENT = 3
_SLOPE_OVER_PERCENT = 3.5
_STEPS = 8

# The overvoltage in mV for each part of a point's load, from a Venus D.
_OVERVOLTAGE = (Value(50, 60), Value(6, 6), Value(6, 6), Value(1, 4))
# How a cell may differ from another: in mV, in mV per C, and in its overvoltage.
_DIFFERENCES = (Value(0, 8), Value(0, 30), Value(0, 0.08))
_ANY_LEAD = 15
# In percent of capacity: what healthy cells differ by, and what a weak one may lack.
USUAL_LOSS, ANY_LOSS = 0.3, 8
# A point's error: in mV, and in percent of capacity where the curve is steep.
_ERROR_MV, _ERROR_PERCENT, _ERROR_SHARE = 1, 0.25, 0.06


@dataclass(frozen=True, slots=True)
class Shift:
    """One cell against the one furthest behind, in percent of capacity."""

    # At the sweep's upper end.
    lead: Value
    # The capacity that it lacks, by which its lead shrinks on the way down.
    loss: Value
    # What is left on the flat stretches.
    offset_mv: float


class Curve:
    """The voltage at rest of the cell furthest behind."""

    def __init__(self, points: Sequence[Point]) -> None:
        ordered = sorted(points)
        self.top = ordered[-1].percent
        charging = points[0].percent < points[-1].percent
        end = self.top - _KNEE_PERCENT * charging
        self.points = [point for point in ordered if point.percent <= end]
        self._percents = [point.percent for point in self.points]
        per_load = _overvoltage(self.points)
        self._overvoltages = [math.sumprod(p.load, per_load) for p in self.points]
        self.behind = _furthest_behind(self.points)
        self._mv = _rising(
            point.cells_mv[self.behind] - overvoltage
            for point, overvoltage in zip(self.points, self._overvoltages, strict=True)
        )

    @property
    def rise_mv(self) -> float:
        """How much of the curve's slopes the sweep has crossed."""
        return self._mv[-1] - self._mv[0]

    def mv(self, percent: float) -> float:
        """Return the voltage at a charge."""
        index = min(max(bisect(self._percents, percent), 1), len(self._mv) - 1)
        low, high = self._percents[index - 1 : index + 1]
        share = (percent - low) / (high - low)
        return self._mv[index - 1] + share * (self._mv[index] - self._mv[index - 1])

    def slope(self, percent: float) -> float:
        """Return the slope about a charge, in mV for each percent."""
        low = max(percent - _SLOPE_OVER_PERCENT, self._percents[0])
        high = min(percent + _SLOPE_OVER_PERCENT, self._percents[-1])
        return max((self.mv(high) - self.mv(low)) / (high - low), 0)

    def shift(self, cell: int, loss_error: float) -> Shift | None:
        """Fit a cell, if enough of its curve overlaps this one."""
        priors = (Value(0, _ANY_LEAD), Value(0, loss_error), *_DIFFERENCES)
        lead = loss = 0.0
        for _ in range(_STEPS):
            rows = self._rows(cell, lead, loss)
            if len(rows) < LEAST_POINTS / 2:
                return None
            found, misfit = regress(rows, priors)
            moved = abs(found[0].mean - lead) + abs(found[1].mean - loss)
            lead, loss = found[0].mean, found[1].mean
            if moved < 0.2:
                break
        scale = max(misfit, 1)
        load = (1, fmean(p.load[0] for p in self.points), fmean(self._overvoltages))
        return Shift(
            Value(lead, found[0].error * scale),
            Value(loss, found[1].error * scale),
            math.sumprod(load, [each.mean for each in found[2:]]),
        )

    def _rows(self, cell: int, lead: float, loss: float) -> list[list[float]]:
        """Return the fit's equations, made linear about a lead and a loss."""
        rows = []
        for point, rest_mv, overvoltage in zip(
            self.points, self._mv, self._overvoltages, strict=True
        ):
            depth = (self.top - point.percent) / 100
            shift = lead - loss * depth
            there = point.percent + shift
            if not self._percents[0] - 1 <= there <= self._percents[-1] + 1:
                continue
            slope, expected_mv = self.slope(there), self.mv(there) - rest_mv
            seen_mv = point.cells_mv[cell] - point.cells_mv[self.behind]
            row = (slope, -slope * depth, 1, point.load[0], overvoltage)
            value = seen_mv - expected_mv + slope * shift
            error = math.hypot(
                _ERROR_MV, _ERROR_PERCENT * slope, _ERROR_SHARE * expected_mv
            )
            rows.append([each / error for each in (*row, value)])
        return rows


def _rising(values: Iterable[float]) -> list[float]:
    """Return the nearest series that never falls, by pooling the values that do."""
    pools: list[list[float]] = []
    for value in values:
        pools.append([value])
        while len(pools) > 1 and fmean(pools[-2]) > fmean(pools[-1]):
            pools[-2:] = [pools[-2] + pools[-1]]
    return [fmean(pool) for pool in pools for _ in pool]


def _overvoltage(points: Sequence[Point]) -> list[float]:
    """Return the mV for each part of the load that leave the smoothest curve."""
    series = [(*point.load, fmean(point.cells_mv)) for point in points]
    slopes = [
        [(y - x) / (b.percent - a.percent) for x, y in zip(one, two, strict=True)]
        for (a, one), (b, two) in pairwise(zip(points, series, strict=True))
    ]
    bends = [[y - x for x, y in zip(*pair, strict=True)] for pair in pairwise(slopes)]
    # The curve's own bends are the error here, and they are largest where it is steep.
    rows = [
        [each / math.hypot(0.5, slope[-1] / 4) for each in bend]
        for bend, slope in zip(bends, slopes, strict=False)
    ]
    return [value.mean for value in regress(rows, _OVERVOLTAGE)[0]]


def _furthest_behind(points: Sequence[Point]) -> int:
    """Return the cell that falls furthest below the others, against its usual place."""
    cells = range(len(points[0].cells_mv))
    if len(cells) == 2:
        return 0
    means = [fmean(point.cells_mv) for point in points]

    def dip(cell: int) -> float:
        offsets = sorted(
            p.cells_mv[cell] - m for p, m in zip(points, means, strict=True)
        )
        quarter = len(offsets) // 4 + 1
        return fmean(offsets[:quarter]) - fmean(offsets[-quarter:]) / 2

    return min(cells, key=dip)
