"""Recording a sweep: a pack's way down in one discharge, or up in one charge."""

from dataclasses import dataclass, replace
import math
from typing import NamedTuple

# A way back of this much, in percent of capacity, begins a new sweep. That far also
# takes a cell from one side of its hysteresis to the other, so it is not recorded.
TURN_PERCENT = 8
POINT_PERCENT = 1.5
# Enough for a pack that holds four times what was assumed.
_MOST_POINTS = 300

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
    furthest: float = 0
    points: tuple[Point, ...] = ()

    @property
    def turned(self) -> bool:
        """Whether the pack has gone the other way for long enough."""
        return abs(self.percent - self.furthest) >= TURN_PERCENT

    def next_sweep(self) -> Sweep:
        """Return the sweep that began where this one got furthest."""
        if not self.turned:
            return Sweep(self.percent, self.load, 0, self.percent)
        direction = 1 if self.percent > self.furthest else -1
        return Sweep(self.percent, self.load, direction, self.percent)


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


def rescale(sweep: Sweep, factor: float) -> Sweep:
    """Return the sweep as it would have been counted with a capacity this much less."""
    points: list[Point] = []
    for point in sweep.points:
        load = (point.load[0] * factor, *point.load[1:])
        _append(points, point._replace(percent=point.percent * factor, load=load))
    return replace(
        sweep,
        percent=sweep.percent * factor,
        furthest=sweep.furthest * factor,
        points=tuple(points),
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
    kept = list(points[-_MOST_POINTS:])
    _append(kept, sample)
    return replace(sweep, points=tuple(kept))


def _append(points: list[Point], new: Point) -> None:
    if points and points[-1].percent // POINT_PERCENT == new.percent // POINT_PERCENT:
        new = _merge(points.pop(), new)
    points.append(new)


def _merge(point: Point, sample: Point) -> Point:
    samples = point.samples + sample.samples

    def mean(old: float, new: float) -> float:
        return old + (new - old) * sample.samples / samples

    return Point(
        mean(point.percent, sample.percent),
        tuple(map(mean, point.load, sample.load, strict=True)),
        tuple(map(mean, point.cells_mv, sample.cells_mv, strict=True)),
        samples,
    )
