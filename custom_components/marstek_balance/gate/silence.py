"""How long a pack's cells may stand still before their source counts as late."""

from collections import deque

_GAPS_KEPT = 30
# Until a source has shown its pace, it is taken for a slow one.
_FIRST_GAP_S = 60
# Nothing has to change while no current flows.
_AT_REST_S = 3600


class Silence:
    """A source leaves out steady cells, so only an unusual silence is a late report."""

    def __init__(self) -> None:
        self._gaps: deque[float] = deque([_FIRST_GAP_S] * 3, maxlen=_GAPS_KEPT)
        self._heard_at: float | None = None

    def hear(self, now: float) -> None:
        """Note a frame."""
        if self._heard_at is not None:
            self._gaps.append(now - self._heard_at)
        self._heard_at = now

    def overdue_s(self, now: float, *, quiet: bool) -> float:
        """Return by how much the silence is longer than usual."""
        # The two longest gaps may have been dropouts.
        usual_s = max(2 * sorted(self._gaps)[-3], _AT_REST_S * quiet)
        return max(now - (self._heard_at or now) - usual_s, 0)
