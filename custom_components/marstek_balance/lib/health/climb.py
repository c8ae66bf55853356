"""Following a pack up its knee, with the charge counted on the way.

In a steady charge every cell takes the same path, the lowest merely later. How much
later is the charge between it and the highest, and needs no table.
"""

from dataclasses import dataclass, replace
from itertools import pairwise
import math
from statistics import fmean, linear_regression
from typing import NamedTuple

from ..battery.model import Model
from ..battery.snapshot import Pack

# A cell's polarisation follows the current with a lag, and raises both its voltage
# and the charge at its surface. These figures are fitted to a Venus D.
_POLARISATION_S = 250
_POLARISATION_C_RATE = 0.012
_POLARISATION_MV = 7.8
_POLARISATION_PERCENT = 0.029

_RECOVERED_POLARISATION = 0.5
_STEADY_RATIO = 1.35
_SETTLE_S = 60
_LONGEST_GAP_S = 45
_FROM_MV = 3380
_POINT_EVERY_PERCENT = 0.004
_MOST_POINTS = 500
# Points say nothing of the top if more than this went in after them.
_STALE_AFTER_PERCENT = 0.2
# Nor if the current itself may hold the cells further apart than this.
_MOST_SKEW_MV = 10
_MOST_SKEW_MOHM = 2.0

# The knee's width is measured over the highest cell's last rise of this much.
_WIDTH_OVER_MV = 90
_LEAST_POINTS = 3
_LEAST_GROWTH = 1.5
_LEAST_DELTA_MV = 8


class Point(NamedTuple):
    """The counted charge and the extremes, each with polarisation allowed for."""

    percent: float
    max_mv: float
    min_mv: float


@dataclass(frozen=True, slots=True)
class Climb:
    """The last stretch of steady charge, and what led up to it."""

    percent: float = 0
    polarisation: float = 0
    steady_a: float = 0
    steady_s: float = 0
    points: tuple[Point, ...] = ()
    # The cells were still recovering from a discharge when the stretch began.
    after_discharge: bool = False
    last_point_at: float = 0
    # The cells' resistances differ by no more than the least delta per ampere.
    skew_mohm: float = _MOST_SKEW_MOHM
    skew_mv: float = 0

    @property
    def polarisation_mv(self) -> float:
        """How far recent current holds every cell above its resting voltage."""
        return _POLARISATION_MV * self.polarisation

    @property
    def usable_points(self) -> tuple[Point, ...]:
        """The points, unless they are stale or skewed by the cells' resistance."""
        stale = self.percent - self.last_point_at > _STALE_AFTER_PERCENT
        return () if stale or self.skew_mv > _MOST_SKEW_MV else self.points


def track_climb(climb: Climb, last: Pack | None, pack: Pack, model: Model) -> Climb:
    """Take in a sample. The points outlast the charge, for the reading after it."""
    if last is None or (seconds := pack.at - last.at) > _LONGEST_GAP_S:
        return Climb(polarisation=drive(pack.current, model.pack_ah))
    current = (last.current + pack.current) / 2
    level = drive(current, model.pack_ah)
    fading = math.exp(-seconds / _POLARISATION_S)
    climb = replace(
        climb,
        percent=climb.percent + model.percent(current, seconds),
        polarisation=level + (climb.polarisation - level) * fading,
        steady_s=climb.steady_s + seconds,
    )
    if not pack.charging:
        skew_mohm = _MOST_SKEW_MOHM if pack.discharging else climb.skew_mohm
        return replace(climb, steady_a=0, skew_mohm=skew_mohm)
    climb = replace(climb, skew_mohm=min(climb.skew_mohm, pack.delta_mv / pack.current))
    if not 1 / _STEADY_RATIO <= climb.steady_a / pack.current <= _STEADY_RATIO:
        # The current dies away over a poll or two when a charge ends.
        climb = replace(climb, steady_a=pack.current, steady_s=0)
    return _add_point(climb, pack, seconds) if climb.steady_s >= _SETTLE_S else climb


def drive(current: float, pack_ah: float) -> float:
    """Return the polarisation that a steady current leads to."""
    return math.asinh(current / pack_ah / _POLARISATION_C_RATE)


def _add_point(climb: Climb, pack: Pack, seconds: float) -> Climb:
    if climb.steady_s - seconds < _SETTLE_S or pack.max_mv < _FROM_MV:
        climb = replace(
            climb,
            points=(),
            after_discharge=climb.polarisation < _RECOVERED_POLARISATION,
        )
    point = Point(
        climb.percent + _POLARISATION_PERCENT * climb.polarisation,
        pack.max_mv - climb.polarisation_mv,
        pack.min_mv - climb.polarisation_mv,
    )
    points = climb.points
    if (
        len(points) > 1
        and points[-1].percent - points[-2].percent < _POINT_EVERY_PERCENT
    ):
        points = points[:-1]
    return replace(
        climb,
        points=(*points[-_MOST_POINTS:], point),
        last_point_at=climb.percent,
        skew_mv=climb.skew_mohm * pack.current,
    )


def charge_since(climb: Climb, lead_mv: float = 0) -> tuple[float, bool]:
    """Return the charge since the highest cell stood where the lowest ended.

    The flag is False if the stretch does not reach back so far: it is then more.
    """
    points = climb.usable_points
    if not points:
        return 0, False
    end = points[-1]
    target_mv = end.min_mv + lead_mv
    for after, before in pairwise(reversed(points)):
        if before.max_mv <= target_mv:
            rise = after.max_mv - before.max_mv
            share = min((target_mv - before.max_mv) / rise, 1) if rise > 0 else 1
            passed = before.percent + share * (after.percent - before.percent)
            return end.percent - passed, True
    return end.percent - points[0].percent, False


def knee_width(climb: Climb) -> float | None:
    """Return the charge, in percent, over which the delta grows by a factor of e."""
    points = climb.usable_points
    if len(points) < _LEAST_POINTS or climb.after_discharge:
        return None
    knee = [p for p in points if p.max_mv >= points[-1].max_mv - _WIDTH_OVER_MV]
    knee = list(points[-max(len(knee), _LEAST_POINTS) :])
    deltas = [point.max_mv - point.min_mv for point in knee]
    if min(deltas) < _LEAST_DELTA_MV or deltas[-1] < _LEAST_GROWTH * fmean(deltas[:2]):
        return None
    slope = linear_regression(
        [point.percent for point in knee], [math.log(delta) for delta in deltas]
    ).slope
    return 1 / slope if slope > 0 else None
