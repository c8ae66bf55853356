"""The colour of a delta."""

from bisect import bisect_right
from dataclasses import dataclass
from enum import StrEnum

from ..settings import BandSet


class Status(StrEnum):
    """The bands, best first."""

    GREEN = "green"
    YELLOW = "yellow"
    ORANGE = "orange"
    RED = "red"


@dataclass(frozen=True, slots=True)
class Bands:
    """Where yellow, orange and red begin, and the average that arms the trend alert."""

    starts_mv: tuple[int, int, int]
    trend_alert_mv: int

    def status(self, delta_mv: int) -> Status:
        """Return the band of a delta."""
        return list(Status)[bisect_right(self.starts_mv, delta_mv)]


BANDS = {
    BandSet.STANDARD: Bands((50, 100, 150), trend_alert_mv=75),
    BandSet.FACTORY_TOLERANCE: Bands((200, 230, 250), trend_alert_mv=220),
}
