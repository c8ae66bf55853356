"""What the battery holds, and for how long at the present power."""

from ..battery.snapshot import Snapshot

# Below this the times run into days, and say nothing.
_LEAST_W = 40


def installed_wh(snapshot: Snapshot) -> float:
    """Return the nominal energy of all packs."""
    return snapshot.model.pack_wh * snapshot.installed


def available_wh(snapshot: Snapshot) -> float | None:
    """Return the nominal energy that the BMS's SOC stands for."""
    return _wh_between(0, snapshot.soc, snapshot)


def minutes_to_go(snapshot: Snapshot) -> int | None:
    """Return the time until the reserve, while discharging."""
    left_wh = _wh_between(snapshot.reserve, snapshot.soc, snapshot)
    return _minutes(left_wh, -(snapshot.battery_w or 0))


def minutes_to_full(snapshot: Snapshot) -> int | None:
    """Return the time until the charge target, while charging."""
    room_wh = _wh_between(snapshot.soc, snapshot.charge_target, snapshot)
    return _minutes(room_wh, snapshot.battery_w or 0)


def _wh_between(low: float | None, high: float | None, now: Snapshot) -> float | None:
    if low is None or high is None:
        return None
    return max(high - low, 0) / 100 * now.model.pack_wh * len(now.packs)


def _minutes(wh: float | None, watts: int) -> int | None:
    return None if wh is None or watts < _LEAST_W else round(60 * wh / watts)
