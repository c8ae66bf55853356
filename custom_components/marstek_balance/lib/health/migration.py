"""Bringing what earlier releases stored of a pack's cells into the cell model."""

from typing import Any

type Json = dict[str, Any]

# Their bounds lay this many errors to either side.
_ERRORS = 2.2


def with_cell_model(memory: Json) -> Json:
    """Return a stored memory whose ledgers have the cell model's fields."""
    ledgers = memory.get("ledgers", {})
    return memory | {"ledgers": {n: _ledger(each) for n, each in ledgers.items()}}


def _ledger(ledger: Json) -> Json:
    if "survey" not in ledger:
        return ledger
    survey, measured = ledger["survey"], ledger.get("measurement")
    steps = survey.get("resistance", {})
    resistance = {"extra": steps.get("values", []), "steps": steps.get("samples", 0)}
    return ledger | {
        "cells": {"resistance": resistance, "suspect": _suspect(survey.get("weak"))},
        "fit": _fit(measured, survey) if measured else None,
    }


def _fit(measured: Json, survey: Json) -> Json:
    """Keep the figure until the next sweep. Lost lithium may explain any of it."""
    percent = measured["percent"]
    high = percent + _ERRORS * measured["error"]
    return {
        "time": measured["time"],
        "imbalance": {"low": 0, "value": percent, "high": high},
        "ambiguous": True,
        "sweeps": measured.get("sweeps", 1),
        "deep": measured["deep"] or survey.get("seen_when_empty", False),
    }


def _suspect(weak: Json | None) -> Json | None:
    return weak and {
        "cause": "weak_cell",
        "cell": weak["cell"],
        "amount": weak.get("loss"),
        "low_mv": weak["low_mv"],
    }
