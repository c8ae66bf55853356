"""Carrying a gentle charge on to the BMS's own cut-off, which corrects its SOC."""

from dataclasses import dataclass
from datetime import timedelta

from ..reasons import Reason
from .inputs import Inputs
from .refusal import SOC_BEFORE_CUT_OFF

# The BMS cuts off at 3.60 V. One that has not by here is not going to in time.
GIVE_UP_MV = 3610
CUT_OFF_SHOWS_MV = 3598
LIMIT_S = 20 * 60


@dataclass(frozen=True, slots=True)
class TopOff:
    """The last 20 mV of a charge."""

    pack: int
    started_at: float


def top_off_ending(top_off: TopOff, inputs: Inputs) -> Reason | None:
    """Return why the top-off ends at this poll, if it does."""
    pack, elapsed_s = inputs.snapshot.active, inputs.now - top_off.started_at
    if pack is None or pack.number != top_off.pack or inputs.snapshot.is_full(pack):
        return Reason.FULL
    # A Venus A or D lifts its lock-out at the least discharge, even that of standby.
    if pack.max_mv >= CUT_OFF_SHOWS_MV and (pack.soc or 0) > SOC_BEFORE_CUT_OFF:
        return Reason.FULL
    if (
        inputs.snapshot.charge_refused
        and min(inputs.refused_s, elapsed_s) >= inputs.refusal_s
    ):
        return Reason.FULL
    if pack.max_mv >= GIVE_UP_MV or elapsed_s >= LIMIT_S:
        return Reason.NO_CUT_OFF
    return None


def resync_due(pack: int, inputs: Inputs) -> bool:
    """Return whether the BMS has not called this pack full for too long."""
    records, days = inputs.records, inputs.settings.resync_days
    last = records.confirmed_full.get(pack, records.since)
    return days > 0 and inputs.time - last >= timedelta(days=days)
