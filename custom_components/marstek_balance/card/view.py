"""A battery as the card shows it. frontend/src/types.ts has the same shapes."""

from collections import deque
import math
from typing import Any

from .. import estimates
from ..care.balance.progress import approach_wh
from ..care.balance.record import Origin
from ..care.recipe import BALANCED_MV, HOUR_S
from ..coordinator import MarstekCoordinator
from ..status import activity
from ..venus.models import Family
from .progress import progress_of

# More than a card's width can tell apart.
POINTS_PER_PACK = 60

type Json = dict[str, Any]


def battery_view(coordinator: MarstekCoordinator) -> Json:
    """Return all but the history."""
    caretaker, snapshot = coordinator.caretaker, coordinator.data
    monitor, settings = caretaker.monitor, caretaker.settings
    status, reason = activity(coordinator)
    worst, charge = monitor.worst, caretaker.state.full_charge
    work = caretaker.state.work
    holding = work is not None and work.run.origin is Origin.HOLD
    return {
        "status": status,
        "reason": reason,
        "online": snapshot is not None,
        "soc": snapshot.soc if snapshot else None,
        "power_w": snapshot.battery_w if snapshot else None,
        "single_cells": coordinator.venus.model.family is not Family.G2,
        "bands_mv": monitor.bands.starts_mv,
        "reading": monitor.describe(worst.latest) if worst else None,
        "trend": worst.trend if worst else None,
        "finding": _finding(coordinator),
        "cost": estimates.excess_charge(coordinator)[1] or None,
        "packs": [_pack(coordinator, each) for each in estimates.packs(coordinator)],
        "progress": progress_of(coordinator, status),
        "run": _run(coordinator),
        "time_left": _time_left(coordinator),
        "full_charge": charge is not None or holding,
        "start": {
            "fill_kwh": _fill_kwh(coordinator),
            "run_w": settings.max_charge_power,
            "full_charge_w": min(settings.full_charge_power, settings.max_charge_power),
            "target_mv": BALANCED_MV,
            "hold_hours": settings.hold_hours,
        },
    }


def history_view(coordinator: MarstekCoordinator) -> list[Json]:
    """Return the newest readings of each pack that is present, oldest first."""
    monitor = coordinator.caretaker.monitor
    readings, points = monitor.readings, []
    for number in estimates.packs(coordinator):
        newest = deque((r for r in readings if r.pack == number), POINTS_PER_PACK)
        points += [
            {key: each[key] for key in ("time", "pack", "delta_mv", "status", "kind")}
            for each in map(monitor.describe, newest)
        ]
    return sorted(points, key=lambda point: point["time"])


def _finding(coordinator: MarstekCoordinator) -> Json:
    number = estimates.most_pressing_pack(coordinator)
    finding = coordinator.examiner.finding(number)
    return {"pack": number, "verdict": finding.verdict, "cell": finding.cell}


def _pack(coordinator: MarstekCoordinator, number: int) -> Json:
    monitor, snapshot = coordinator.caretaker.monitor, coordinator.data
    reading, live = monitor.latest.get(number), None
    if snapshot and (pack := snapshot.pack(number)) and pack.plausible:
        read_at = pack.cells_at if pack.cells_mv and pack.cells_at else pack.at
        live = {
            "max_mv": pack.max_mv,
            "min_mv": pack.min_mv,
            "cells_mv": pack.cells_mv,
            "age_min": int(max(snapshot.at - read_at, 0) / 60),
        }
    return {
        "number": number,
        "live": live,
        "reading": monitor.describe(reading) if reading else None,
    }


def _run(coordinator: MarstekCoordinator) -> Json | None:
    caretaker = coordinator.caretaker
    if (work := caretaker.state.work) is None:
        return None
    tally = work.run.tally
    return {
        "phase": work.stage.phase,
        "pack": work.stage.pack,
        "target_mv": work.target_mv(caretaker.settings),
        "hours": round(tally.worked_s / HOUR_S, 2),
        "bleed_hours": round(tally.bleeding_s / HOUR_S, 2),
        "drawn_kwh": round(tally.drawn_wh / 1000, 2),
    }


def _time_left(coordinator: MarstekCoordinator) -> Json | None:
    hours, details = estimates.time_left(coordinator)
    if not hours:
        return None
    work, settings = coordinator.caretaker.state.work, coordinator.caretaker.settings
    allowed = settings.run_limit_hours or math.inf
    if work:
        allowed = max(work.limit_s(settings) - work.run.tally.worked_s, 0) / HOUR_S
    if allowed <= hours:
        return {"hours": round(allowed, 2), "lower_bound": False}
    return {"hours": hours, "lower_bound": details["lower_bound"]}


def _fill_kwh(coordinator: MarstekCoordinator) -> float | None:
    if coordinator.data is None:
        return None
    energy_wh = approach_wh(coordinator.data)
    return None if energy_wh is None else round(energy_wh / 1000, 2)
