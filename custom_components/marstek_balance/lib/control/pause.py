"""Work that waits out a trouble: since when, why, and how often."""

from dataclasses import dataclass

from ..reasons import Reason
from ..timing import lasted

_FIRST_WAIT_S = 60
_LONGEST_WAIT_S = 1800
# With the pauses in between, these take about 40 minutes.
_ATTEMPTS = 6
_NO_FLOW = (Reason.CHARGE_REFUSED, Reason.DISCHARGE_REFUSED)


def resume_after_s(pauses: int) -> float:
    """Return the wait before work goes on, which doubles with each pause."""
    return min(_FIRST_WAIT_S << (pauses - 1), _LONGEST_WAIT_S) if pauses else 0


@dataclass(frozen=True, slots=True, kw_only=True)
class Pausable:
    """A run or a full charge."""

    waiting_for: Reason | None = None
    # Since when it has been free to go on.
    free_since: float | None = None
    pauses: int = 0
    # How often it has paused because no power flowed, since it last got anywhere.
    failed_attempts: int = 0

    @property
    def between_attempts(self) -> bool:
        """Whether it waits only to try again after no power flowed."""
        return self.waiting_for in _NO_FLOW

    def may_resume(self, now: float) -> bool:
        """Return whether it has been free to go on for long enough."""
        return lasted(self.free_since, resume_after_s(self.pauses), now)

    def may_retry(self, reason: Reason) -> bool:
        """Return whether an attempt that fails like this is followed by another."""
        return reason in _NO_FLOW and self.failed_attempts + 1 < _ATTEMPTS
