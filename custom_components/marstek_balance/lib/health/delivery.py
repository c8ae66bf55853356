"""The energy that a battery really delivers on its way from full to empty.

Standby and the inverter's losses count against it, so only discharges under a similar
load compare.
"""

from dataclasses import dataclass, replace
from datetime import datetime

from ..battery.snapshot import Snapshot
from ..recipe import HOUR_S
from .counting import LONGEST_UNBROKEN_GAP_S

# A BMS may end the discharge at its lowest cell before the reserve is reached.
_EMPTY_MV = 2900
# Across a gap in the polls, this much of a change in SOC is taken at its nominal worth.
_MOST_BRIDGED_PERCENT = 2
# Standby can take some charge unseen. Beyond this, the power is stuck at 0 W.
_MOST_UNSEEN_PERCENT = 5


@dataclass(frozen=True, slots=True, kw_only=True)
class Discharge:
    """What has flowed since the battery was full, in Wh at its cells."""

    drawn_wh: float = 0
    returned_wh: float = 0
    # What of the drawn energy came out of the inverter.
    delivered_wh: float = 0
    soc: float | None = None
    # How far the SOC has fallen since any power last showed.
    unseen_percent: float = 0
    emptied: bool = False

    @property
    def net_wh(self) -> float:
        """What was delivered, less the share that had been charged in between."""
        if self.drawn_wh <= max(self.returned_wh, 0):
            return 0
        return self.delivered_wh * (1 - self.returned_wh / self.drawn_wh)


@dataclass(frozen=True, slots=True, kw_only=True)
class Result:
    """A whole way from full to empty."""

    time: datetime
    wh: int
    to_soc: float | None


@dataclass(frozen=True, slots=True, kw_only=True)
class Delivery:
    """The way that is being counted, and the last two results. It is stored."""

    full_at: datetime | None = None
    way: Discharge | None = None
    last: Result | None = None
    before_last: Result | None = None


def is_countable(snapshot: Snapshot) -> bool:
    """Return whether a poll shows what flows. Any other is part of a gap."""
    reliable = [pack.reliable for pack in snapshot.plausible_packs]
    return snapshot.battery_w is not None and bool(reliable) and all(reliable)


def count_delivery(
    delivery: Delivery,
    before: Snapshot | None,
    now: Snapshot,
    time: datetime,
    full_at: datetime | None,
) -> Delivery:
    """Take in a poll, with the time at which every pack was last full."""
    if full_at != delivery.full_at:
        # Without an earlier poll, that full charge may be long past.
        return replace(delivery, full_at=full_at, way=Discharge() if before else None)
    if delivery.way is None or not is_countable(now):
        return delivery
    way = _count(delivery.way, before, now)
    if way is None or (way.emptied and now.charging):
        return replace(delivery, way=None)
    if not (way.emptied or _is_empty(now)):
        return replace(delivery, way=way)
    if way.emptied and not now.discharging:
        return delivery
    if not (wh := round(way.net_wh)):
        # No battery empties without delivering, so its power was not seen.
        return replace(delivery, way=None)
    return replace(
        delivery,
        way=replace(way, emptied=True),
        last=Result(time=time, wh=wh, to_soc=now.soc),
        before_last=delivery.before_last if way.emptied else delivery.last,
    )


def _count(way: Discharge, before: Snapshot | None, now: Snapshot) -> Discharge | None:
    """Return the way up to this poll, or None if too much of it was not seen."""
    if before is None or now.at - before.at > LONGEST_UNBROKEN_GAP_S:
        if now.soc is None or way.soc is None:
            return None
        if abs(fallen := way.soc - now.soc) > _MOST_BRIDGED_PERCENT:
            return None
        wh = fallen / 100 * now.model.pack_wh * len(now.packs)
        return replace(way, returned_wh=way.returned_wh - wh, soc=now.soc)
    way = replace(way, unseen_percent=_unseen_percent(way, now))
    if way.unseen_percent > _MOST_UNSEEN_PERCENT:
        return None
    hours = (now.at - before.at) / HOUR_S / 2
    for each in (before, now):
        drawn_w = max(-(each.battery_w or 0), 0)
        # A battery's own PV passes through its inverter too.
        delivered_w = drawn_w if each.ac_w is None else min(max(-each.ac_w, 0), drawn_w)
        way = replace(
            way,
            drawn_wh=way.drawn_wh + drawn_w * hours,
            returned_wh=way.returned_wh + max(each.battery_w or 0, 0) * hours,
            delivered_wh=way.delivered_wh + delivered_w * hours,
            soc=now.soc,
        )
    # A battery that is charged on past its reading is full from there.
    if way.drawn_wh > way.returned_wh:
        return way
    return Discharge(soc=now.soc, unseen_percent=way.unseen_percent)


def _unseen_percent(way: Discharge, now: Snapshot) -> float:
    if now.battery_w or way.soc is None or now.soc is None:
        return 0
    if abs(fallen := way.soc - now.soc) > _MOST_BRIDGED_PERCENT:
        # A jump is the BMS correcting its count.
        return way.unseen_percent
    return max(way.unseen_percent + fallen, 0)


def _is_empty(now: Snapshot) -> bool:
    return all(
        pack.min_mv <= _EMPTY_MV or (pack.soc is not None and pack.soc <= now.reserve)
        for pack in now.packs
    )
