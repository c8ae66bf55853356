"""The sensors that say what the integration is doing, and which limits hold."""

from dataclasses import asdict
from datetime import date
from typing import Any

from homeassistant.util import dt as dt_util

from ..display import figures
from ..display.estimates import run_progress
from ..display.status import Activity, activity
from ..display.view import View
from ..lib.control.derating import Direction
from ..lib.control.schedule import current_calendar, next_day
from ..lib.health.record import Explanation
from ..lib.recipe import HOUR_S
from . import kinds
from .base import Description, describe


def _details(view: View) -> dict[str, Any]:
    memory, model = view.memory, view.model
    if not model.polled:
        return {
            "reason": activity(view)[1],
            "entities": list(view.trouble.names) if view.trouble else None,
            "history_progress": view.history_progress,
            "history": memory.imported,
            "last_confirmed_full": memory.all_confirmed_full,
            "capacity_ah": round(model.pack_ah * len(memory.packs), 1)
            if model.knows_capacity
            else None,
            "too_coarse": model.coarse,
            "too_slow": model.slow,
            "last_balancing_ending": _reason(memory.run_ended),
        }
    return {
        "reason": activity(view)[1],
        "last_taper_ending": _reason(memory.taper_ended),
        "last_balancing_ending": _reason(memory.run_ended),
        "last_full_charge_ending": _reason(memory.full_charge_ended),
        "last_confirmed_full": memory.all_confirmed_full,
        "hand_back_pending": view.hand_back_pending,
        "next_full_charge": _next_full_charge(view),
        "request": asdict(view.request) if view.request else None,
        "normal_balance_protection": _protection(view),
        "active_balance": _active_balance(view),
    }


def _limit(direction: Direction) -> Description:
    return Description(
        key=f"{direction}_limit",
        value_fn=lambda view: view.limits[direction].watts if view.limits else None,
        attributes_fn=lambda view: {
            "reason": view.limits[direction].reason if view.limits else None,
            "enforced": direction in view.enforced,
        },
        **kinds.POWER | kinds.CONTROLLABLE | kinds.LIVE,
    )


def _stage(view: View) -> dict[str, str | None]:
    if (found := view.inverter_limits) is None:
        return {}
    return {
        "stage": found.stage,
        "previous_stage": found.previous_stage,
        "ended_by": found.ended_by,
    }


def _has_voltage_limit(view: View) -> bool:
    return (found := view.inverter_limits) is not None and found.charge_v is not None


# The limits that a watched battery's inverter could be given.
INVERTER_SENSORS = describe(
    lambda view: view.inverter_limits,
    {"available_fn": lambda view: view.inverter_limits is not None},
    ("charge_current_limit", kinds.CURRENT, lambda found: found.charge_a),
    ("discharge_current_limit", kinds.CURRENT, lambda found: found.discharge_a),
    (
        "charge_voltage_limit",
        kinds.VOLTAGE | {"attributes_fn": _stage, "available_fn": _has_voltage_limit},
        lambda found: found.charge_v,
    ),
)
STATUS_SENSORS = (
    Description(
        key="integration_status",
        value_fn=lambda view: activity(view)[0].value,
        attributes_fn=_details,
        figures_fn=figures.repeated_cells,
        **kinds.one_of(Activity),
    ),
    *describe(
        lambda view: view.state.work,
        kinds.held(kinds.CONTROLLABLE, figures.time_only),
        ("bleed_window_time", kinds.HOURS, lambda w: _hours(w.run.tally.bleeding_s)),
    ),
    *map(_limit, Direction),
)


def _reason(explanation: Explanation | None) -> str | None:
    return explanation.reason if explanation else None


def _hours(seconds: float) -> float:
    return round(seconds / HOUR_S, 2)


def _next_full_charge(view: View) -> date | None:
    today = dt_util.now().date()
    day = next_day(
        view.settings,
        current_calendar(view.state.calendar, view.settings, today).first_day,
        view.report.records.last_full_charge(view.report.packs),
        dt_util.get_default_time_zone(),
    )
    return max(day, today) if day else None


def _protection(view: View) -> dict[str, Any]:
    pack = view.trusted
    taper = view.state.taper if view.snapshot else None
    work = view.state.work
    return {
        "enabled": view.memory.taper,
        "in_zone": bool(taper or (pack and pack.in_taper_zone)),
        "paused": taper is not None and taper.resting,
        "max_cell_voltage": pack.max_mv / 1000 if pack else None,
        "min_cell_voltage": pack.min_mv / 1000 if pack else None,
        "delta_V": pack.delta_mv / 1000 if pack else None,
        "voltage_taper_latched": taper is not None,
        "active_balance_phase": work.stage.phase if work else None,
        "charge_limit_w": taper.power_w if taper else None,
    }


def _active_balance(view: View) -> dict[str, Any] | None:
    if (work := view.state.work) is None:
        return None
    run = work.run
    last = max(run.measured.values(), key=lambda reading: reading.time, default=None)
    return {
        "phase": work.stage.phase,
        "pack": work.stage.pack,
        "measured_delta_mv": last.delta_mv if last else None,
        "target_mv": work.target_mv(view.settings),
        "power_w": None if work.waiting else view.commanded_w,
        "retry_voltage": run.retry_mv / 1000,
        "progress": run_progress(view),
        "expected_progress": run_progress(view, expected=True),
        "origin": run.origin,
        "started": run.started,
        "balanced_packs": sorted(work.balanced(view.settings)),
        "hours": _hours(run.tally.worked_s),
        "bleed_window_hours": _hours(run.tally.bleeding_s),
        "drawn_kwh": round(run.tally.drawn_wh / 1000, 2),
        "returned_kwh": round(run.tally.returned_wh / 1000, 2),
    }
