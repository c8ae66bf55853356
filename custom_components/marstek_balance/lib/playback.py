"""Watching recorded states as if they were live: the recorder's, or a log file's."""

from collections import Counter
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from typing import Any

from .battery.source import SourceError, SourceProfile
from .gate.gate import Gate
from .gate.setup import Setup
from .health.analyzer import Analyzer
from .reasons import Reason
from .recipe import CLOSE_POLL_S, HOUR_S, SLOW_POLL_S
from .settings import Settings

# The time as a timestamp, the entity, its state and its attributes.
type Row = tuple[float, str, str, Mapping[str, Any]]

# No battery's values stand still for this long, so nothing was being recorded.
LONGEST_SILENCE_S = 6 * HOUR_S


class Playback:
    """Polls a gate at the live pace, and feeds an analyzer of its own."""

    def __init__(
        self,
        setup: Setup,
        since: datetime,
        settings: Settings,
        sign: int | None,
        offset_s: float = 0,
    ) -> None:
        """`offset_s` turns a timestamp into the time that a snapshot is given."""
        self.profile = SourceProfile()
        self.gate = Gate(setup, self.profile, sign)
        self.analyzer = Analyzer(self.gate.model, since, settings)
        # The seconds in which the values could be used, and by reason in which not.
        self.watched_s = 0.0
        self.refused_s: Counter[Reason] = Counter()
        self._offset_s = offset_s
        self._poll_at: float | None = None
        self._heard_at = 0.0
        self._close = False

    def play(self, rows: Iterable[Row], until: float) -> None:
        """Take in rows in the order of time, and poll up to a timestamp."""
        put, offset_s = self.gate.put, self._offset_s
        for timestamp, entity_id, state, attributes in rows:
            if self._poll_at is not None and timestamp > self._poll_at:
                self._poll_until(timestamp)
            if self._poll_at is None:
                self._poll_at = timestamp + CLOSE_POLL_S
            self._heard_at = timestamp
            put(entity_id, state, attributes, timestamp + offset_s)
        self._poll_until(until)

    def pause(self) -> None:
        """Poll no more until the next row. Nothing is known of the time between."""
        self._poll_at, self._close = None, False
        self.gate.interrupt()

    def _poll_until(self, timestamp: float) -> None:
        while (at := self._poll_at) is not None and at < timestamp:
            if at - self._heard_at > LONGEST_SILENCE_S:
                self.pause()
            else:
                self._poll_at = at + self._poll(at)

    def _poll(self, at: float) -> float:
        """Return the time until the next poll."""
        try:
            snapshot = self.gate.snapshot(at + self._offset_s, close=self._close)
        except SourceError as err:
            self._close = False
            self.refused_s[err.reason] += SLOW_POLL_S
            return SLOW_POLL_S
        self.analyzer.take(snapshot, datetime.fromtimestamp(at, UTC))
        self._close = self.analyzer.seen.near_reading(snapshot)
        wait_s = CLOSE_POLL_S if self._close else SLOW_POLL_S
        self.watched_s += wait_s
        return wait_s
