"""Watching recorded states as if they were live: the recorder's, or a log file's."""

from collections import Counter
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
import math
from typing import Any

from .battery.source import SourceError, SourceProfile
from .gate.frames import LONGEST_PAUSE_S
from .gate.gate import LONGEST_BACK_OFF_S, Gate
from .gate.setup import Setup
from .health.analyzer import Analyzer
from .pace import RETRY_S, Pace, poll_from_mv
from .reasons import Reason
from .recipe import HOUR_S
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
        # Away from the top, a poll that would see no new row may be left out.
        self.least_wait_s = 0.0
        self._offset_s = offset_s
        self._poll_at: float | None = None
        self._heard_at = 0.0
        self._pace = Pace(LONGEST_BACK_OFF_S)
        self._from_mv: int | None = None

    def play(self, rows: Iterable[Row], until: float) -> None:
        """Take in rows in the order of time, and poll up to a timestamp."""
        put, offset_s = self.gate.put, self._offset_s
        for timestamp, entity_id, state, attributes in rows:
            if self._poll_at is not None and timestamp >= self._poll_at:
                self._poll_until(timestamp)
            if self._poll_at is None:
                self._poll_at = timestamp + LONGEST_PAUSE_S
            self._heard_at = timestamp
            put(entity_id, state, attributes, timestamp + offset_s)
        self._poll_until(until)

    def pause(self) -> None:
        """Poll no more until the next row. Nothing is known of the time between."""
        self._poll_at, self._pace = None, Pace(LONGEST_BACK_OFF_S)
        self.gate.interrupt()

    def _poll_until(self, timestamp: float) -> None:
        while (at := self._poll_at) is not None and at <= timestamp:
            if at - self._heard_at > LONGEST_SILENCE_S:
                self.pause()
            else:
                self._poll_at = at + self._poll(at)

    def _poll(self, at: float) -> float:
        """Poll or peek, as the poller does, and return the time until the next."""
        pace, gate, now = self._pace, self.gate, at + self._offset_s
        if pace.poll_due(at) or gate.highest_mv >= (self._from_mv or math.inf):
            try:
                snapshot = gate.snapshot(now, close=pace.close)
                if not pace.close and self.analyzer.seen.near_reading(snapshot):
                    snapshot = gate.snapshot(now, close=True)
            except SourceError as err:
                retry_s = RETRY_S if pace.failed(at, at) else LONGEST_BACK_OFF_S
                self.refused_s[err.reason] += retry_s
                return retry_s
            self.analyzer.take(snapshot, datetime.fromtimestamp(at, UTC))
            close = self.analyzer.seen.near_reading(snapshot)
            pace.succeeded(at, close=close, may_wait_s=0)
            self._from_mv = poll_from_mv(snapshot)
        wait_s = max(pace.interval_s, 0 if pace.close else self.least_wait_s)
        self.watched_s += wait_s
        return wait_s
