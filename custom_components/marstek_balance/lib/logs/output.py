"""An answer as text for a terminal, and as JSON."""

from collections.abc import Iterator
from datetime import timedelta
from statistics import median
from typing import Any

from ..dealer.figures import health_in_words, imbalance_in_words, period_in_words
from ..gate.setup import USUAL_CELLS, Shape
from ..health.cell_model.levelling import Bounds
from ..words.briefing import Briefing
from ..words.sentences import sentence
from ..words.texts import Texts
from .answer import Answer
from .errors import quoted
from .log import Part
from .watching import LAST_DAYS

_UNITS = {"a": "A", "ma": "mA", "w": "W", "kw": "kW"}
# A cell that discharges itself shows only over this long.
_DRIFT_SHOWS_AFTER = timedelta(days=4)
_NOTABLE_SHARE = 0.05


def as_json(answer: Answer, texts: Texts) -> dict[str, Any]:
    """Return the answer's figures. What is not known is None."""
    report, culprit = answer.report, answer.report.culprit
    imbalance = report.finding(report.most_uneven).imbalance
    health = report.finding(report.most_worn).health
    known = imbalance.percent is not None
    return {
        "advice": report.assessment.advice,
        "cause": culprit.cause,
        "cell": culprit.cell,
        "pack": (answer.log and answer.log.pack) or culprit.pack,
        "message": _sentence(answer, texts),
        "imbalance": {
            "value": imbalance.percent,
            "low": imbalance.low if known else None,
            "high": imbalance.high,
        },
        "state_of_health": _bounds(health.percent if health else None),
        "capacity_ah": _bounds(health.ah if health else None),
        "lacks": list(_lacks(answer)),
    }


def _bounds(found: Bounds | None) -> dict[str, float | None]:
    return {key: getattr(found, key, None) for key in ("value", "low", "high")}


def _sentence(answer: Answer, texts: Texts) -> str:
    words = sentence(Briefing(report=answer.report, texts=texts))
    if answer.log and answer.log.pack is not None:
        return texts.text("advice_of_pack", pack=answer.log.pack, advice=words)
    return words


def as_lines(answer: Answer, texts: Texts) -> Iterator[str]:
    """Yield the answer, what the log lacked, and how it was read."""
    report, unknown = answer.report, texts.text("not_known")
    yield texts.sensor(f"advice.state.{report.assessment.advice}")
    yield _sentence(answer, texts)
    yield ""
    health = health_in_words(report.finding(report.most_worn).health, texts)
    rated, name = report.model.rated, texts.sensor("state_of_health.name")
    yield f"{name if rated else texts.text('report_capacity')}: {health or unknown}"
    imbalance = imbalance_in_words(report.finding(report.most_uneven).imbalance, texts)
    yield f"{texts.sensor('imbalance.name')}: {imbalance or unknown}"
    lacks = [texts.text(f"log_lacks_{each}") for each in _lacks(answer)]
    for title, lines in (
        ("log_stand_out", list(_standing_out(answer, texts))),
        ("log_lacks", lacks),
        ("log_read_as", list(_how_read(answer, texts))),
    ):
        if lines:
            yield from ("", texts.text(title), *(f"  {line}" for line in lines))


def _standing_out(answer: Answer, texts: Texts) -> Iterator[str]:
    report, culprit = answer.report, answer.report.culprit
    ledger = report.ledger(culprit.pack)
    if culprit.cell and culprit.cause:
        cause = texts.sensor(f"advice.state_attributes.cause.state.{culprit.cause}")
        name = texts.text("cell_n", cell=culprit.cell)
        yield f"{name}{_its_column(answer, culprit.cell)}: {cause}"
    ends = {
        "full": (ledger.cells.tops[-1].cells_mv if ledger.cells.tops else (), max),
        "empty": (ledger.discharge.cells_mv[-1] if ledger.discharge else (), min),
    }
    for end, (cells_mv, pick) in ends.items():
        if report.model.reports_cells and cells_mv:
            cell, off = (
                cells_mv.index(pick(cells_mv)) + 1,
                pick(cells_mv) - median(cells_mv),
            )
            yield texts.text(f"log_first_{end}", cell=cell, mv=round(abs(off)))


