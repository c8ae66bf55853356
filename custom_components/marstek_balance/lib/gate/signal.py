"""One published number, without the wild values that pass through it."""

import math

from ..timing import lasted


class Signal:
    """Holds back a jump until a second value or the time has confirmed it."""

    def __init__(
        self, step: float = math.inf, least: float = -math.inf, most: float = math.inf
    ) -> None:
        # The largest change that is believed at once, and the range that can be true.
        self.step, self.least, self.most = step, least, most
        self.value: float | None = None
        # It outlasts a dropout, after which a BMS may first show a placeholder.
        self._believed: float | None = None
        # The last value that was held back and not confirmed, and since when one is.
        self._suspect: float | None = None
        self._held_since: float | None = None

    @property
    def impossible(self) -> bool:
        """Whether the value has lasted, and cannot be true."""
        return self.value is not None and not self.least <= self.value <= self.most

    @property
    def held(self) -> float | None:
        """The value that waits to be confirmed."""
        return None if self._held_since is None else self._suspect

    def put(self, value: float | None, now: float) -> None:
        """Take in a value."""
        if value is not None and value == self.held:
            return
        last = self._believed = self._believed if self.value is None else self.value
        if value is None or last is None or self._is_near(value, last):
            self.value, self._held_since = value, None
            if value == self._suspect:
                self._suspect = None
            return
        again = self.held is not None and self._is_near(value, self.held)
        self._suspect = value
        if self._held_since is None:
            self._held_since = now
        elif again:
            self.confirm()

    def confirm(self) -> None:
        """Believe the held value, for which there is other evidence, if possible."""
        if (held := self.held) is not None and self.least <= held <= self.most:
            self._accept()

    def settle(self, now: float, lasts_s: float) -> None:
        """Accept a held value that has lasted, possible or not."""
        if lasted(self._held_since, lasts_s, now):
            self._accept()

    def tamed(self, value: float | None) -> float | None:
        """Return an earlier value, or the believed one if that was wild."""
        return self.value if value is None or value == self._suspect else value

    def _is_near(self, value: float, other: float) -> bool:
        return abs(value - other) <= self.step

    def _accept(self) -> None:
        self.value, self._suspect, self._held_since = self._suspect, None, None
