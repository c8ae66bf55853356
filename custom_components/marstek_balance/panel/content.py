"""A battery as the card shows it. frontend/src/types.ts has the same shapes."""

from collections import deque
from dataclasses import asdict
import math
from typing import Any

from ..display import estimates
from ..display.comparison import compare_run
from ..display.sentences import gain
from ..display.status import activity
from ..display.view import View
from ..lib.battery.snapshot import Alarm
from ..lib.control.balance.progress import approach_wh
from ..lib.control.balance.record import Origin
from ..lib.recipe import BALANCED_MV, HOUR_S
from .headline import advice_view
from .progress import progress_of

# More than a card's width can tell apart.
POINTS_PER_PACK = 60
# The newest readings also bring their cells.
POINTS_WITH_CELLS = 12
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
        "soc": snapshot.soc if snapshot else None,
        "power_w": snapshot.battery_w if snapshot else None,
        "single_cells": view.model.reports_cells,
        "bands_mv": report.bands.starts_mv,
        "reading": report.describe(worst.latest) if worst else None,
        "trend": worst.trend if worst else None,
        "advice": advice_view(view),
        "faults": view.texts.faults(_raised(view)),
        "imbalance": asdict(view.report.assessment.finding.imbalance),
        "packs": [_pack(view, each) for each in view.report.packs],
        "progress": progress_of(view, status),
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
            "gain": gain(view),
            "target_mv": BALANCED_MV,
            "hold_hours": settings.hold_hours,
        },
    }


def history_view(view: View) -> list[Json]:
    """Return the newest readings of each pack that is present, oldest first."""
    report = view.report
    readings, points = report.readings.current, []
    for number in view.report.packs:
        newest = deque((r for r in readings if r.pack == number), POINTS_PER_PACK)
        for age, each in enumerate(map(report.describe, reversed(newest))):
            cells = {"cells_mv": each["cells_mv"] if age < POINTS_WITH_CELLS else []}
            points.append({key: each[key] for key in _POINT} | cells)
    return sorted(points, key=lambda point: point["time"])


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
    if view.snapshot is None:
        return None
    energy_wh = approach_wh(view.snapshot)
    return None if energy_wh is None else round(energy_wh / 1000, 2)
