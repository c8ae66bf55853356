"""The gentle charge: 95 W, raised by the least that keeps it doing its work.

A top-off carries it on to the BMS's own cut-off, which corrects the SOC.
"""

from dataclasses import dataclass, replace
from datetime import timedelta
import math

from ..battery.snapshot import Pack
from ..health.bleeding import BLEED_FROM_A
from ..reasons import Reason
from ..recipe import GENTLE_W, TAPER_MV, TAPER_W
from ..timing import lasted, since
from .inputs import Inputs
from .no_flow import soc_shows_cut_off

# The BMS reports its current in steps of 0.1 A.
BLEED_A = BLEED_FROM_A + 0.05
AIM_A = BLEED_FROM_A + 0.12
AMPLE_A = BLEED_FROM_A + 0.16
FLOWING_SHARE = 0.8
SETTLE_S = 8
OFF_FOR_S = 3
LARGEST_STEP_W = 30
LOWERING_STEP_W = 3
FLOORS_W = range(70, 201)

# A cell that has stopped rising would never reach the top, so it gets more power.
MOVED_MV = 4
STALL_S = 360
STALL_FACTOR = 1.3

# The BMS cuts off at 3.60 V. One that has not by here is not going to in time.
GIVE_UP_MV = 3610
CUT_OFF_SHOWS_MV = 3598
TOP_OFF_LIMIT_S = 20 * 60


@dataclass(frozen=True, slots=True)
class Trickle:
    """The power that clears the bleed threshold, and any extra for a stalled cell."""

    changed_at: float
    moved_at: float
    moved_to_mv: int
    floor_w: int = TAPER_W
    extra_w: int = 0
    # Since when the current has been too low, or needlessly high.
    off_since: float | None = None

    @property
    def power_w(self) -> int:
        """The AC power to command."""
        return self.floor_w + self.extra_w


def start_trickle(pack: Pack, now: float, floor_w: int = TAPER_W) -> Trickle:
    """Begin a gentle charge."""
    return Trickle(now, now, pack.max_mv, floor_w)


def adjust_trickle(
    trickle: Trickle, pack: Pack, inputs: Inputs, *, may_lower: bool = False
) -> Trickle:
    """Raise the power if it does too little. `may_lower` also trims any surplus."""
    snapshot, now = inputs.snapshot, inputs.now
    # More power is no answer to a charge that does not flow at all.
    ac_w = (snapshot.ac_w or 0) + max(snapshot.backup_w, 0) * pack.charging
    flowing = ac_w >= FLOWING_SHARE * trickle.power_w
    settled = flowing and lasted(trickle.changed_at, SETTLE_S, now)
    step_w = 0
    if pack.current < BLEED_A:
        step_w = min(math.ceil((AIM_A - pack.current) * pack.voltage), LARGEST_STEP_W)
    elif may_lower and pack.current > AMPLE_A and not trickle.extra_w:
        step_w = -LOWERING_STEP_W
    floor_w = min(max(trickle.floor_w + step_w, FLOORS_W[0]), FLOORS_W[-1])
    off_since = since(trickle.off_since, settled and floor_w != trickle.floor_w, now)
    trickle = replace(trickle, off_since=off_since)
    if lasted(off_since, OFF_FOR_S, now):
        return replace(trickle, floor_w=floor_w, changed_at=now)
    if abs(pack.max_mv - trickle.moved_to_mv) >= MOVED_MV:
        # The knee is steep enough again without the extra.
        steep = trickle.moved_to_mv < TAPER_MV <= pack.max_mv
        extra_w = 0 if steep else trickle.extra_w
        return replace(trickle, moved_at=now, moved_to_mv=pack.max_mv, extra_w=extra_w)
    if flowing and lasted(trickle.moved_at, STALL_S, now):
        power_w = min(round(trickle.power_w * STALL_FACTOR), GENTLE_W)
        return replace(
            trickle, extra_w=power_w - trickle.floor_w, changed_at=now, moved_at=now
        )
    return trickle


@dataclass(frozen=True, slots=True)
class TopOff:
    """The last 20 mV of a charge."""

    pack: int
    started_at: float


def top_off_ending(top_off: TopOff, inputs: Inputs) -> Reason | None:
    """Return why the top-off ends at this poll, if it does."""
    pack, now, started_at = inputs.snapshot.active, inputs.now, top_off.started_at
    if pack is None or pack.number != top_off.pack or inputs.snapshot.is_full(pack):
        return Reason.FULL
    # A Venus A or D lifts its lock-out at the least discharge, even that of standby.
    if pack.max_mv >= CUT_OFF_SHOWS_MV and soc_shows_cut_off(pack):
        return Reason.FULL
    refused_s = min(inputs.no_flow_s, now - started_at)
    if inputs.snapshot.charge_refused and refused_s >= inputs.refused_after_s:
        return Reason.FULL
    if pack.max_mv >= GIVE_UP_MV or lasted(started_at, TOP_OFF_LIMIT_S, now):
        return Reason.NO_CUT_OFF
    return None


def resync_due(pack: int, inputs: Inputs) -> bool:
    """Return whether the BMS has not called this pack full for too long."""
    records, days = inputs.records, inputs.settings.resync_days
    last = records.confirmed_full.get(pack, records.since)
    return days > 0 and inputs.time - last >= timedelta(days=days)
