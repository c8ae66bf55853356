"""The readings and the evidence as CSV, in which no cell can pass for a formula."""

from collections.abc import Iterable, Iterator, Mapping
import csv
from dataclasses import asdict, fields
from datetime import datetime
from enum import Enum
import io
from typing import Any

from ..health.record import HealthRecord
from ..health.report import Report

EVIDENCE_HEADER = ("marstek_balance_field", "value")
READINGS_HEADER = (
    *("time", "pack", "kind", "delta_mv", "max_mv", "min_mv", "charge_current"),
    *("temperature", "rest_s", "from_balancing"),
)
# As many as the advice can rest on.
LATEST_READINGS = 60
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "'")


def readings_csv(report: Report) -> str:
    """Return every stored reading, with a column for each cell."""
    readings = list(map(report.describe, report.readings.stored))
    count = max((len(each["cells_mv"]) for each in readings), default=0)
    header = (*READINGS_HEADER, *(f"cell_{n}_mv" for n in range(1, count + 1)))
    rows = ((*map(each.get, READINGS_HEADER), *each["cells_mv"]) for each in readings)
    return _csv((header, *rows))


def evidence_csv(report: Report, record: HealthRecord, name: str) -> str:
    """Return all that the advice rests on. A list of numbers takes one row."""
    whole = asdict(record)
    tree = {
        "name": name,
        "time": report.time,
        "created": report.records.since,
        "model": asdict(report.model),
        "memory": {each.name: whole[each.name] for each in fields(HealthRecord)},
        "readings": list(map(asdict, report.readings.stored[-LATEST_READINGS:])),
    }
    return _csv((EVIDENCE_HEADER, *_flat("", tree)))


def _flat(path: str, value: Any) -> Iterator[tuple[Any, ...]]:
    if isinstance(value, Mapping):
        for key, each in value.items():
            yield from _flat(f"{path}.{key}" if path else str(key), each)
    elif not isinstance(value, list | tuple):
        yield path, value
    elif any(isinstance(each, Mapping | list | tuple) for each in value):
        for index, each in enumerate(value):
            yield from _flat(f"{path}.[{index}]", each)
    else:
        yield f"{path}.[]", *value


def _csv(rows: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def _cell(value: Any) -> Any:
    if isinstance(value, Enum):
        value = value.value
    if isinstance(value, datetime):
        return value.isoformat()
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str) and (value.lstrip(" ").startswith(_FORMULA_STARTS)):
        return f"'{value}"
    return value
