"""What a pure step asks the manager to do, and the timing that all steps share."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
import math
from typing import Any

from ...reasons import Reason
from ..commands import Write
from .note import Notice

QUICK_ATTEMPTS = 3
# Some batteries undo a write up to 40 s later.
UNDO_S, WATCH_S = 45, 60
# The owner is told if a restore takes longer than this.
OVERDUE_S = 120
# Between two writes to EEPROM, once the quick attempts have failed.
EEPROM_PAUSE_S = 3600
# A battery that answers with an exception may only be busy, and has stored nothing.
EXCUSED_REFUSALS, REFUSED_PAUSE_S = 10, 20
# With the pauses in between, these take about half an hour. The last ends the work.
REFUSED_SPELLS = 6


@dataclass(frozen=True, slots=True)
class Move[S]:
    """The next state, and the writes that go with it."""

    # It holds from the moment of sending, since an answer may never come.
    state: S
    # A refused write ends the sequence.
    writes: tuple[Write, ...] = ()
    if_accepted: S | None = None
    if_refused: S | None = None
    # The writes will need undoing, so they are made only once that is on disk.
    borrows: bool = False
    # Debts to store beside the state's own.
    debts: Mapping[str, Any] = field(default_factory=dict)
    notice: Notice | None = None
    # Why the wish cannot be met.
    reason: Reason | None = None
    reconnect: bool = False
    look_again: bool = False


@dataclass(frozen=True, slots=True)
class Attempts:
    """The writes that bring a register in EEPROM to one value, and how it reads."""

    # Since when it has been right, or wrong.
    since: float
    right: bool = False
    count: int = 0
    refusals: int = 0
    next_at: float = -math.inf

    def seen(self, right: bool, now: float) -> Attempts:
        """Return them after a read."""
        return self if right == self.right else replace(self, right=right, since=now)

    def settled(self, now: float) -> bool:
        """Return whether the value has been right for the whole watch."""
        return self.right and now - self.since >= WATCH_S

    def made(self, now: float, quick: int = QUICK_ATTEMPTS) -> Attempts:
        """Return them after a write."""
        pause_s = EEPROM_PAUSE_S if self.count + 1 >= quick else 0
        return replace(self, count=self.count + 1, next_at=now + pause_s)

    def refused(self, now: float, quick: int = QUICK_ATTEMPTS) -> Attempts:
        """Return them after a write that stored nothing. Only so many are excused."""
        if self.refusals >= EXCUSED_REFUSALS:
            return self.made(now, quick)
        return replace(self, refusals=self.refusals + 1, next_at=now + REFUSED_PAUSE_S)
