"""A report's figures in words, the same on paper and in a terminal."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo

from ..health.capacity import Health
from ..health.cell_model.levelling import Bounds
from ..health.imbalance import Imbalance
from ..words.texts import Texts


@dataclass(frozen=True, slots=True, kw_only=True)
class Identity:
    """Which battery a report is on, and which time it covers."""

    name: str
    period: tuple[datetime, datetime]
    # False for a log whose times count from its start.
    dated: bool = True
    zone: tzinfo = UTC
    mac: str | None = None
    firmware: str | None = None

    def time(self, time: datetime) -> str:
        """Return a time as it is printed, in a form that every country reads alike."""
        if self.dated:
            return f"{time.astimezone(self.zone):%Y-%m-%d %H:%M}"
        minutes = round((time - self.period[0]) / timedelta(minutes=1))
        return f"{minutes // 60}:{minutes % 60:02} h"


def period_in_words(identity: Identity, texts: Texts) -> str:
    """Return the time that a report covers."""
    start, end = map(identity.time, identity.period)
    return (
        f"{start} \N{EN DASH} {end}"
        if identity.dated
        else texts.text("report_undated", time=end)
    )


def bounds_in_words(found: Bounds, unit: str, texts: Texts) -> str:
    """Return a figure with its bounds."""
    low, value, high = map(texts.number, (found.low, found.value, found.high))
    return texts.text("between", value=value, low=low, high=high, unit=unit)


def imbalance_in_words(found: Imbalance, texts: Texts) -> str | None:
    """Return an imbalance, if it is known."""
    if found.percent is None or found.high is None:
        return None
    return bounds_in_words(Bounds(found.low, found.percent, found.high), "%", texts)


def health_in_words(found: Health | None, texts: Texts) -> str | None:
    """Return a state of health. Without a rating it is a capacity."""
    if found is None:
        return None
    return bounds_in_words(
        found.percent or found.ah, "%" if found.percent else "Ah", texts
    )
