"""Lifting a G2's charge target for a full charge, and putting the owner's back."""

from dataclasses import dataclass, replace

from ...battery.source import Custody
from ...reasons import Reason
from ..commands import Writable
from ..models import FULL_TARGET
from .move import OVERDUE_S, QUICK_ATTEMPTS, REFUSED_SPELLS, Attempts, Move


@dataclass(frozen=True, slots=True)
class Target:
    """The charge target. Only one that we have lifted is ever written back."""

    # The owner's, in 0.1 %.
    owed: int | None
    attempts: Attempts
    lifting: bool = False
    refusals: int = 0

    def custody(self, now: float) -> Custody:
        """Return how far the restore has come. A lifted target needs no close watch."""
        if self.lifting or self.owed is None:
            return Custody.NONE
        if self.attempts.right:
            return Custody.CHECKING
        overdue = now - self.attempts.since > OVERDUE_S
        return Custody.FAILED if overdue else Custody.HANDING_BACK

    def wanting(self, *, lifted: bool, now: float) -> Target:
        """Return the state under this wish."""
        turned = replace(self, lifting=lifted, attempts=Attempts(now))
        return self if lifted == self.lifting else turned

    def step(self, shown: int | None, now: float) -> Move[Target]:
        """Return the next move towards 100 %, or back to the owner's value."""
        towards = self._lift if self.lifting else self._restore
        return Move(self) if shown is None else towards(shown, now)

    def _lift(self, shown: int, now: float) -> Move[Target]:
        if shown == FULL_TARGET:
            return Move(replace(self, refusals=0))
        if self.attempts.count and shown != self.owed:
            return Move(replace(self, owed=None), reason=Reason.TARGET_CHANGED)
        if self.attempts.count >= QUICK_ATTEMPTS or self.refusals == REFUSED_SPELLS - 1:
            return Move(replace(self, refusals=0), reason=Reason.TARGET_CHANGED)
        sent = replace(self, owed=shown, attempts=self.attempts.made(now))
        refused = replace(self, owed=shown, refusals=self.refusals + 1)
        lift = (Writable.CHARGE_TARGET, FULL_TARGET)
        return Move(sent, (lift,), replace(sent, refusals=0), refused, borrows=True)

    def _restore(self, shown: int, now: float) -> Move[Target]:
        attempts = self.attempts.seen(shown != FULL_TARGET, now)
        if self.owed is None or attempts.settled(now):
            return Move(replace(self, owed=None))
        if attempts.right or now < attempts.next_at:
            return Move(replace(self, attempts=attempts))
        made = replace(self, attempts=attempts.made(now))
        refused = replace(self, attempts=attempts.refused(now))
        return Move(made, ((Writable.CHARGE_TARGET, self.owed),), made, refused)
