"""Carrying a gentle charge on to the BMS's own cut-off, which corrects its SOC."""

from dataclasses import dataclass, replace
from datetime import timedelta

from .moment import Moment
from .reasons import Reason
from .rest import bms_says_full
from .timing import lasted, since

# The BMS cuts off at 3.60 V. One that has not by here is not going to in time.
GIVE_UP_MV = 3610
LIMIT_S = 20 * 60


@dataclass(frozen=True, slots=True)
class TopOff:
    """The last 20 mV of a charge."""

    pack: int
    started_at: float
    refused_since: float | None = None


def advance_top_off(top_off: TopOff, moment: Moment) -> TopOff | Reason:
    """Return the top-off one poll on, or why it ends."""
    pack, now = moment.snapshot.active, moment.now
    refused_since = since(top_off.refused_since, moment.charge_refused, now)
    if (
        pack is None
        or pack.number != top_off.pack
        or bms_says_full(pack, moment)
        or lasted(refused_since, moment.refusal_s, now)
    ):
        return Reason.FULL
    if pack.max_mv >= GIVE_UP_MV or lasted(top_off.started_at, LIMIT_S, now):
        return Reason.NO_CUT_OFF
    return replace(top_off, refused_since=refused_since)


def resync_due(pack: int, moment: Moment) -> bool:
    """Return whether the BMS has not called this pack full for too long."""
    past, days = moment.past, moment.settings.resync_days
    last = past.confirmed_full.get(pack, past.since)
    return days > 0 and moment.time - last >= timedelta(days=days)
