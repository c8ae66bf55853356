"""A current limit that cannot use up the room before the inverter has heard of it.

Each change is a write to the inverter. So the limit has few values, falls at once, and
rises only when the battery has really moved away from that end.
"""

from dataclasses import dataclass, replace
from math import inf

from ...timing import lasted, since
from .cells import Cells

RAISE_AFTER_S = 60
# This much charge the other way frees a limit, whatever the voltage.
FREED_BY_PERCENT = 2
# The shares of the current that the plateau allows. Over it they double.
_RUNGS = (8, 4, 2, 1, 1 / 2, 1 / 4)
_LOWEST_RUNG = 1 / 16
# Many inverters take whole amperes, and would make a stop of less.
_LEAST_A, _LEAST_UP_TO_C_RATE = 1, 0.02


@dataclass(frozen=True, slots=True)
class Ratchet:
    """One direction's limit, and what has happened since it last fell."""

    amperes: float = inf
    # The charge that has gone the other way, in percent.
    back_percent: float = 0
    soc: float | None = None
    clear_since: float | None = None
    # Whether it fell only because the cells were late.
    blind: bool = False

    def is_freed(self, soc: float | None, sign: int) -> bool:
        """Return whether the charge, counted by us or by the BMS, has moved away."""
        by_soc = 0 if soc is None or self.soc is None else sign * (self.soc - soc)
        # A BMS's figure is rounded, and jumps at the ends.
        return self.blind or max(self.back_percent, by_soc / 2) >= FREED_BY_PERCENT

    def moved(self, percent: float) -> Ratchet:
        """Count a charge in this limit's direction."""
        back = min(max(self.back_percent - percent, 0), 2 * FREED_BY_PERCENT)
        return replace(self, back_percent=back)

    def lowered(self, amperes: float, soc: float | None) -> Ratchet:
        """Return the limit, at no more than this."""
        return Ratchet(amperes, soc=soc) if amperes < self.amperes else self

    def blinded(self) -> Ratchet:
        """Return a stop that lasts only until the cells are seen again."""
        return Ratchet(0, blind=True) if self.amperes else self

    def raised(self, amperes: float, now: float, *, free: bool) -> Ratchet:
        """Go up to a current once it has been allowed for a while."""
        clear_since = since(self.clear_since, free and amperes > self.amperes, now)
        if lasted(clear_since, RAISE_AFTER_S, now):
            return replace(self, amperes=amperes, clear_since=None, blind=False)
        return replace(self, clear_since=clear_since)


def allowed_a(room: float, on_plateau: float, cells: Cells) -> float:
    """Return the highest rung that takes the reaction time to use up the room."""
    rung = next((each for each in _RUNGS if each * on_plateau <= room), _LOWEST_RUNG)
    if room >= 2 * _RUNGS[0] * on_plateau:
        return inf
    c_rate = rung * on_plateau * 36 / cells.reaction_s
    least_a = min(_LEAST_A, _LEAST_UP_TO_C_RATE * cells.capacity_ah)
    return max(c_rate * cells.capacity_ah, least_a)
