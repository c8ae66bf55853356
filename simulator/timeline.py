"""A battery's own time and what is due in it."""

from collections.abc import Callable
from heapq import heappop, heappush
from itertools import count
from math import inf

# Sums of float steps must not miss a deadline by a rounding error.
EPSILON_S = 1e-6


class Timeline:
    """Seconds since the start, with actions scheduled on them."""

    def __init__(self) -> None:
        self.now = 0.0
        self._due: list[tuple[float, int, Callable[[], None]]] = []
        self._order = count()

    def after(self, seconds: float, action: Callable[[], None]) -> None:
        """Schedule an action."""
        heappush(self._due, (self.now + seconds, next(self._order), action))

    def until_next(self) -> float:
        """Return the seconds until the next action."""
        return self._due[0][0] - self.now if self._due else inf

    def move(self, seconds: float) -> None:
        """Move on and run what has become due."""
        self.now += seconds
        while self._due and self._due[0][0] <= self.now + EPSILON_S:
            heappop(self._due)[2]()
