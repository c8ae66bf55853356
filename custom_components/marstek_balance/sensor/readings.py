"""Sensors on the worst pack's stored readings. They need no poll."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ..display.status import why_no_reading
from ..display.view import View
from ..lib.health.bands import Status
from ..lib.health.report import Report
from ..lib.health.trend import Summary, Trend
from . import kinds
from .base import Description, Value
from .kinds import Kind

type _Show[T] = Callable[[Summary, Report], T]


def _reading(
    key: str, kind: Kind, value: _Show[Value], more: _Show[dict[str, Any]]
) -> Description:
    def value_fn(view: View) -> Value:
        return (
            value(worst, view.report) if (worst := view.report.readings.worst) else None
        )

    def attributes_fn(view: View) -> dict[str, Any]:
        worst = view.report.readings.worst
        return {"pack": worst.latest.pack} | more(worst, view.report) if worst else {}

    return Description(key=key, value_fn=value_fn, attributes_fn=attributes_fn, **kind)


def _with_reason(sensor: Description) -> Description:
    def attributes_fn(view: View) -> dict[str, Any]:
        return (sensor.attributes_fn(view) or {}) | {"reason": why_no_reading(view)}

    return replace(sensor, attributes_fn=attributes_fn)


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


_STATUS = _reading(
    "balance_status",
    kinds.one_of(Status),
    lambda summary, report: report.bands.status(summary.latest.delta_mv),
    lambda _, report: {"bands_mv": list(report.bands.starts_mv)},
)
READING_SENSORS = (
    _reading(
        "cell_delta",
        kinds.DELTA,
        lambda summary, _: summary.latest.delta_mv,
        _how_it_was_taken,
    ),
    _with_reason(_STATUS),
    _reading(
        "delta_trend",
        kinds.one_of(Trend),
        lambda summary, _: summary.trend,
        lambda summary, _: {"mv_per_reading": summary.slope_mv},
    ),
    _reading(
        "last_balance_read",
        kinds.TIMESTAMP,
        lambda summary, _: summary.latest.time,
        lambda *_: {},
    ),
    _reading(
        "delta_avg_4w",
        kinds.DELTA,
        lambda summary, _: summary.average_mv,
        lambda summary, _: {"readings": summary.count},
    ),
)
