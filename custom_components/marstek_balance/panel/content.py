"""A battery as the card shows it. frontend/src/types.ts has the same shapes."""

from collections import deque
from dataclasses import asdict, replace
import math
from typing import Any

from ..display import estimates
from ..display.comparison import compare_run
from ..display.status import Activity, activity
from ..display.view import View
from ..lib.battery.snapshot import FULL_SOC, Alarm, Snapshot
from ..lib.control.balance.forecast import Mode
from ..lib.control.balance.phases import FINAL_MV
from ..lib.control.balance.progress import approach_wh
from ..lib.control.balance.record import Origin
from ..lib.control.balance.work import Phase, Work
from ..lib.health.outlook import minutes_to_full
from ..lib.recipe import BALANCED_MV, HOUR_S, REST_S, TAPER_MV, TOP_MV
from ..lib.words.balancing import prospect
from .capacity import capacity_view
from .headline import advice_view

# More than a card's width can tell apart.
POINTS_PER_PACK = 60
_POINT = ("time", "pack", "delta_mv", "status", "kind")

type Json = dict[str, Any]


def battery_view(view: View, others_w: int) -> Json:
    """Return all but the history. `others_w` is what other batteries draw."""
    snapshot = view.snapshot
    report, settings = view.report, view.settings
    status, reason = activity(view)
    worst, charge = report.readings.worst, view.state.full_charge
    work = view.state.work
    holding = work is not None and work.run.origin is Origin.HOLD
    return {
        "status": status,
        "reason": reason,
        "online": snapshot is not None,
        "hand_back_pending": view.hand_back_pending,
        "unreachable_since": None if snapshot else view.memory.unreachable_since,
        "endings": _endings(view),
        "soc": snapshot.soc if snapshot else None,
        "power_w": snapshot.battery_w if snapshot else None,
        "single_cells": view.model.reports_cells,
        "bands_mv": report.bands.starts_mv,
        "reading": report.describe(worst.latest) if worst else None,
        "trend": worst.trend if worst else None,
        "advice": advice_view(view),
        "faults": view.texts.faults(_raised(view)),
        "imbalance": _imbalance(view),
        "controllable": view.model.controllable,
        "packs": [_pack(view, each) for each in view.report.packs],
        "progress": _progress(view, status),
        "run": _run(view),
        "comparison": asdict(found) if (found := compare_run(view)) else None,
        "time_left": _time_left(view),
        "full_charge": charge is not None or holding,
        "start": {
            "fill_kwh": _fill_kwh(view),
            "run_w": settings.max_charge_power,
            "full_charge_w": min(settings.full_charge_power, settings.max_charge_power),
            "others_w": others_w,
            "full": view.report.full,
            "prospect": prospect(view),
            "target_mv": BALANCED_MV,
            "hold_hours": settings.hold_hours,
            "hours_per_day": settings.hours_per_day,
        },
    }


def history_view(view: View) -> list[Json]:
    """Return the newest readings of each pack that is present, oldest first."""
    report = view.report
    readings, points = report.readings.current, []
    for number in view.report.packs:
        newest = deque((r for r in readings if r.pack == number), POINTS_PER_PACK)
        points += [
            {key: each[key] for key in _POINT} for each in map(report.describe, newest)
        ]
    return sorted(points, key=lambda point: point["time"])


def _endings(view: View) -> list[Json]:
    """Return why the last run and the last taper ended, until the next one starts."""
    memory, state = view.memory, view.state
    endings = {
        "run": None if state.work else memory.run_ended,
        "taper": None if state.taper else memory.taper_ended,
    }
    return [
        {"of": what, "time": ended.time, "reason": view.texts.reason(ended.reason)}
        for what, ended in endings.items()
        if ended
    ]


def _imbalance(view: View) -> Json:
    percent, details = estimates.imbalance(view)
    ma, bleed = estimates.bleed_current(view)
    shown = {key: details[key] for key in ("low", "high", "measured_at", "expected")}
    bleed_ma = None if ma is None else [bleed["low"], ma, bleed["high"]]
    return shown | {"percent": percent, "bleed_ma": bleed_ma}


def _raised(view: View) -> list[Alarm]:
    """Return the faults that are raised now, but have not lasted."""
    seen = view.state.seen
    raised = seen.alarms - seen.faults if view.snapshot else frozenset()
    return [alarm for alarm in raised if alarm.stops]


