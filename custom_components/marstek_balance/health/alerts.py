"""When a reading is worth telling the owner about."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import StrEnum

from .bands import Bands, Status
from .reading import Reading
from .trend import Trend, summarise

REPEAT_AFTER = timedelta(days=7)
# Readings scatter by a few mV; less than this is not worse.
WORSE_BY_MV = 10


class Alert(StrEnum):
    """The three warnings."""

    IMBALANCE = "imbalance"
    DEGRADED_CELL = "degraded_cell"
    RISING_TREND = "rising_trend"


@dataclass(frozen=True, slots=True)
class Raised:
    """When an alert was last raised, and for what figure."""

    time: datetime
    mv: int


def due_alerts(
    readings: Sequence[Reading], bands: Bands, raised: Mapping[Alert, Raised]
) -> dict[Alert, Raised]:
    """Return the alerts that the newest reading calls for."""
    now = readings[-1].time
    return {
        alert: Raised(now, mv)
        for alert, mv in _findings(readings, bands)
        if alert not in raised or _is_news(raised[alert], Raised(now, mv), bands)
    }


def _findings(readings: Sequence[Reading], bands: Bands) -> Iterator[tuple[Alert, int]]:
    latest = readings[-1]
    if latest.from_balancing:
        return
    if bands.status(latest.delta_mv) in (Status.ORANGE, Status.RED):
        yield Alert.IMBALANCE, latest.delta_mv
    last_two = [reading for reading in readings if reading.pack == latest.pack][-2:]
    if [
        bands.status(reading.delta_mv)
        for reading in last_two
        if not reading.from_balancing
    ] == [Status.RED] * 2:
        yield Alert.DEGRADED_CELL, latest.delta_mv
    summary = summarise(readings, latest)
    if summary.trend is Trend.RISING and summary.average_mv > bands.trend_alert_mv:
        yield Alert.RISING_TREND, round(summary.average_mv)


def _is_news(before: Raised, now: Raised, bands: Bands) -> bool:
    return (
        abs(now.time - before.time) >= REPEAT_AFTER
        or now.mv >= before.mv + WORSE_BY_MV
        or (now.mv > before.mv and bands.status(now.mv) != bands.status(before.mv))
    )
