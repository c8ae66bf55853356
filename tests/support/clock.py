"""A simulated clock under a real event loop with real sockets.

Time stands still while anything is ready to run, a socket is readable or a thread
is at work. When the loop would sleep, the clock jumps to the next timer instead.
"""

from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
import time
from unittest.mock import patch

from homeassistant.util import dt as dt_util

START = datetime(2026, 6, 1, 7, tzinfo=UTC)  # Midnight, a Monday, in the tests' zone.


class Clock:
    def __init__(self, loop):
        # Rounding decides which of two timers comes first, so every run starts alike.
        self.seconds = self._origin = float(max(int(loop.time()) + 1, 2**24))
        # Loopback delivers at once; a pseudo-terminal needs a real moment.
        self.patience_s = 0
        # Another process needs time to pass as it does outside.
        self.real_time = False
        self.wall_offset = timedelta()
        self._loop = loop
        self._threads = 0
        self._select = loop._selector.select
        self._run_in_executor = loop.run_in_executor

    def time(self):
        return self.seconds

    def utcnow(self):
        elapsed = timedelta(seconds=self.seconds - self._origin)
        return START + elapsed + self.wall_offset

    def now(self, time_zone=None):
        return self.utcnow().astimezone(time_zone or dt_util.get_default_time_zone())

    def skip(self, seconds):
        """Move the wall clock alone, which saves simulating an idle day."""
        self.wall_offset += timedelta(seconds=seconds)

    @contextmanager
    def installed(self):
        with (
            patch.object(self._loop, "time", self.time),
            patch.object(self._loop, "_clock_resolution", 1e-6),
            patch.object(self._loop, "run_in_executor", self._counting_threads),
            patch.object(self._loop._selector, "select", self._select_or_jump),
            patch("homeassistant.util.dt.utcnow", self.utcnow),
            patch("homeassistant.util.dt.now", self.now),
            patch("homeassistant.config_entries.utcnow", self.utcnow),
        ):
            yield self

    def _select_or_jump(self, timeout):
        if timeout is None or timeout <= 0:
            return self._select(timeout)
        if self.real_time:
            before = time.monotonic()
            events = self._select(timeout)
            self.seconds += time.monotonic() - before
            return events
        if self._threads:
            return self._select(0.05)
        if not (events := self._select(self.patience_s)):
            self.seconds += timeout
        return events

    def _counting_threads(self, *args):
        future = self._run_in_executor(*args)
        self._threads += 1
        future.add_done_callback(self._thread_done)
        return future

    def _thread_done(self, _):
        self._threads -= 1
