"""How often a command may fail before the work pauses or ends."""

from dataclasses import dataclass, replace
import math

from ...reasons import Reason
from .move import REFUSED_SPELLS

RETRIES, RETRIES_WITHIN_S = 3, 1800
# A change between AI mode and self-consumption shows only as a drop of remote control.
DROPS, DROPS_WITHIN_S = 3, 6 * 3600
BACK_OFF_S = 60


@dataclass(frozen=True, slots=True)
class Patience:
    """What has gone wrong lately."""

    missed_at: tuple[float, ...] = ()
    dropped_at: tuple[float, ...] = ()
    # The commands in a row that were refused, and the pauses that came of them.
    refusals: int = 0
    spells: int = 0
    paused_until: float = -math.inf

    def missed(self, now: float) -> tuple[Patience, Reason | None]:
        """Count a command that did not take. One that was refused may only pause."""
        if not self.refusals:
            times = _with_now(self.missed_at, now, RETRIES_WITHIN_S)
            lost = len(times) > RETRIES
            return replace(self, missed_at=times), Reason.CONTROL_LOST if lost else None
        if self.refusals <= RETRIES:
            return self, None
        spells = (self.spells + 1) % REFUSED_SPELLS
        paused = replace(self, spells=spells, paused_until=now + BACK_OFF_S)
        return paused, Reason.WRITE_REFUSED if spells else Reason.CONTROL_LOST

    def dropped(self, now: float) -> tuple[Patience, Reason | None]:
        """Count a drop of remote control that only the owner can explain."""
        times = _with_now(self.dropped_at, now, DROPS_WITHIN_S)
        insists = len(times) >= DROPS
        return replace(self, dropped_at=times), Reason.CONTROL_LOST if insists else None


def _with_now(times: tuple[float, ...], now: float, within_s: int) -> tuple[float, ...]:
    return (*(at for at in times if now - at < within_s), now)
