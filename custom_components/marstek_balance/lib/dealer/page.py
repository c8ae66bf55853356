"""The report for a dealer: one file of HTML that loads nothing, on two A4 pages."""

from collections.abc import Iterator
from itertools import batched
import math
from statistics import median

from ..health.capacity import USUAL_YEARLY_LOSS
from ..health.cell_model.evidence import Month
from ..health.cell_model.resistance import extra_mohm
from ..words.briefing import Briefing
from ..words.sentences import sentence
from .charts import discharge_chart, history_chart
from .figures import (
    Identity,
    bounds_in_words,
    health_in_words,
    imbalance_in_words,
    period_in_words,
)
from .markup import element, facts, table, tag

# As much as two pages hold.
_MOST_CELLS, _CELLS_IN_A_COLUMN, _MOST_PACKS, _READINGS = 32, 16, 7, 3
_LONGEST_NAME, _LONGEST_TEXT, _MOST_MV_LISTED = 80, 900, 16
_METHOD = ("source", "capacity", "imbalance", "cell", "limits")
_STYLE = """
@page{size:A4;margin:14mm}
body{font:9pt/1.3 sans-serif;color:#111;background:#fff;max-width:182mm;margin:auto}
@media screen{body{padding:8mm}section{overflow-x:auto}}
section+section{break-before:page}
h1{font-size:15pt;margin:0 0 3mm}h2{font-size:11pt;margin:4mm 0 1.5mm}
h1,p,td{overflow-wrap:anywhere}p{margin:1.5mm 0}ol{margin:0;padding-left:5mm}
.finding{border:1.5pt solid #111;padding:1.5mm 3mm}.finding h2{margin:1mm 0}
.note{color:#444;font-size:8pt}.columns{display:flex;gap:4mm;align-items:start}
table{border-collapse:collapse;width:100%;font-variant-numeric:tabular-nums}
td,th{border-bottom:.5pt solid #bbb;padding:.3mm 1.5mm;text-align:right}
th{font-size:8pt;vertical-align:bottom}.facts *{text-align:left}.facts th{width:38%}
svg{width:100%;font-size:11px}polyline{fill:none;stroke-linejoin:round}
.grid{stroke:#ddd}.cell{stroke:#789}.marked{stroke:#b00;stroke-width:2.5}
.mark{stroke:#555;stroke-dasharray:5 4}.bounds{stroke:#111;stroke-width:1.5}
"""
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"

type Fact = tuple[str, object]


def report_page(about: Briefing, identity: Identity) -> str:
    """Return the report, which goes into the pack that the advice is about."""
    texts, report = about.texts, about.report
    text, pack = texts.text, report.culprit.pack
    title = text("report_title", name=_cut(identity.name, _LONGEST_NAME))
    several = len(report.packs) > 1

    def heading(key: str) -> str:
        return tag(
            "h2", text("of_pack", text=text(key), pack=pack) if several else text(key)
        )

    finding = (
        tag("h2", texts.sensor(f"advice.state.{report.assessment.advice}")),
        tag("p", _cut(sentence(about), _LONGEST_TEXT)),
    )
    first = (
        tag("h1", title),
        element("div", *finding, class_="finding"),
        tag("h2", text("report_battery")),
        facts(_identity(about, identity)),
        heading("report_capacity"),
        facts(_capacity(about, pack, identity)),
        heading("report_each_cell"),
        _cells(about, pack),
    )
    second = (
        _packs(about) if several else "",
        heading("report_discharge"),
        _discharge(about, pack, identity),
        heading("report_history"),
        _history(about, pack, identity),
        "" if several else _readings(about, pack, identity),
        tag("h2", text("report_method")),
        element("ol", *(tag("li", text(f"report_method_{each}")) for each in _METHOD)),
    )
    return (
        f'<!doctype html><html lang="{texts.code}"><meta charset="utf-8">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        '<meta name="viewport" content="width=device-width">'
        f"{tag('title', title)}<style>{_STYLE}</style>"
        f"{element('section', *first)}{element('section', *second)}</html>"
    )


def _cut(text: str, longest: int) -> str:
    return text if len(text) <= longest else f"{text[:longest]}…"


def _identity(about: Briefing, identity: Identity) -> Iterator[Fact]:
    texts, model, report = about.texts, about.model, about.report
    name = " ".join(filter(None, (model.manufacturer, model.name)))
    yield texts.text("report_model"), _cut(name, _LONGEST_NAME)
    yield "MAC", identity.mac and identity.mac.upper()
    now = report.snapshot
    pack = now and now.pack(report.culprit.pack)
    versions = {
        "controller_firmware": identity.firmware,
        "inverter_firmware": now and now.inverter_firmware,
        "bms_firmware": pack and pack.bms_firmware,
        "cycles": pack and pack.cycles,
    }
    for sensor, value in versions.items():
        yield texts.sensor(f"{sensor}.name"), value and _cut(str(value), _LONGEST_NAME)
    yield texts.text("report_cells"), model.cells if model.knows_cells else None
    yield texts.text("report_period"), period_in_words(identity, texts)
    alarms = report.faults | (now.alarms if now else frozenset())
    yield (
        texts.text("report_faults"),
        _cut(texts.faults(alarms), 2 * _LONGEST_NAME) or None,
    )


