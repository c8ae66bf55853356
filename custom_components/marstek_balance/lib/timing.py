"""Durations on the monotonic clock, which care is told and never reads."""

# Nothing is known of what flowed in a longer gap between two polls.
_LONGEST_COUNTED_GAP_S = 60
_FIRST_WAIT_S = 60
_LONGEST_WAIT_S = 1800


def since(start: float | None, holds: bool, now: float) -> float | None:
    """Return since when a condition has held without a break."""
    if not holds:
        return None
    return now if start is None else start


def lasted(start: float | None, seconds: float, now: float) -> bool:
    """Return whether a condition has held for this long."""
    return start is not None and now - start >= seconds


def counted_s(gap_s: float) -> float:
    """Return how much of the time between two polls may be counted."""
    return min(gap_s, _LONGEST_COUNTED_GAP_S)


def resume_after_s(pauses: int) -> float:
    """Return the wait before work goes on, which doubles with each pause."""
    return min(_FIRST_WAIT_S << (pauses - 1), _LONGEST_WAIT_S) if pauses else 0
