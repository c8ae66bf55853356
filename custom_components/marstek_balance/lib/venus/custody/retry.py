"""Write, read back, write again if need be, and watch that the value stays."""

import asyncio
import math

QUICK_ATTEMPTS = 3
# Some batteries undo a write up to 40 s later.
WATCH_S = 60
# The owner is told if a restore takes longer than this.
OVERDUE_S = 120
# Between two writes to EEPROM, once the quick attempts have failed.
EEPROM_PAUSE_S = 3600
# A battery that answers with an exception may only be busy, and has stored nothing.
EXCUSED_REFUSALS = 10
REFUSED_PAUSE_S = 20
# With the pauses in between, these take about half an hour. The last ends the work.
REFUSED_SPELLS = 6


class Retry:
    """The timing of the writes that bring one register to one value."""

    def __init__(
        self,
        quick_attempts: int = QUICK_ATTEMPTS,
        quick_pause_s: float = 0,
        slow_pause_s: float = EEPROM_PAUSE_S,
    ) -> None:
        self._quick_attempts = quick_attempts
        self._pauses_s = (quick_pause_s, slow_pause_s)
        self._now = asyncio.get_running_loop().time
        self._changed_at = self._now()
        self._refusals = 0
        self._not_before = -math.inf
        self.attempts = 0
        self.attempted_at = -math.inf
        self.verified = False

    @property
    def exhausted(self) -> bool:
        """Whether the quick attempts are used up."""
        return self.attempts >= self._quick_attempts

    @property
    def due(self) -> bool:
        """Whether the next write may be made."""
        next_at = self.attempted_at + self._pauses_s[self.exhausted]
        return self._now() >= max(next_at, self._not_before)

    @property
    def age_s(self) -> float:
        """For how long the value has been right, or wrong."""
        return self._now() - self._changed_at

    @property
    def settled(self) -> bool:
        """Whether the value has been right for the whole watch."""
        return self.verified and self.age_s >= WATCH_S

    def count_attempt(self) -> None:
        """Note a write."""
        self.attempts, self.attempted_at = self.attempts + 1, self._now()

    def excuse_refusal(self) -> None:
        """Take back the last attempt, which was refused, unless too many have been."""
        self._refusals += 1
        if self._refusals <= EXCUSED_REFUSALS:
            self.attempts -= 1
            self._not_before = self._now() + REFUSED_PAUSE_S

    def observe(self, right: bool) -> None:
        """Note whether the register reads as it should."""
        if right != self.verified:
            self.verified, self._changed_at = right, self._now()
