"""The sensors that say what the integration is doing."""

from dataclasses import asdict
from datetime import date
from typing import Any, override

from homeassistant.components.sensor import (
    SensorDeviceClass,
    SensorEntity,
    SensorEntityDescription,
)
from homeassistant.const import UnitOfTime
from homeassistant.util import dt as dt_util

from ..care.recipe import HOUR_S, TAPER_MV
from ..care.schedule import current_calendar, last_full_charge, next_day
from ..caretaker import Caretaker
from ..coordinator import MarstekCoordinator
from ..entity import MarstekEntity
from ..records import Explanation
from ..status import Activity, activity

ATTR_PROTECTION = "normal_balance_protection"
ATTR_ACTIVE_BALANCE = "active_balance"
ATTR_REQUEST = "request"

_STATUS = SensorEntityDescription(
    key="integration_status",
    device_class=SensorDeviceClass.ENUM,
    options=[state.value for state in Activity],
)
_BLEED_WINDOW = SensorEntityDescription(
    key="bleed_window_time",
    device_class=SensorDeviceClass.DURATION,
    native_unit_of_measurement=UnitOfTime.HOURS,
    suggested_display_precision=1,
)


class StatusSensor(MarstekEntity, SensorEntity):
    """What the integration is doing."""

    _unrecorded_attributes = frozenset(
        {ATTR_PROTECTION, ATTR_ACTIVE_BALANCE, ATTR_REQUEST}
    )

    def __init__(self, coordinator: MarstekCoordinator) -> None:
        super().__init__(coordinator, _STATUS)

    @property
    @override
    def native_value(self) -> str:
        return activity(self.coordinator)[0].value

    @property
    @override
    def extra_state_attributes(self) -> dict[str, Any]:
        caretaker = self.coordinator.caretaker
        memory = caretaker.store.memory
        return {
            "reason": activity(self.coordinator)[1],
            "last_taper_ending": _reason(memory.taper_ended),
            "last_balancing_ending": _reason(memory.run_ended),
            "last_full_charge_ending": _reason(memory.full_charge_ended),
            "last_confirmed_full": memory.all_confirmed_full,
            "next_full_charge": _next_full_charge(caretaker),
            ATTR_REQUEST: asdict(request)
            if (request := caretaker.requests.current)
            else None,
            ATTR_PROTECTION: _protection(self.coordinator),
            ATTR_ACTIVE_BALANCE: _active_balance(caretaker),
        }


class BleedWindowSensor(MarstekEntity, SensorEntity):
    """For how long the present run has met the BMS's conditions for bleeding."""

    def __init__(self, coordinator: MarstekCoordinator) -> None:
        super().__init__(coordinator, _BLEED_WINDOW)

    @property
    @override
    def native_value(self) -> float | None:
        work = self.coordinator.caretaker.state.work
        return _hours(work.run.tally.bleeding_s) if work else None


def _reason(explanation: Explanation | None) -> str | None:
    return explanation.reason if explanation else None


def _hours(seconds: float) -> float:
    return round(seconds / HOUR_S, 2)


def _next_full_charge(caretaker: Caretaker) -> date | None:
    today = dt_util.now().date()
    day = next_day(
        caretaker.settings,
        current_calendar(caretaker.state.calendar, caretaker.settings, today).first_day,
        last_full_charge(caretaker.past, caretaker.store.memory.packs),
        dt_util.get_default_time_zone(),
    )
    return max(day, today) if day else None


def _protection(coordinator: MarstekCoordinator) -> dict[str, Any]:
    caretaker = coordinator.caretaker
    pack = coordinator.data.trusted if coordinator.data else None
    taper = caretaker.state.taper if coordinator.data else None
    work = caretaker.state.work
    return {
        "enabled": caretaker.store.memory.taper,
        "in_zone": bool(taper or (pack and pack.max_mv >= TAPER_MV)),
        "paused": taper is not None and taper.resting,
        "max_cell_voltage": pack.max_mv / 1000 if pack else None,
        "min_cell_voltage": pack.min_mv / 1000 if pack else None,
        "delta_V": pack.delta_mv / 1000 if pack else None,
        "voltage_taper_latched": taper is not None,
        "active_balance_phase": work.stage.phase if work else None,
        "charge_limit_w": taper.power_w if taper else None,
    }


def _active_balance(caretaker: Caretaker) -> dict[str, Any] | None:
    if (work := caretaker.state.work) is None:
        return None
    run = work.run
    last = max(run.measured.values(), key=lambda reading: reading.time, default=None)
    return {
        "phase": work.stage.phase,
        "pack": work.stage.pack,
        "measured_delta_mv": last.delta_mv if last else None,
        "target_mv": work.target_mv(caretaker.settings),
        "power_w": None if work.waiting else caretaker.custodian.power_w,
        "retry_voltage": run.retry_mv / 1000,
        "origin": run.origin,
        "started": run.started,
        "balanced_packs": sorted(work.balanced(caretaker.settings)),
        "hours": _hours(run.tally.worked_s),
        "bleed_window_hours": _hours(run.tally.bleeding_s),
        "drawn_kwh": round(run.tally.drawn_wh / 1000, 2),
        "returned_kwh": round(run.tally.returned_wh / 1000, 2),
    }
