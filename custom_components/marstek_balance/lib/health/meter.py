"""An energy counter that only rises, made from one that reads 0 or steps back."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta

# The counter may gain a fifth more than was seen to flow. Across a gap in the polls,
# it may gain what the largest battery passes.
_OVER_SEEN = 1.2
_SLACK_WH = 300
_UNSEEN_AFTER = timedelta(minutes=2)
_MOST_W = 4000
# An odd value that goes on like a counter for this long is the counter's new base.
_BELIEVED_AFTER = timedelta(hours=1)


@dataclass(frozen=True, slots=True)
class Odd:
    """The first of a run of values that do not fit."""

    since: datetime
    counter_wh: int


@dataclass(frozen=True, slots=True, kw_only=True)
class Meter:
    """The energy to show, and how it relates to the battery's counter."""

    polled_at: datetime
    total_wh: int
    offset_wh: int = 0
    # A counter can return to the base that it has left.
    former_offset_wh: int = 0
    room_wh: float = 0
    odd: Odd | None = None


def read_meter(
    meter: Meter | None, time: datetime, counter_wh: int | None, watts: int | None
) -> Meter | None:
    """Take in a poll: the battery's counter, and the AC power."""
    if meter is None:
        return Meter(polled_at=time, total_wh=counter_wh) if counter_wh else None
    passed = abs(time - meter.polled_at)
    most_w = (
        _MOST_W if watts is None or passed > _UNSEEN_AFTER else _OVER_SEEN * abs(watts)
    )
    room_wh = meter.room_wh + most_w * (passed / timedelta(hours=1))
    meter = replace(meter, polled_at=time, room_wh=room_wh)
    return _take(meter, counter_wh) if counter_wh else meter


def _take(meter: Meter, counter_wh: int) -> Meter:
    def fits(gain_wh: int) -> bool:
        return 0 <= gain_wh <= meter.room_wh + _SLACK_WH

    odd, offsets = meter.odd, (meter.offset_wh, meter.former_offset_wh)
    for offset_wh in sorted(offsets):
        # A jump stays implausible, however much room has built up since.
        leapt = odd and meter.total_wh - offset_wh < odd.counter_wh <= counter_wh
        if not leapt and fits(counter_wh + offset_wh - meter.total_wh):
            return _based(meter, counter_wh, offset_wh)
    if odd is None or not fits(counter_wh - odd.counter_wh):
        return replace(meter, odd=Odd(meter.polled_at, counter_wh))
    if abs(meter.polled_at - odd.since) < _BELIEVED_AFTER:
        return meter
    return _based(meter, counter_wh, meter.total_wh - odd.counter_wh)


def _based(meter: Meter, counter_wh: int, offset_wh: int) -> Meter:
    total_wh = counter_wh + offset_wh
    if offset_wh != meter.offset_wh:
        meter = replace(meter, offset_wh=offset_wh, former_offset_wh=meter.offset_wh)
    room_wh = meter.room_wh if total_wh == meter.total_wh else 0
    return replace(meter, total_wh=total_wh, room_wh=room_wh, odd=None)
