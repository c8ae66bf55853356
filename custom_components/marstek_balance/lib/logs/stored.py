"""Our own files: the diagnostics, and the two exports of the battery's page."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
import json
import re
from typing import IO, Any

from mashumaro.codecs import BasicDecoder

from ..battery.model import Model
from ..dealer.export import CELL_START, EVIDENCE_HEADER, READINGS_HEADER, TRUTHS
from ..gate.setup import Setup, Shape
from ..health.migration import with_cell_model
from ..health.reading import Reading
from ..health.record import HealthRecord
from ..venus.models import MODELS
from .errors import LogError, quoted
from .files import Rows

MOST_MB, _MOST_ROWS, _DEEPEST = 50, 200_000, 12
_DAMAGE = (
    ArithmeticError,
    AttributeError,
    LookupError,
    RecursionError,
    TypeError,
    ValueError,
)
_NUMBER = re.compile(r"-?(?:0|[1-9]\d*)(?:[.,]\d+)?(?:e[-+]?\d+)?", re.IGNORECASE)
_APOSTROPHE = re.compile(f"{CELL_START}'")


@dataclass(frozen=True, slots=True, kw_only=True)
class Stored:
    """What the integration knew of a battery at one time."""

    model: Model
    created: datetime
    time: datetime
    readings: list[Reading]
    memory: HealthRecord = field(default_factory=HealthRecord)
    name: str | None = None
    firmware: str | None = None


def is_export(first: list[str]) -> bool:
    """Return whether a table's first row is that of one of our exports."""
    names = tuple(each.strip().lower() for each in first)
    return any(
        names[: len(each)] == each for each in (EVIDENCE_HEADER, READINGS_HEADER)
    )


def read_diagnostics(text: IO[str]) -> Stored:
    """Read the download, or only its `data`."""
    if len(content := text.read(MOST_MB * 1_000_000 + 1)) > MOST_MB * 1_000_000:
        raise LogError("too_large", limit=MOST_MB)
    try:
        data = json.loads(content)
        data = data if "memory" in data else data["data"]
        memory, snapshot = data["memory"], data.get("snapshot") or {}
        times = (
            data["created"],
            memory.get("polled_at"),
            *(r["time"] for r in data["readings"]),
        )
        time = data.get("time") or max(filter(None, times), key=datetime.fromisoformat)
        model = data.get("model") or {"key": data["data"]["model"]}
        known = {"model": model, "time": time, "firmware": snapshot.get("firmware")}
        return _decoded(data | known)
    except _DAMAGE as err:
        raise LogError("not_ours", cause=quoted(repr(err))) from err


def read_export(header: list[str], rows: Rows) -> Stored:
    """Read the evidence, or the readings."""
    try:
        values = (list(map(_value, row)) for row in _bounded(rows))
        if header[0].strip().lower() == EVIDENCE_HEADER[0]:
            return _decoded(_tree(values))
        return _of_readings(list(map(_reading, values)))
    except _DAMAGE as err:
        raise LogError("not_ours", cause=quoted(repr(err))) from err


def _bounded(rows: Rows) -> Rows:
    for count, row in enumerate(filter(any, rows)):
        if count >= _MOST_ROWS:
            raise LogError("too_many_numbers", limit=_MOST_ROWS)
        yield row


def _value(cell: str) -> Any:
    """Undo the export's quoting, and what a spreadsheet does on saving it again."""
    if _NUMBER.fullmatch(cell):
        return json.loads(cell.replace(",", "."))
    return TRUTHS.get(cell.lower(), _APOSTROPHE.sub(r"\1", cell) or None)


def _tree(rows: Iterator[list[Any]]) -> Any:
    tree: dict[str, Any] = {}
    for path, *values in rows:
        *parents, last = path.split(".")[:_DEEPEST]
        value: Any = values[0] if values else None
        if last == "[]":
            last, value = parents.pop(), [each for each in values if each is not None]
        node = tree
        for key in parents:
            node = node.setdefault(key, {})
        node[last] = value
    return _with_lists(tree)


def _with_lists(node: Any) -> Any:
    if not isinstance(node, dict):
        return node
    if all(key.startswith("[") for key in node):
        return [_with_lists(node[f"[{index}]"]) for index in range(len(node))]
    return {key: _with_lists(each) for key, each in node.items()}


def _decoded(data: Mapping[str, Any]) -> Stored:
    venus = MODELS.get(data["model"]["key"])
    stand_in = (
        {"model": {"key": "", "name": "", "cells": 1, "pack_ah": 1}} if venus else {}
    )
    memory = {"memory": with_cell_model(data.get("memory", {}))}
    stored: Stored = BasicDecoder(Stored).decode({**data, **memory, **stand_in})
    return replace(stored, model=venus or stored.model)


def _reading(values: list[Any]) -> Reading:
    named = dict(zip(READINGS_HEADER, values, strict=False))
    cells_mv = [each for each in values[len(READINGS_HEADER) :] if each]
    reading: Reading = _READING.decode(named | {"cells_mv": cells_mv})
    return reading


def _of_readings(readings: list[Reading]) -> Stored:
    if not readings:
        raise LogError("empty")
    readings.sort(key=lambda each: each.time)
    cells = len(readings[-1].cells_mv)
    shape = Shape.CELLS if cells else Shape.EXTREMES
    return Stored(
        model=Setup(shape=shape, packs=[], current_entity="").model(cells=cells),
        created=readings[0].time,
        time=readings[-1].time,
        readings=readings,
        memory=HealthRecord(packs=tuple(sorted({each.pack for each in readings}))),
    )


_READING = BasicDecoder(Reading)
