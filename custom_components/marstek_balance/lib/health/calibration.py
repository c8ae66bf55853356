"""Refining the bleed current, from the charge that was bled and that expected."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta

# A reading is uncertain by a tenth or so, which a smaller change would drown in.
_LEAST_SHARE = 0.25
_LEAST_MAH = 20
# Over longer, the cells' own drift counts for too much.
_LONGEST = timedelta(days=7)
_LOWEST_FACTOR, _HIGHEST_FACTOR = 0.1, 5


@dataclass(frozen=True, slots=True)
class Calibration:
    """The true bleed current as a multiple of the set one, and the next comparison."""

    resistance: int
    factor: float | None = None
    since: datetime | None = None
    excess_mah: float = 0
    expected_mah: float = 0


def calibrate(before: Calibration, time: datetime, excess_mah: float) -> Calibration:
    """Take in a reading's excess, which must not be a lower bound."""
    fresh = replace(before, since=time, excess_mah=excess_mah, expected_mah=0)
    if before.since is None or abs(time - before.since) > _LONGEST:
        return fresh
    least_mah = max(_LEAST_SHARE * before.excess_mah, _LEAST_MAH)
    gone_mah = before.excess_mah - excess_mah
    if before.expected_mah < _LEAST_MAH or (
        max(before.expected_mah, gone_mah) < least_mah
    ):
        return before
    found = min(max(gone_mah / before.expected_mah, _LOWEST_FACTOR), _HIGHEST_FACTOR)
    return replace(fresh, factor=(found + (before.factor or found)) / 2)
