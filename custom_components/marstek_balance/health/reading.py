"""A reading: how far the cells of a full, rested pack are apart."""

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


class Source(StrEnum):
    """How an excess was found."""

    COUNTED = "counted"
    TABLE = "table"


@dataclass(frozen=True, slots=True)
class Excess:
    """The charge between the highest and the lowest cell, in percent of capacity."""

    percent: float
    source: Source
    # The lowest cell stayed on the plateau, or the knee's width is not known yet.
    lower_bound: bool
    # As last measured on this pack.
    knee_width: float | None


@dataclass(frozen=True, slots=True, kw_only=True)
class Reading:
    """The cells of one pack after the rest, and how they got there."""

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
        return self.kind is not Kind.SOLAR

    def is_like(self, other: Reading) -> bool:
        """Return whether two readings were taken alike, and so compare."""
        if (self.pack, self.kind) != (other.pack, other.kind):
            return False
        if not (self.rest_s and self.end_mv and other.rest_s and other.end_mv):
            return self.rest_s == other.rest_s
        currents = [max(each.charge_current or 0, _GENTLE_A) for each in (self, other)]
        return (
            abs(self.end_mv - other.end_mv) <= _ALIKE_MV
            and 1 / _ALIKE_FACTOR <= self.rest_s / other.rest_s <= _ALIKE_FACTOR
            and max(currents) <= _ALIKE_FACTOR * min(currents)
        )
