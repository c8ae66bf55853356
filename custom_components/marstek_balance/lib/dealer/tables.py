"""The report's tables: of the cells, of the packs, and of the latest readings."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import batched
import math
from statistics import median

from ..health.cell_model.resistance import extra_mohm
from ..words.briefing import Briefing
from .figures import Identity, health_in_words, imbalance_in_words
from .markup import element, note, row, table, tag

# As much as the second page holds.
_MOST_CELLS, _CELLS_IN_A_COLUMN, _MOST_PACKS, _READINGS = 32, 16, 7, 3
_MOST_MV_LISTED = 16

# The key of its heading, its values, and when they were measured.
type _Column = tuple[str, Sequence[int] | Sequence[str], datetime | None]


def cells_table(about: Briefing, pack: int, identity: Identity) -> str:
    """Return what was measured of each cell, or of the lowest if they are too many."""
    text = about.texts.text
    if not about.model.reports_cells:
        return tag("p", text("report_only_extremes"))
    found = list(_columns(about, pack))
    if not (count := max(len(values) for _, values, _ in found)):
        return tag("p", text("report_no_cells"))
    found = [each for each in found if len(each[1]) == count]
    columns = {key: values for key, values, _ in found}
    named = about.report.culprit.cell
    lows = columns.get("report_last_seen") or columns.get("report_at_bottom")
    shown = sorted(range(count), key=lambda n: (n + 1 != named, lows[n] if lows else n))
    rows = [
        row(
            (f"{'▶ ' * (n + 1 == named)}{n + 1}", *(v[n] for v in columns.values())),
            named=n + 1 == named,
        )
        for n in sorted(shown[:_MOST_CELLS])
    ]
    header = (text("report_cell"), *map(text, columns))
    size = math.ceil(len(rows) / math.ceil(len(rows) / _CELLS_IN_A_COLUMN))
    tables = (table(header, some) for some in batched(rows, size, strict=False))
    notes = [f"{text(key)}: {identity.time(time)}." for key, _, time in found if time]
    if any(time is None for *_, time in found):
        notes.append(text("report_lead_means"))
    if len(rows) < count:
        notes.append(text("report_some_cells", shown=len(rows), count=count))
    return element("div", *tables, class_="columns") + note(*notes)


def _columns(about: Briefing, pack: int) -> Iterator[_Column]:
    report = about.report
    ledger, now = report.ledger(pack), report.snapshot and report.snapshot.pack(pack)
    for top in ledger.cells.tops[-1:]:
        yield "report_at_top", top.cells_mv, top.count.time
    if curve := ledger.discharge:
        yield "report_at_bottom", curve.cells_mv[-1], curve.ended
    # Without a discharge, as with a cell that has collapsed, this is the evidence.
    if now and (report.faults or not curve):
        yield "report_last_seen", now.cells_mv, report.time
    if left := [each.empty for each in ledger.fit.cells] if ledger.fit else []:
        yield "report_lead", [_signed(n - median(left), about) for n in left], None
    mohm = extra_mohm(ledger.cells.resistance)
    yield "report_resistance", [_signed(each, about) for each in mohm], None


def _signed(value: float, about: Briefing) -> str:
    value = round(value, 1) + 0.0
    return f"{'+' * (value > 0)}{about.texts.number(value)}"


def packs_table(about: Briefing) -> str:
    """Return each pack's figures, under a heading."""
    texts, report = about.texts, about.report
    sensors = ("state_of_health", "imbalance", "cell_verdict")
    header = (
        texts.text("report_packs"),
        *(texts.sensor(f"{each}.name") for each in sensors),
    )
    unknown, count = texts.text("not_known"), len(report.packs)
    packs = sorted(report.packs, key=lambda pack: pack != report.culprit.pack)
    rows = (
        row(
            (
                pack,
                health_in_words(report.finding(pack).health, texts) or unknown,
                imbalance_in_words(report.finding(pack).imbalance, texts) or unknown,
                texts.sensor(f"cell_verdict.state.{report.finding(pack).verdict}"),
            )
        )
        for pack in sorted(packs[:_MOST_PACKS])
    )
    some = texts.text("report_some_packs", shown=_MOST_PACKS, count=count)
    return (
        tag("h2", texts.text("report_each_pack"))
        + table(header, rows, class_="words")
        + (note(some) if count > _MOST_PACKS else "")
    )


def readings_table(about: Briefing, pack: int, identity: Identity) -> str:
    """Return the latest readings under a heading, or nothing if there are none."""
    texts, details = about.texts, "cell_delta.state_attributes"
    readings = [each for each in about.report.readings.current if each.pack == pack]
    time, cells = (
        texts.sensor(f"{details}.{key}.name") for key in ("measured_at", "cells_mv")
    )
    rows = []
    for each in reversed(readings[-_READINGS:]):
        listed = 0 < len(each.cells_mv) <= _MOST_MV_LISTED
        mv = each.cells_mv if listed else (each.min_mv, "…", each.max_mv)
        values = identity.time(each.time), each.delta_mv, " ".join(map(str, mv))
        rows.append(row(values))
    if not rows:
        return ""
    header = (time, texts.text("report_delta"), cells)
    heading = tag("h2", texts.text("report_readings"))
    return heading + table(header, rows, class_="words readings")
