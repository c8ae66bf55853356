"""Durations on the monotonic clock, which the library is told and never reads."""

from dataclasses import dataclass

# Nothing is known of what flowed in a longer gap between two polls.
_LONGEST_COUNTED_GAP_S = 60


def since(start: float | None, holds: bool, now: float) -> float | None:
    """Return since when a condition has held without a break."""
    if not holds:
        return None
    return now if start is None else start


def lasted(start: float | None, seconds: float, now: float) -> bool:
    """Return whether a condition has held for this long."""
    return start is not None and now - start >= seconds


@dataclass(frozen=True, slots=True)
class Steady[T]:
    """A value, and since when it has been the same."""

    value: T
    since: float


def steady[T](before: Steady[T] | None, value: T, now: float) -> Steady[T]:
    """Take in a value."""
    return before if before and before.value == value else Steady(value, now)


def counted_s(gap_s: float) -> float:
    """Return how much of the time between two polls may be counted."""
    return min(gap_s, _LONGEST_COUNTED_GAP_S)
