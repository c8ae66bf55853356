"""The gentle charge: 95 W, raised by the least that keeps it doing its work."""

from dataclasses import dataclass, replace
import math

from ..venus.snapshot import Pack
from .moment import Moment, lasted, since
from .recipe import TAPER_MV, TAPER_W

# The BMS bleeds above 1.0 A, and reports its current in steps of 0.1 A.
BLEED_A = 1.05
AIM_A = 1.12
SETTLE_S = 8
LOW_FOR_S = 3
LARGEST_STEP_W = 30
HIGHEST_FLOOR_W = 200

MOVED_MV = 4
STALL_S = 360
STALL_FACTOR = 1.3
HIGHEST_W = 500


@dataclass(frozen=True, slots=True)
class Trickle:
    """The power that clears the bleed threshold, and any extra for a stalled cell."""

    changed_at: float
    moved_at: float
    moved_to_mv: int
    floor_w: int = TAPER_W
    extra_w: int = 0
    low_since: float | None = None

    @property
    def power_w(self) -> int:
        """The AC power to command."""
        return self.floor_w + self.extra_w


def start_trickle(pack: Pack, now: float, floor_w: int = TAPER_W) -> Trickle:
    """Begin a gentle charge."""
    return Trickle(now, now, pack.max_mv, floor_w)


def adjust_trickle(trickle: Trickle, pack: Pack, moment: Moment) -> Trickle:
    """Raise the power where it does too little."""
    now = moment.now
    # More power is no answer to a charge that does not flow at all.
    flowing = (moment.snapshot.ac_w or 0) >= 0.8 * trickle.power_w
    settled = flowing and lasted(trickle.changed_at, SETTLE_S, now)
    low_since = since(trickle.low_since, settled and pack.current < BLEED_A, now)
    trickle = replace(trickle, low_since=low_since)
    if lasted(low_since, LOW_FOR_S, now) and trickle.floor_w < HIGHEST_FLOOR_W:
        step_w = min(math.ceil((AIM_A - pack.current) * pack.voltage), LARGEST_STEP_W)
        return replace(trickle, floor_w=trickle.floor_w + step_w, changed_at=now)
    if abs(pack.max_mv - trickle.moved_to_mv) >= MOVED_MV:
        # The knee is steep enough again without the extra.
        in_knee = trickle.moved_to_mv < TAPER_MV <= pack.max_mv
        extra_w = 0 if in_knee else trickle.extra_w
        return replace(trickle, moved_at=now, moved_to_mv=pack.max_mv, extra_w=extra_w)
    if flowing and lasted(trickle.moved_at, STALL_S, now):
        power_w = min(round(trickle.power_w * STALL_FACTOR), HIGHEST_W)
        return replace(
            trickle, extra_w=power_w - trickle.floor_w, changed_at=now, moved_at=now
        )
    return trickle