def _capacity(about: Briefing, pack: int, identity: Identity) -> Iterator[Fact]:
    texts, model, finding = about.texts, about.model, about.report.finding(pack)
    health, unknown = finding.health, texts.text("not_known")
    rating = f"{texts.number(model.pack_ah)} Ah" if model.rated else unknown
    yield texts.text("report_rated"), rating
    measured = unknown
    if health:
        ah = bounds_in_words(health.ah, "Ah", texts)
        measured = f"{ah}, {identity.time(health.measured_at)}"
    yield texts.text("report_measured"), measured
    if health and health.percent:
        yield texts.sensor("state_of_health.name"), health_in_words(health, texts)
    if health and health.yearly_loss:
        low, high = USUAL_YEARLY_LOSS
        name = texts.text("report_yearly_loss", low=low, high=high)
        yield name, bounds_in_words(health.yearly_loss, "%", texts)
    yield (
        texts.sensor("imbalance.name"),
        imbalance_in_words(finding.imbalance, texts) or unknown,
    )
    if way := about.report.delivery.last:
        energy = f"{texts.number(way.wh / 1000, 2)} kWh, {identity.time(way.time)}"
        yield texts.sensor("usable_energy.name"), energy


def _cells(about: Briefing, pack: int) -> str:
    """Return what was measured of each cell, or of the lowest if they are too many."""
    texts, report = about.texts, about.report
    ledger, now = report.ledger(pack), report.snapshot and report.snapshot.pack(pack)
    if not about.model.reports_cells:
        return tag("p", texts.text("report_only_extremes"))
    cells = ledger.fit.cells if ledger.fit else ()
    low_mv = ledger.discharge.cells_mv[-1] if ledger.discharge else ()
    middle = median(each.empty for each in cells) if cells else 0
    columns = {
        "report_at_top": ledger.cells.tops[-1].cells_mv if ledger.cells.tops else (),
        "report_at_bottom": low_mv,
        # Without a discharge, as with a cell that has collapsed, this is the evidence.
        "report_last_seen": now.cells_mv
        if now and (report.faults or not low_mv)
        else (),
        "report_lead": [_signed(each.empty - middle, about) for each in cells],
        "report_resistance": [
            _signed(each, about) for each in extra_mohm(ledger.cells.resistance)
        ],
    }
    count = max(map(len, columns.values()))
    columns = {
        key: each for key, each in columns.items() if count and len(each) == count
    }
    if not columns:
        return tag("p", texts.text("not_known"))
    marked, lows = report.culprit.cell, columns.get("report_at_bottom", range(count))
    shown = sorted(range(count), key=lambda n: (n + 1 != marked, lows[n]))[:_MOST_CELLS]
    rows = [
        (f"{'▶ ' * (n + 1 == marked)}{n + 1}", *(each[n] for each in columns.values()))
        for n in sorted(shown)
    ]
    header = (texts.text("report_cell"), *map(texts.text, columns))
    size = math.ceil(len(rows) / math.ceil(len(rows) / _CELLS_IN_A_COLUMN))
    tables = (table(header, some) for some in batched(rows, size, strict=False))
    notes = [texts.text("report_lead_means")] * bool(cells)
    if len(shown) < count:
        notes.append(texts.text("report_some_cells", shown=len(shown), count=count))
    return element("div", *tables, class_="columns") + tag(
        "p", " ".join(notes), class_="note"
    )


def _signed(value: float, about: Briefing) -> str:
    value = round(value, 1) + 0.0
    return f"{'+' * (value > 0)}{about.texts.number(value)}"


def _packs(about: Briefing) -> str:
    texts, report = about.texts, about.report
    sensors = ("state_of_health", "imbalance", "cell_verdict")
    header = (
        texts.text("report_packs"),
        *(texts.sensor(f"{each}.name") for each in sensors),
    )
    shown = sorted(report.packs, key=lambda pack: pack != report.culprit.pack)[
        :_MOST_PACKS
    ]
    rows = (
        (
            pack,
            health_in_words(report.finding(pack).health, texts),
            imbalance_in_words(report.finding(pack).imbalance, texts),
            texts.sensor(f"cell_verdict.state.{report.finding(pack).verdict}"),
        )
        for pack in sorted(shown)
    )
    return table(header, rows)


def _discharge(about: Briefing, pack: int, identity: Identity) -> str:
    texts, curve = about.texts, about.report.ledger(pack).discharge
    if curve is None:
        return tag("p", texts.text("report_no_discharge"))
    last_mv = curve.cells_mv[-1]
    marked = about.report.culprit.cell or last_mv.index(min(last_mv)) + 1
    chart = discharge_chart(curve, marked if about.model.reports_cells else None, texts)
    start, end = identity.time(curve.began), identity.time(curve.ended)
    return chart + tag(
        "p", texts.text("report_discharge_was", start=start, end=end), class_="note"
    )


def _history(about: Briefing, pack: int, identity: Identity) -> str:
    model, months = about.model, about.report.ledger(pack).cells.months
    if not months:
        return tag("p", about.texts.text("report_no_history"))

    def label(month: Month) -> str:
        return identity.time(month.time)[: 7 if identity.dated else None]

    return history_chart(
        months, model.pack_ah if model.rated else None, label, about.texts
    )


def _readings(about: Briefing, pack: int, identity: Identity) -> str:
    texts, details = about.texts, "cell_delta.state_attributes"
    readings = [each for each in about.report.readings.current if each.pack == pack]
    time, cells = (
        texts.sensor(f"{details}.{key}.name") for key in ("measured_at", "cells_mv")
    )
    rows = []
    for each in reversed(readings[-_READINGS:]):
        listed = 0 < len(each.cells_mv) <= _MOST_MV_LISTED
        mv = each.cells_mv if listed else (each.min_mv, "…", each.max_mv)
        rows.append((identity.time(each.time), each.delta_mv, " ".join(map(str, mv))))
    if not rows:
        return ""
    header = (time, texts.text("report_delta"), cells)
    return tag("h2", texts.text("report_readings")) + table(header, rows)
