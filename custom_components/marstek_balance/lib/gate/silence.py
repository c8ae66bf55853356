"""How long a pack's cells may stand still before their source counts as late."""

from collections import deque

_GAPS_KEPT = 30
# Until a source has shown its pace, it is taken for a slow one.
_FIRST_GAP_S = 60
# Nothing has to change while no current flows.
_AT_REST_S = 3600
# Cells that carry no noise often stand still for minutes. Dropouts are rarer.
_LONG_GAP_S, _LONG_GAPS, _LONG_GAPS_WITHIN_S = 90, 10, 12 * 3600
_LONG_GAPS_KEPT = 100


class Silence:
    """A source leaves out steady cells, so only an unusual silence is a late report."""

    def __init__(self) -> None:
        self._gaps: deque[float] = deque([_FIRST_GAP_S] * 3, maxlen=_GAPS_KEPT)
        self._heard_at: float | None = None
        # When each long gap ended, and its length.
        self._long: deque[tuple[float, float]] = deque(maxlen=_LONG_GAPS_KEPT)
        self._usual_s = 2.0 * _FIRST_GAP_S

    def hear(self, now: float) -> None:
        """Note a frame."""
        before, self._heard_at = self._heard_at, now
        if before is None:
            return
        self._gaps.append(gap_s := now - before)
        gaps = sorted(self._gaps)
        if gap_s > _LONG_GAP_S + 3 * gaps[0]:
            self._long.append((now, gap_s))
        while self._long and now - self._long[0][0] > _LONG_GAPS_WITHIN_S:
            self._long.popleft()
        # The two longest gaps may have been dropouts.
        self._usual_s = 2 * gaps[-3]
        if len(gaps) == _GAPS_KEPT:
            # A report that by chance repeats the last one can do so several times.
            self._usual_s += 3 * (gaps[-3] - gaps[len(gaps) // 2])
        if len(self._long) >= _LONG_GAPS:
            steady_s = sorted(length for _, length in self._long)[-3]
            self._usual_s = max(self._usual_s, 2 * steady_s)

    def overdue_s(self, now: float, *, quiet: bool) -> float:
        """Return by how much the silence is longer than usual."""
        usual_s = max(self._usual_s, _AT_REST_S * quiet)
        return max(now - (self._heard_at or now) - usual_s, 0)
