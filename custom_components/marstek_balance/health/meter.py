"""An energy counter that only rises, made from one that reads 0 or steps back."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta

# More than any Venus passes, and what a counter that is read late can add at once.
_MOST_W = 4000
_SLACK_WH = 300
# An odd value that goes on like a counter for this long is the counter's new base.
_BELIEVED_AFTER = timedelta(hours=1)


@dataclass(frozen=True, slots=True)
class Sighting:
    """A counter's value at a time."""

    time: datetime
    wh: int

    def leads_to(self, later: Sighting) -> bool:
        """Return whether a counter can have gone from here to there."""
        hours = abs(later.time - self.time) / timedelta(hours=1)
        return 0 <= later.wh - self.wh <= _MOST_W * hours + _SLACK_WH


@dataclass(frozen=True, slots=True)
class Meter:
    """The last believed value, and what must be added to it."""

    last: Sighting
    offset_wh: int = 0
    odd: Sighting | None = None

    @property
    def total_wh(self) -> int:
        """The energy to show."""
        return self.last.wh + self.offset_wh


def read_meter(meter: Meter | None, seen: Sighting) -> Meter:
    """Take in a value of the battery's counter, other than 0."""
    if meter is None:
        return Meter(seen)
    if meter.last.leads_to(seen) and not (meter.odd and _continues(meter, seen)):
        return Meter(seen, meter.offset_wh)
    if meter.odd is None or not meter.odd.leads_to(seen):
        return replace(meter, odd=seen)
    if abs(seen.time - meter.odd.time) < _BELIEVED_AFTER:
        return meter
    return Meter(seen, meter.total_wh - meter.odd.wh)


def _continues(meter: Meter, seen: Sighting) -> bool:
    """Return whether a leap is still there. Waiting must not make it plausible."""
    return meter.odd is not None and meter.last.wh < meter.odd.wh <= seen.wh
