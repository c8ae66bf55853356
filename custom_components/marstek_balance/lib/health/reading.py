"""A reading: how far the cells of a full, rested pack are apart."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

# Readings are alike within these. All currents up to the last one count as the same.
_ALIKE_MV, _ALIKE_FACTOR, _GENTLE_A = 50, 2, 2


class Kind(StrEnum):
    """How the charge ended. Only readings of one kind compare."""

    TAPER = "taper"
    CUT_OFF = "cut_off"
    # At a cut-off under the battery's own PV, after which no rest could follow.
    SOLAR = "solar"
    # The last values of a watched battery's absorption, which no rest followed.
    TAIL = "tail"


class Method(StrEnum):
    """How an excess was found."""

    COUNTED = "counted"
    TABLE = "table"


@dataclass(frozen=True, slots=True)
class Excess:
    """The charge between the highest and the lowest cell, in percent of capacity."""

    percent: float
    source: Method
    # The lowest cell stayed on the plateau, or the knee's width is not known yet.
    lower_bound: bool
    # As last measured on this pack.
    knee_width: float | None


@dataclass(frozen=True, slots=True, kw_only=True)
class Reading:
    """The cells of one pack at the end of a charge, and how they got there."""

    time: datetime
    pack: int
    kind: Kind
    max_mv: int
    min_mv: int
    charge_current: float | None
    temperature: float | None
    cells_mv: tuple[int, ...] = ()
    from_balancing: bool = False
    excess: Excess | None = None
    # Where the charge was not ours to time: the rest, and the highest cell before it.
    rest_s: int | None = None
    end_mv: int | None = None

    @property
    def delta_mv(self) -> int:
        """The distance between the highest and the lowest cell."""
        return self.max_mv - self.min_mv

    @property
    def rested(self) -> bool:
        """Whether the cells were read without current."""
        return self.kind not in (Kind.SOLAR, Kind.TAIL)

    def is_like(self, other: Reading) -> bool:
        """Return whether two readings were taken alike, and so compare."""
        if (self.pack, self.kind) != (other.pack, other.kind):
            return False
        if not (self.end_mv and other.end_mv):
            return self.rest_s == other.rest_s
        rests = [each.rest_s or 0 for each in (self, other)]
        currents = [max(each.charge_current or 0, _GENTLE_A) for each in (self, other)]
        return (
            abs(self.end_mv - other.end_mv) <= _ALIKE_MV
            and max(rests) <= _ALIKE_FACTOR * min(rests)
            and max(currents) <= _ALIKE_FACTOR * min(currents)
        )


def without_tails(readings: Iterable[Reading]) -> list[Reading]:
    """Return the readings that can judge a pack.

    A tail shows a trend, but its delta depends on the charger as much as on the cells.
    """
    return [reading for reading in readings if reading.kind is not Kind.TAIL]
