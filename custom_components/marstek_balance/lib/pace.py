"""When to poll next: by the battery's state, and after a failure."""

import math

from .battery.snapshot import FULL_SOC, Snapshot
from .health.observation import approach_mv
from .recipe import CLOSE_POLL_S, SLOW_POLL_S
from .timing import lasted, since

# Far from any threshold. A fault still shows as soon as it would otherwise.
LONGEST_CLOSE_POLL_S = 8
# At full power the top cell rises 2 mV a second: 30 mV between two requests.
PEEK_S = 15
# The limits for an inverter count on hearing of a rise this soon.
QUICK_PEEK_S = 7.5
RETRY_S = 1
# Stalls and network resets are over sooner than this.
LINK_LOST_AFTER_S = 20
LONGEST_BACK_OFF_WHILE_OWING_S = 10
# Without us in between, a client that waits for the battery would try as often.
LONGEST_BACK_OFF_WHILE_AWAITED_S = 2

_RISEN_MV = 4
# Under this, no drift of the BMS's figure hides a pack that is about to be full.
_FAR_FROM_FULL_SOC = 70


def poll_from_mv(last: Snapshot | None, *, near_full: bool = False) -> int | None:
    """Return the highest cell at which a peek calls for a poll, if one is of use."""
    if last is None or (pack := last.trusted) is None:
        return None
    if near_full:
        return pack.max_mv + _RISEN_MV
    if not pack.in_knee and (pack.soc or FULL_SOC) < _FAR_FROM_FULL_SOC:
        return None
    return max(approach_mv(last.model), pack.max_mv + _RISEN_MV)


class Pace:
    """The timing of one battery's polls, in monotonic seconds."""

    def __init__(self, longest_back_off_s: int) -> None:
        self._longest_back_off_s = longest_back_off_s
        self.close = False
        self.lost = False
        self._close_s: float = CLOSE_POLL_S
        self._peek_s: float = PEEK_S
        self._polled_at = -math.inf
        self._failing_since: float | None = None
        self._back_off_s = RETRY_S

    @property
    def interval_s(self) -> float:
        """The time from one poll or peek to the next."""
        return self._close_s if self.close else self._peek_s

    def poll_due(self, now: float) -> bool:
        """Return whether a peek is not enough now."""
        return self.close or now - self._polled_at > SLOW_POLL_S - 1

    def hurry(self) -> None:
        """Make a whole poll due."""
        self._polled_at = -math.inf

    def succeeded(
        self, started: float, *, close: bool, may_wait_s: float, near_full: bool = False
    ) -> None:
        """Note a poll, whether the next must be a close one, and how soon."""
        self._close_s = min(max(may_wait_s, CLOSE_POLL_S), LONGEST_CLOSE_POLL_S)
        self._peek_s = QUICK_PEEK_S if near_full else PEEK_S
        self.close, self.lost, self._polled_at = close, False, started
        self._failing_since, self._back_off_s = None, RETRY_S

    def failed(self, started: float, now: float) -> bool:
        """Note a failure, and return whether it may still be ridden out."""
        self.hurry()
        self._failing_since = since(self._failing_since, True, started)
        return not lasted(self._failing_since, LINK_LOST_AFTER_S, now)

    def back_off_s(self, *, owing: bool, awaited: bool) -> int:
        """Return the wait before a lost battery is tried again, and double it."""
        longest_s = self._longest_back_off_s
        if awaited:
            longest_s = LONGEST_BACK_OFF_WHILE_AWAITED_S
        elif owing:
            longest_s = LONGEST_BACK_OFF_WHILE_OWING_S
        self._back_off_s = min(2 * self._back_off_s, longest_s)
        return self._back_off_s
