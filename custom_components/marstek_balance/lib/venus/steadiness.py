"""Whether a commanded power flows unchanged, so that most registers can wait."""

import math

from ..battery.snapshot import Pack, Snapshot
from ..timing import lasted

# The inverter follows a command within this time.
_SETTLES_S = 8
_STEP_A = 0.3
_STEP_SHARE = 0.05
# A G2's current is not read at every poll, but a charge that stops shows in its cells.
_FALL_MV = 4


class Steadiness:
    """Follows the connected pack from poll to poll."""

    def __init__(self) -> None:
        self._changed_at = -math.inf
        self._as_commanded = False
        self._last: Pack | None = None
        # The current at the last change, which a slow drift also moves away from.
        self._current = 0.0

    def holds(self, now: float) -> bool:
        """Return whether the commanded power has flowed unchanged for a while."""
        return self._as_commanded and lasted(self._changed_at, _SETTLES_S, now)

    def disturb(self, now: float) -> None:
        """Note a write, or a failed read."""
        self._changed_at = now

    def follow(self, snapshot: Snapshot) -> bool:
        """Take in a poll, and return whether the current has changed direction."""
        last, pack, control = self._last, snapshot.trusted, snapshot.control
        self._last = pack
        if last is None or pack is None:
            self._as_commanded = False
            return False
        asked = (control.setpoint_w > 0) - (control.setpoint_w < 0)
        self._as_commanded = control.remote and _direction(pack) == asked
        step_a = max(_STEP_A, _STEP_SHARE * abs(self._current))
        stepped = abs(pack.current - self._current) > step_a
        fell = pack.charging and last.max_mv - pack.max_mv >= _FALL_MV
        if stepped or fell or pack.number != last.number:
            self._changed_at, self._current = snapshot.at, pack.current
        return _direction(pack) != _direction(last)


def _direction(pack: Pack) -> int:
    return pack.charging - pack.discharging
