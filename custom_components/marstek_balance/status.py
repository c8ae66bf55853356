"""What the integration is doing, and why, as the status sensor tells it."""

from datetime import timedelta
from enum import StrEnum
from typing import Any

from homeassistant.util import dt as dt_util

from .care.reasons import Reason
from .care.recipe import TAPER_MV
from .coordinator import MarstekCoordinator
from .custody.custodian import Hold

READING_OVERDUE_AFTER = timedelta(days=14)

ATTR_PROTECTION = "normal_balance_protection"
ATTR_ACTIVE_BALANCE = "active_balance"


class Activity(StrEnum):
    """The states of the status sensor."""

    MONITORING = "monitoring"
    TAPERING = "tapering"
    RESTING = "resting"
    HANDING_BACK = "handing_back"
    HAND_BACK_FAILED = "hand_back_failed"
    OTHER_CONTROLLER = "other_controller"
    STANDING_ASIDE = "standing_aside"
    READING_OVERDUE = "reading_overdue"
    UNREACHABLE = "unreachable"


def activity(coordinator: MarstekCoordinator) -> tuple[Activity, Reason | None]:
    """Return the most pressing thing to say, and its reason."""
    snapshot, caretaker = coordinator.data, coordinator.caretaker
    state, hold = caretaker.state, caretaker.custodian.hold
    if hold is Hold.FAILED:
        return Activity.HAND_BACK_FAILED, None
    if snapshot is None:
        return Activity.UNREACHABLE, None
    if hold is Hold.HANDING_BACK:
        return Activity.HANDING_BACK, state.ending.reason if state.ending else None
    if state.doubt:
        return Activity.STANDING_ASIDE, state.doubt
    if state.resting or (state.taper and state.taper.resting_since is not None):
        return Activity.RESTING, None
    if state.taper:
        return Activity.TAPERING, None
    if hold is Hold.NONE and not snapshot.control.free:
        return Activity.OTHER_CONTROLLER, why_no_reading(coordinator)
    overdue = _reading_overdue(coordinator)
    idle = Activity.READING_OVERDUE if overdue else Activity.MONITORING
    return idle, why_no_reading(coordinator)


def why_no_reading(coordinator: MarstekCoordinator) -> Reason | None:
    """Return why the last top gave no reading, or why there has been none lately."""
    missed = coordinator.caretaker.store.memory.missed_reading
    if missed and dt_util.utcnow() - missed.time < READING_OVERDUE_AFTER:
        return missed.reason
    if _reading_overdue(coordinator) or not coordinator.caretaker.monitor.latest:
        return Reason.NOT_CHARGED_TO_TOP
    return None


def _reading_overdue(coordinator: MarstekCoordinator) -> bool:
    newest = max(
        (reading.time for reading in coordinator.caretaker.monitor.latest.values()),
        default=coordinator.config_entry.created_at,
    )
    return dt_util.utcnow() - newest >= READING_OVERDUE_AFTER


def status_attributes(coordinator: MarstekCoordinator) -> dict[str, Any]:
    """Return the attributes of the status sensor."""
    memory = coordinator.caretaker.store.memory
    ended = memory.taper_ended
    full = [memory.confirmed_full.get(pack) for pack in memory.packs]
    return {
        "reason": activity(coordinator)[1],
        "last_taper_ending": ended.reason if ended else None,
        "last_confirmed_full": min(filter(None, full)) if all(full) else None,
        ATTR_PROTECTION: _protection(coordinator),
    }


def _protection(coordinator: MarstekCoordinator) -> dict[str, Any]:
    caretaker = coordinator.caretaker
    pack = coordinator.data.trusted if coordinator.data else None
    taper = caretaker.state.taper if coordinator.data else None
    return {
        "enabled": caretaker.store.memory.taper,
        "in_zone": bool(taper or (pack and pack.max_mv >= TAPER_MV)),
        "paused": taper is not None and taper.resting_since is not None,
        "max_cell_voltage": pack.max_mv / 1000 if pack else None,
        "min_cell_voltage": pack.min_mv / 1000 if pack else None,
        "delta_V": pack.delta_mv / 1000 if pack else None,
        "voltage_taper_latched": taper is not None,
        "active_balance_phase": None,
        "charge_limit_w": taper.power_w if taper else None,
    }
