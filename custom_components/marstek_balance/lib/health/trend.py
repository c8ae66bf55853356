"""What a series of readings says."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from enum import StrEnum
from itertools import islice, pairwise
from statistics import fmean, linear_regression, median

from .reading import Reading

WINDOW = 4
READINGS_FOR_TREND = 3
TREND_MV_PER_READING = 2
# A rise must be this share of the delta, and this many times the usual step from one
# reading to the next. That is known after so many readings.
_LEAST_RISE, _USUAL_STEPS, _READINGS_FOR_NOISE, _READINGS_COMPARED = 0.12, 4, 8, 30


class Trend(StrEnum):
    """The direction of the last readings."""

    RISING = "rising"
    STABLE = "stable"
    FALLING = "falling"


@dataclass(frozen=True, slots=True)
class Summary:
    """A pack's latest reading, with the average and slope of those like it."""

    latest: Reading
    average_mv: float
    slope_mv: float | None
    count: int

    @property
    def trend(self) -> Trend | None:
        """The direction, once there are enough readings."""
        if self.slope_mv is None:
            return None
        if abs(self.slope_mv) < TREND_MV_PER_READING:
            return Trend.STABLE
        return Trend.RISING if self.slope_mv > 0 else Trend.FALLING


def summarise(readings: Sequence[Reading], latest: Reading) -> Summary:
    """Sum up the readings, oldest first, that compare with the latest."""
    alike = (
        reading.delta_mv for reading in reversed(readings) if reading.is_like(latest)
    )
    deltas = list(islice(alike, WINDOW))[::-1] or [latest.delta_mv]
    slope = None
    if len(deltas) >= READINGS_FOR_TREND:
        slope = round(linear_regression(range(len(deltas)), deltas).slope, 2)
    return Summary(latest, round(fmean(deltas), 1), slope, len(deltas))


def rises_beyond_noise(readings: Sequence[Reading]) -> bool:
    """Return whether the last readings have risen by more than they scatter."""
    alike = (r.delta_mv for r in reversed(readings) if r.is_like(readings[-1]))
    deltas = list(islice(alike, _READINGS_COMPARED))[::-1]
    if len(deltas) < _READINGS_FOR_NOISE:
        last = deltas[-WINDOW:]
        return last == sorted(last) and last[-1] >= (1 + _LEAST_RISE) * last[0]
    usual = median(deltas[:-2])
    step = fmean(abs(b - a) for a, b in pairwise(deltas[:-2]))
    return min(deltas[-2:]) - usual >= max(_LEAST_RISE * usual, _USUAL_STEPS * step)


def latest_per_pack(
    readings: Sequence[Reading], packs: Collection[int]
) -> dict[int, Reading]:
    """Return the newest reading of each of these packs that has one."""
    latest = {reading.pack: reading for reading in readings if reading.pack in packs}
    return dict(sorted(latest.items()))
