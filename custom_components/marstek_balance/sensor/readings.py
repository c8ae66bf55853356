"""Sensors on the worst pack's stored readings. They need no poll."""

from collections.abc import Callable
from typing import Any

from ..display.status import why_no_reading
from ..display.view import View
from ..lib.health.bands import Status
from ..lib.health.report import Report
from ..lib.health.trend import Summary, Trend
from . import kinds
from .base import Description, describe
from .kinds import Kind


def _about(more: Callable[[Summary, Report], dict[str, Any]]) -> Kind:
    """Return the field for a sensor's attributes, which begin with the pack."""

    def attributes_fn(view: View) -> dict[str, Any]:
        worst = view.report.readings.worst
        return {"pack": worst.latest.pack} | more(worst, view.report) if worst else {}

    return {"attributes_fn": attributes_fn}


def _how_it_was_taken(summary: Summary, report: Report) -> dict[str, Any]:
    reading = summary.latest
    return {
        "measured_at": reading.time,
        "kind": reading.kind.value,
        "charge_current": reading.charge_current,
        "temperature": reading.temperature,
        "rest_s": report.describe(reading)["rest_s"],
        "max_cell_voltage": reading.max_mv / 1000,
        "min_cell_voltage": reading.min_mv / 1000,
        "cells_mv": list(reading.cells_mv),
        "packs_mv": {
            str(pack): each.delta_mv for pack, each in report.readings.latest.items()
        },
    }


def _status(view: View) -> Status | None:
    worst = view.report.readings.worst
    return view.report.bands.status(worst.latest.delta_mv) if worst else None


def _why_this_status(view: View) -> dict[str, Any]:
    reason, worst = {"reason": why_no_reading(view)}, view.report.readings.worst
    if worst is None:
        return reason
    bands_mv = list(view.report.bands.starts_mv)
    return {"pack": worst.latest.pack, "bands_mv": bands_mv, **reason}


_DELTA = kinds.DELTA | _about(_how_it_was_taken)
_TREND = kinds.one_of(Trend) | _about(lambda s, _: {"mv_per_reading": s.slope_mv})
_TIME = kinds.TIMESTAMP | _about(lambda *_: {})
_AVERAGE = kinds.DELTA | _about(lambda summary, _: {"readings": summary.count})

READING_SENSORS = (
    *describe(
        lambda view: view.report.readings.worst,
        {},
        ("cell_delta", _DELTA, lambda summary: summary.latest.delta_mv),
        ("delta_trend", _TREND, lambda summary: summary.trend),
        ("last_balance_read", _TIME, lambda summary: summary.latest.time),
        ("delta_avg_4w", _AVERAGE, lambda summary: summary.average_mv),
    ),
    Description(
        key="balance_status",
        value_fn=_status,
        attributes_fn=_why_this_status,
        **kinds.one_of(Status),
    ),
)
