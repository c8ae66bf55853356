"""A reading: how far the cells of a full, rested pack are apart."""

from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum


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

    @property
    def delta_mv(self) -> int:
        """The distance between the highest and the lowest cell."""
        return self.max_mv - self.min_mv

    @property
    def rested(self) -> bool:
        """Whether the cells were read without current."""
        return self.kind is not Kind.SOLAR
