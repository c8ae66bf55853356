"""What has been observed of a pack's cells. It is stored, and its size is bounded.

A tuple has a value for each cell, or for the lowest and the highest where no more is
known.
"""

from dataclasses import dataclass, replace
from datetime import datetime
from enum import StrEnum
from itertools import pairwise

_SWEEPS_KEPT = 24
_TOPS_KEPT = 14
# As a share of the capacity. Three times as much is still lost in a sweep's error.
_LEAST_BLED = 0.001


def may_have_moved(before_ah: float, after_ah: float, pack_ah: float) -> bool:
    """Return whether balancing lies between two figures of what has been bled.

    They are assumed, so they never say how far the cells have moved.
    """
    return abs(after_ah - before_ah) > _LEAST_BLED * pack_ah


class Cause(StrEnum):
    """What is wrong with a cell."""

    WEAK_CELL = "weak_cell"
    HIGH_RESISTANCE = "high_resistance"
    SELF_DISCHARGE = "self_discharge"


@dataclass(frozen=True, slots=True)
class Suspect:
    """A cell that is much worse than its neighbours."""

    cause: Cause
    # From 1. Without single cells it is not known which.
    cell: int | None
    # Percent of capacity, mΩ, or percent a day.
    amount: float | None
    # How far a weak cell is below the median near empty.
    low_mv: int | None = None


@dataclass(frozen=True, slots=True)
class Count:
    """The charge that has gone through the pack, from any zero."""

    time: datetime
    ah: float
    # It only grows. The difference between two counts is that of their distance.
    variance: float


@dataclass(frozen=True, slots=True)
class Place:
    """Where on the count the median cell is empty, if it follows one kind of curve."""

    ah: float
    error: float
    # The logarithm of how unlikely the sweep is with this kind.
    misfit: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Sweep:
    """What one discharge or one charge has shown."""

    # At its middle.
    count: Count
    began: datetime
    ended: datetime
    # The mean C-rate, weighted for cold, which shifts the curves along the count.
    load: float
    # Whether it reached the fall at the lower end of the curve.
    deep: bool
    # How much more each cell holds above its empty place than the others.
    leads_ah: tuple[float, ...]
    error_ah: float
    # How much larger each cell's whole curve is, as a share.
    sizes: tuple[float, ...] = ()
    size_error: float = 0
    # One for each kind of curve.
    empty: tuple[Place, ...] = ()
    # Each cell less the median, at the lowest point.
    lowest_mv: tuple[int, ...] = ()
    # What the BMS is thought to have bled before it.
    bled_ah: float = 0


@dataclass(frozen=True, slots=True, kw_only=True)
class Top:
    """The cells at the moment when the first of them was full."""

    count: Count
    cells_mv: tuple[int, ...]
    # What the current added to every cell.
    overvoltage_mv: float
    # The charge in which the knee grows by a factor of e, if the climb showed it.
    width_ah: float | None = None
    # What the BMS is thought to have bled before it.
    bled_ah: float = 0


@dataclass(frozen=True, slots=True, kw_only=True)
class Curve:
    """The cells over one discharge, for a chart. The fit does not read it."""

    began: datetime
    ended: datetime
    deep: bool
    # At each point: the charge that has been drawn, and every cell.
    drawn_ah: tuple[float, ...]
    cells_mv: tuple[tuple[int, ...], ...]


@dataclass(frozen=True, slots=True)
class Resistance:
    """Each cell's resistance over the median's, in mΩ at 25 °C.

    Without single cells there is one, that of the worst.
    """

    extra: tuple[float, ...] = ()
    steps: int = 0


@dataclass(frozen=True, slots=True)
class Month:
    """The weakest cell's capacity, as last measured in a month."""

    time: datetime
    ah: float
    error: float


@dataclass(frozen=True, slots=True, kw_only=True)
class CellEvidence:
    """Everything that the fit reads, oldest first."""

    sweeps: tuple[Sweep, ...] = ()
    tops: tuple[Top, ...] = ()
    resistance: Resistance = Resistance()
    months: tuple[Month, ...] = ()
    # A suspicion stands until it is well under the mark, so that it does not flicker.
    suspect: Suspect | None = None

    @property
    def latest(self) -> Sweep | Top | None:
        """The newest observation."""
        seen: tuple[Sweep | Top, ...] = (*self.sweeps[-1:], *self.tops[-1:])
        return max(seen, key=lambda each: each.count.time, default=None)

    def undisturbed(self, pack_ah: float) -> CellEvidence:
        """Return the sweeps and tops that no balancing parts from the last sweep."""
        seen: list[Sweep | Top] = [*self.sweeps, *self.tops]
        seen.sort(key=lambda each: each.count.time)
        kept = seen[:1]
        for before, each in pairwise(seen):
            if may_have_moved(before.bled_ah, each.bled_ah, pack_ah):
                if self.sweeps[-1] in kept:
                    break
                kept.clear()
            kept.append(each)
        return replace(
            self,
            sweeps=tuple(each for each in kept if isinstance(each, Sweep)),
            tops=tuple(each for each in kept if isinstance(each, Top)),
        )

    def with_sweep(self, sweep: Sweep) -> CellEvidence:
        """Return the evidence with a sweep, in place of an earlier part of it."""
        before = [each for each in self.sweeps if each.count.time < sweep.began]
        return replace(self, sweeps=(*before, sweep)[-_SWEEPS_KEPT:])

    def with_top(self, top: Top, *, climbs: int) -> CellEvidence:
        """Return the evidence with a top. Of one stay, the first and last are kept."""
        before = self.tops[:-1] if climbs > 2 else self.tops
        return replace(self, tops=(*before, top)[-_TOPS_KEPT:])