def _pack(view: View, number: int) -> Json:
    report, snapshot = view.report, view.snapshot
    reading, live = report.readings.latest.get(number), None
    if snapshot and (pack := snapshot.pack(number)) and pack.plausible:
        read_at = pack.cells_at if pack.cells_mv and pack.cells_at else pack.at
        live = {
            "max_mv": pack.max_mv,
            "min_mv": pack.min_mv,
            "cells_mv": pack.cells_mv,
            "age_min": int(max(snapshot.at - read_at, pack.age_s) / 60),
        }
    return {
        "number": number,
        "capacity": capacity_view(report, number),
        "live": live,
        "reading": report.describe(reading) if reading else None,
    }


def _run(view: View) -> Json | None:
    if (work := view.state.work) is None:
        return None
    tally = work.run.tally
    return {
        "phase": work.stage.phase,
        "pack": work.stage.pack,
        "continuous": view.mode is Mode.RUN,
        "target_mv": work.target_mv(view.settings),
        "progress": estimates.run_progress(view),
        "hours": round(tally.worked_s / HOUR_S, 2),
        "bleed_hours": round(tally.bleeding_s / HOUR_S, 2),
        "drawn_kwh": round(tally.drawn_wh / 1000, 2),
    }


def _time_left(view: View) -> Json | None:
    hours, details = estimates.time_left(view)
    if not hours:
        return None
    work, settings = view.state.work, view.settings
    allowed = settings.run_limit_hours or math.inf
    if work:
        allowed = max(work.limit_s(settings) - work.run.tally.worked_s, 0) / HOUR_S
    if allowed <= hours:
        return {"hours": round(allowed, 2), "lower_bound": False}
    return {"hours": hours, "lower_bound": details["lower_bound"]}


def _fill_kwh(view: View) -> float | None:
    energy_wh = approach_wh(view.snapshot) if view.snapshot else None
    return None if energy_wh is None else round(energy_wh / 1000, 2)


def _progress(view: View, status: Activity) -> Json | None:
    """Return the phase's progress, or None if only the BMS knows where it ends."""
    snapshot, state = view.snapshot, view.state
    if snapshot is None:
        return None
    match status:
        case Activity.BALANCING if state.work:
            return _of_run(state.work, snapshot)
        case Activity.TAPERING:
            return _voltage(snapshot, TAPER_MV, TOP_MV)
        case Activity.RESTING:
            starts = [rest.since for rest in state.seen.rests.values()]
            # The minute begins only once the current has stopped.
            return _rest(snapshot.at - max(starts, default=snapshot.at))
        case Activity.FULL_CHARGE | Activity.AWAITING_SUN:
            return _filling(snapshot)
    return None


def _of_run(work: Work, snapshot: Snapshot) -> Json | None:
    match work.stage.phase:
        case Phase.APPROACH:
            return _filling(snapshot)
        case Phase.CHARGE:
            return _voltage(snapshot, work.run.retry_mv, TOP_MV)
        case Phase.REST:
            return _rest(work.stage.elapsed_s)
        case Phase.DISCHARGE if not work.stage.pulse:
            return _voltage(snapshot, TOP_MV, work.run.retry_mv)
        case Phase.FINAL_DISCHARGE:
            return _voltage(snapshot, TOP_MV, FINAL_MV)
    return None


def _rest(elapsed_s: float) -> Json:
    return {"by": "seconds", "start": 0, "now": round(elapsed_s), "end": REST_S}


def _voltage(snapshot: Snapshot, start_mv: int, end_mv: int) -> Json | None:
    if (pack := snapshot.trusted) is None:
        return None
    return {"by": "mv", "start": start_mv, "now": pack.max_mv, "end": end_mv}


def _filling(snapshot: Snapshot) -> Json | None:
    if snapshot.soc is None:
        return None
    # A run or a full charge goes past the owner's charge target.
    minutes = minutes_to_full(replace(snapshot, charge_target=FULL_SOC))
    if (snapshot.ac_w or 0) < snapshot.control.setpoint_w * snapshot.control.remote / 2:
        # The power is still ramping up.
        minutes = None
    return {
        "by": "soc",
        "start": 0,
        "now": snapshot.soc,
        "end": FULL_SOC,
        "minutes": minutes,
    }