def _its_column(answer: Answer, cell: int) -> str:
    """Name the column of the cell at fault, since a file may count from 0 or 17."""
    packs = answer.log.parts[0].columns.packs if answer.log else []
    # The gate may have split a long run of cells into packs, or left a slot out.
    if {len(each) for each in packs} != {answer.report.model.cells}:
        return ""
    pack = packs[(answer.report.culprit.pack or 1) - 1]
    return f" ({quoted(pack[cell - 1].name)})"


def _lacks(answer: Answer) -> Iterator[str]:
    """Yield what would have made the answer better."""
    report = answer.report
    model, ledger = report.model, report.ledger(report.culprit.pack)
    start, end = answer.identity.period
    told = answer.log is not None and answer.log.setup.capacity_ah is not None
    needs = {
        "rating": not (model.rated or told),
        "fitting_rating": told and not model.rated,
        "full_charge": not (ledger.cells.tops or report.readings.latest),
        "deep_discharge": not (ledger.fit and ledger.fit.deep),
        "single_cells": not model.reports_cells,
        "finer_values": model.coarse or model.slow,
        "temperature": not model.reports_temperature,
        "days": end - start < _DRIFT_SHOWS_AFTER,
    }
    whole = not (needs["full_charge"] or needs["deep_discharge"])
    needs["cycle"] = whole and report.finding(report.culprit.pack).health is None
    return (key for key, lacking in needs.items() if lacking)


def _how_read(answer: Answer, texts: Texts) -> Iterator[str]:
    yield f"{texts.text('report_period')}: {period_in_words(answer.identity, texts)}"
    if answer.log is None or answer.playback is None:
        yield texts.text("log_own_file")
        return
    parts, playback = answer.log.parts, answer.playback
    # A year of daily files is read in one way, which need not be said 365 times.
    ways: dict[tuple[str, ...], list[str]] = {}
    for part in parts:
        ways.setdefault(tuple(_columns(part, texts)), []).append(part.file)
    for lines, files in ways.items():
        yield from [quoted(", ".join(files))] * (len(ways) > 1)
        yield from lines
    if left_out := sum(part.table.left_out for part in parts):
        yield texts.text("log_left_out", count=left_out)
    if answer.thinned:
        yield texts.text("log_thinned", days=LAST_DAYS)
    for reason, seconds in playback.refused_s.items():
        share = seconds / (playback.watched_s + playback.refused_s.total())
        if share >= _NOTABLE_SHARE:
            why = texts.reason(reason)
            yield texts.text(
                "log_partly_refused", percent=round(100 * share), reason=why
            )


def _columns(part: Part, texts: Texts) -> Iterator[str]:
    """Yield each choice that was made, with the flag that changes it."""
    columns, none = part.columns, texts.text("log_none")
    cells = columns.cells
    between = ", " if columns.shape is Shape.EXTREMES else " … "
    names = between.join(quoted(each.name) for each in (cells[0], cells[-1]))
    sizes = " + ".join(str(len(pack)) for pack in columns.packs)
    unit = _UNITS[columns.flow_unit]
    unit = texts.text("log_assumed", unit=unit) if columns.unit_assumed else unit
    sign = {1: "charge_positive", -1: "discharge_positive", None: "no_sign"}[part.sign]
    probes = ", ".join(quoted(each.name) for each in columns.probes)
    yield f"--time: {quoted(part.table.time_name)}"
    if part.table.seconds_assumed:
        yield f"--time-unit: {texts.text('log_usual', value='s')}"
    yield f"--cells: {names} ({sizes}; {columns.cell_unit})"
    if columns.shape is Shape.EXTREMES:
        usual = texts.text("log_usual", value=USUAL_CELLS)
        yield f"--cells-in-series: {columns.cells_in_series or usual}"
    yield f"--current: {quoted(columns.flow.name)}"
    yield f"--current-unit: {unit}"
    yield f"--current-sign: {texts.text(f'log_{sign}')}"
    yield f"--soc: {quoted(columns.soc.name) if columns.soc else none}"
    yield f"--temperature: {probes or none}"
