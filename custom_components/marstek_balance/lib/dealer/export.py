"""The readings and the evidence as CSV, in which no cell can pass for a formula.

Both have commas, decimal points, times in ISO 8601 and "yes" or "no". What is not known
is empty. The card saves them as UTF-8 with a byte order mark.

A row of the evidence is a field's path and its value, or the values of a list if the
path ends in "[]". The paths follow what is stored, and can change with any release:

    model.pack_ah,100
    memory.ledgers.1.cells.tops.[0].cells_mv.[],3456,3432,3446,3427

The evidence gives the command the advice of the sensors. The readings alone hold no
discharge, so they give no state of health, and can give other advice.
"""

from collections.abc import Iterable, Iterator, Mapping
import csv
from dataclasses import asdict, fields
from datetime import datetime
from enum import Enum
import io
import re
from typing import Any

from ..health.record import HealthRecord
from ..health.report import Report
from .figures import Identity

EVIDENCE_HEADER = ("marstek_balance_field", "value")
READINGS_HEADER = (
    *("time", "pack", "kind", "delta_mv", "max_mv", "min_mv", "charge_current"),
    *("temperature", "rest_s", "from_balancing"),
)
# As many as the advice can rest on.
LATEST_READINGS = 60
# A spreadsheet would save true and false in its own language.
TRUTHS = {"yes": True, "no": False}
# A spreadsheet splits at its country's separator, so a cell can begin inside a text.
CELL_START = r"(^|[,;\t\r\n])"
_FORMULA = re.compile(rf"""{CELL_START}(?=[\s"]*[=+\-@'\t\r])|^(?=\s*[\d.,])""")


def readings_csv(report: Report) -> str:
    """Return every stored reading, with a column for each cell."""
    readings: list[dict[str, Any]] = [
        report.describe(each) | {"time": each.time} for each in report.readings.stored
    ]
    count = max((len(each["cells_mv"]) for each in readings), default=0)
    header = (*READINGS_HEADER, *(f"cell_{n}_mv" for n in range(1, count + 1)))
    rows = ((*map(each.get, READINGS_HEADER), *each["cells_mv"]) for each in readings)
    return _csv((header, *rows))


def evidence_csv(report: Report, record: HealthRecord, identity: Identity) -> str:
    """Return all that the advice rests on. A list of numbers takes one row."""
    whole = asdict(record)
    tree = {
        "name": identity.name,
        "firmware": identity.firmware,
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
        return "yes" if value else "no"
    return _as_text(value) if isinstance(value, str) else value


def _as_text(text: str) -> str:
    """Put an apostrophe before what would pass for a formula, a number or a truth."""
    return f"'{text}" if text.lower() in TRUTHS else _FORMULA.sub(r"\1'", text)
