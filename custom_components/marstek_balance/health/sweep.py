"""Recording a sweep: a pack's way down in one discharge, or up in one charge."""

from dataclasses import dataclass, replace
import math
from typing import NamedTuple

# A way back of this much, in percent of capacity, begins a new sweep. That far also
# takes a cell from one side of its hysteresis to the other, so it is not recorded.
TURN_PERCENT = 8
POINT_PERCENT = 1.5
# More than any pack holds, so only a wrong capacity or a drifting current gets here.
_MOST_POINTS = 100

# How fast a cell's overvoltage follows the current, and from where it saturates.
_RELAXATIONS_S = (40, 250, 1000)
_SATURATION_C_RATE = 0.02


class Point(NamedTuple):
    """The mean of the samples in a short stretch."""

    percent: float
    # The C-rate, and how far each relaxation has built up.
    load: tuple[float, ...]
    cells_mv: tuple[float, ...]
    samples: int = 1


@dataclass(frozen=True, slots=True)
class Sweep:
    """A sweep so far. Charge is in percent of capacity, counted from any zero."""

    percent: float = 0
    load: tuple[float, ...] = (0,) * (1 + len(_RELAXATIONS_S))
    # 1 while charging, -1 while discharging, and 0 until that is known.
    direction: int = 0
    start: float = 0
    furthest: float = 0
    points: tuple[Point, ...] = ()

    @property
    def turned(self) -> bool:
        """Whether the pack has gone the other way for long enough."""
        return abs(self.percent - self.furthest) >= TURN_PERCENT

    def next_sweep(self) -> Sweep:
        """Return the sweep that began where this one got furthest."""
        if not self.turned:
            return Sweep(self.percent, self.load, 0, self.percent, self.percent)
        direction = 1 if self.percent > self.furthest else -1
        return Sweep(self.percent, self.load, direction, self.furthest, self.percent)


def move(sweep: Sweep, percent: float, c_rate: float, seconds: float) -> Sweep:
    """Return the sweep after this much charge has flowed, ending at this C-rate."""
    level = math.asinh(percent / seconds * 36 / _SATURATION_C_RATE)
    relaxations = (
        level + (before - level) * math.exp(-seconds / time_constant)
        for before, time_constant in zip(sweep.load[1:], _RELAXATIONS_S, strict=True)
    )
    now = sweep.percent + percent
    further = (now - sweep.furthest) * sweep.direction > 0
    return replace(
        sweep,
        percent=now,
        load=(c_rate, *relaxations),
        furthest=now if further else sweep.furthest,
    )


def add_sample(sweep: Sweep, cells_mv: tuple[int, ...]) -> Sweep:
    """Record the cells, if the pack is breaking new ground."""
    points, sample = sweep.points, Point(sweep.percent, sweep.load, cells_mv)
    if (
        sweep.percent != sweep.furthest
        or sweep.load[0] * sweep.direction <= 0
        or (points and len(points[-1].cells_mv) != len(cells_mv))
    ):
        return sweep
    if (
        points
        and points[-1].percent // POINT_PERCENT == sample.percent // POINT_PERCENT
    ):
        points, sample = points[:-1], _merge(points[-1], sample)
    return replace(sweep, points=(*points[-_MOST_POINTS:], sample))


def _merge(point: Point, sample: Point) -> Point:
    samples = point.samples + 1

    def mean(old: float, new: float) -> float:
        return old + (new - old) / samples

    return Point(
        mean(point.percent, sample.percent),
        tuple(map(mean, point.load, sample.load, strict=True)),
        tuple(map(mean, point.cells_mv, sample.cells_mv, strict=True)),
        samples,
    )
