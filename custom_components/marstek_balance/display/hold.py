"""When a sensor that holds its value must show a new one."""

from dataclasses import dataclass
import math

from ..lib.timing import Steady, lasted, steady

# Each is a little short of a whole number of polls, which do not come on the dot.
LONGEST_WAIT_S = 175
AT_REST_AFTER_S = 55


@dataclass(frozen=True, slots=True)
class Figure:
    """A restless number, and how far it may rise or fall without meaning anything."""

    value: float
    rise: float
    fall: float
    # Between two zones lies a threshold, and no step across it is too small.
    zone: object = None

    def moved_from(self, shown: Figure) -> bool:
        """Return whether the change means something."""
        within = -self.fall <= self.value - shown.value <= self.rise
        return not within or self.zone != shown.zone


type Figures = tuple[Figure, ...]


class HeldValue[T]:
    """Shows a step at once, and a drift when it has ended or has waited."""

    def __init__(self) -> None:
        self.shown: T | None = None
        self._shown_at = -math.inf
        self._facts: object = None
        self._figures: Figures = ()
        self._latest: Steady[tuple[T, Figures]] | None = None

    def offer(self, content: T, facts: object, figures: Figures, now: float) -> None:
        """Show the content if it is due. With new facts it always is."""
        self._latest = steady(self._latest, (content, figures), now)
        if (
            facts != self._facts
            or len(figures) != len(self._figures)
            or any(map(Figure.moved_from, figures, self._figures, strict=True))
            or lasted(self._latest.since, AT_REST_AFTER_S, now)
            or lasted(self._shown_at, LONGEST_WAIT_S, now)
        ):
            self.shown, self._shown_at = content, now
            self._facts, self._figures = facts, figures
