"""A pack's capacity as the card draws it: its parts, its months and its cells."""

from dataclasses import asdict
from typing import Any

from ..lib.health.capacity import USUAL_YEARLY_LOSS, Health
from ..lib.health.cell_model.evidence import Cause
from ..lib.health.cell_model.levelling import Bounds
from ..lib.health.imbalance import is_forgotten
from ..lib.health.report import Report

type Json = dict[str, Any]

_RATING = 100


def capacity_view(report: Report, pack: int) -> Json:
    """Return the sensors' figures for one pack, and what follows from them."""
    finding, culprit = report.finding(pack), report.culprit
    health, found = finding.health, finding.imbalance
    won = None
    if found.percent is not None and found.high is not None:
        won = Bounds(found.low, found.percent, found.high)
    held = (health.percent or health.ah) if health else None
    # One percent of capacity, in the unit of `held`.
    point = 1 if report.model.rated else report.model.pack_ah / 100
    usable = held and round(held.value - point * (won.value if won else 0), 1)
    return {
        "unit": "%" if report.model.rated else "Ah",
        "health": _json(held),
        # With an unknown imbalance, this is the most that it can be.
        "usable": usable,
        "imbalance": _json(won),
        "lost": _json(_lost(health.percent) if health and health.percent else None),
        "weak_cell": bool(finding.suspect and finding.suspect.cause is Cause.WEAK_CELL),
        "bar": _bar(
            held.times(1 / point) if held else None, won, rated=report.model.rated
        ),
        "measured_at": health and health.measured_at,
        "months": _months(report, pack, health) if health else [],
        "yearly_loss": _json(health.yearly_loss if health else None),
        "usual_yearly_loss": USUAL_YEARLY_LOSS,
        "cells": _cells(report, pack),
        "suspect": (culprit.cell if culprit.pack == pack else None) or finding.cell,
    }


def _json(found: Bounds | None) -> Json | None:
    return asdict(found) if found else None


def _lost(left: Bounds) -> Bounds:
    """Return what is missing of the rating. A pack that exceeds it has lost nothing."""
    ends = (left.high, left.value, left.low)
    return Bounds(*(round(max(_RATING - each, 0), 1) for each in ends))


def _bar(held: Bounds | None, won: Bounds | None, *, rated: bool) -> Json | None:
    """Return where the parts end, and how far each end may be off, along the bar."""
    if not (held or won):
        return None
    edge = held.value if held else _RATING
    length = max(held.high, _RATING * rated) if held else _RATING

    def at(*percents: float) -> list[float]:
        return [round(100 * max(each, 0) / length, 1) for each in percents]

    return {
        "ends": at(edge - (won.value if won else 0), edge, max(edge, _RATING * rated)),
        "imbalance": won and at(edge - won.high, edge - won.low),
        "health": held and at(held.low, held.high),
    }


def _months(report: Report, pack: int, health: Health) -> list[Json]:
    """Return each month's capacity. The one that the sensor shows is its figure."""
    per_ah = 100 / report.model.pack_ah if health.percent else 1
    shown = (health.percent or health.ah).value
    return [
        {
            "time": month.time,
            "value": shown
            if month.time == health.measured_at
            else round(month.ah * per_ah, 1),
        }
        for month in report.ledger(pack).cells.months
    ]


def _cells(report: Report, pack: int) -> list[Json]:
    """Return each cell's place, once both ends of single cells have been seen."""
    ledger = report.ledger(pack)
    fit = ledger.fit
    # Two entries stand for the highest and the lowest, which are no particular cells.
    if not (fit and fit.deep and ledger.cells.tops and len(fit.cells) > 2):
        return []
    if is_forgotten(fit.time, report.time):
        return []
    return [
        {"room": round(cell.full, 1), "left": round(cell.empty, 1)}
        for cell in fit.cells
    ]
