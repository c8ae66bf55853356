"""The report for a dealer: one file of HTML that loads nothing, on two A4 pages."""

from collections.abc import Iterator

from ..health.advice import Advice
from ..health.capacity import USUAL_YEARLY_LOSS, WORN_PERCENT
from ..health.cell_model.evidence import Month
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
from .markup import element, facts, note, tag
from .tables import cells_table, packs_table, readings_table

# As much as two pages hold.
_LONGEST_NAME, _LONGEST_TEXT = 80, 900
_METHOD = ("source", "capacity", "imbalance", "cell", "limits")
# On paper each section is one page, whose chart shrinks if the rest needs the room.
_STYLE = """
@page{size:A4;margin:14mm}
body{font:9pt/1.3 sans-serif;color:#111;background:#fff;max-width:182mm;margin:auto;
print-color-adjust:exact}
section{display:flex;flex-direction:column}section+section{break-before:page}
@media print{section{max-height:268mm}svg{flex:0 1 auto;min-height:35mm}}
@media screen{section{padding:8mm 4mm;overflow-x:auto}svg{min-width:120mm}}
h1{font-size:16pt;line-height:1.15;margin:0}
h2{font-size:11pt;color:#14466b;margin:4mm 0 1mm}
h1,p,.facts td{overflow-wrap:anywhere}p{margin:1mm 0 0}
ol{margin:0;padding-left:5mm;font-size:8.5pt}
.finding{border-left:4pt solid #14466b;background:#eef3f7;padding:2mm 4mm 3mm;
margin-top:3mm}.finding h2{font-size:13pt;margin:0}
.note{color:#444;font-size:8pt}.columns{display:flex;gap:4mm;align-items:start}
table{border-collapse:collapse;width:100%;font-variant-numeric:tabular-nums}
td,th{border-bottom:.5pt solid #ccc;padding:.3mm 1.5mm;text-align:right}
th{font-size:8pt;font-weight:400;color:#444;vertical-align:bottom}
.facts *,.words *{text-align:left}.facts th{width:40%;vertical-align:baseline}
.words td{font-size:7.5pt}.readings td{white-space:nowrap}
.columns:has(table+table) *{font-size:7pt;padding-inline:.6mm}
tr.named{font-weight:700;color:#a00;background:#fbeeee}
svg{width:100%;margin-bottom:1mm;font-size:11px}polyline{fill:none;stroke-linejoin:round}
.grid{stroke:#ddd}.cell{stroke:#789}.lowest{stroke:#14466b;stroke-width:2.5}
polyline.named{stroke:#a00;stroke-width:2.5}
.mark{stroke:#555;stroke-dasharray:5 4}.bounds{stroke:#789;stroke-width:1.2}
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
        return tag("h2", _of_pack(about, text(key)))

    finding = (
        note(text("report_finding")),
        tag("h2", _headline(about)),
        tag("p", _cut(_finding(about), _LONGEST_TEXT)),
    )
    first = (
        tag("h1", title),
        note(text("report_origin")),
        element("div", *finding, class_="finding"),
        tag("h2", text("report_battery")),
        facts(_identity(about, identity)),
        heading("report_capacity"),
        facts(_capacity(about, pack, identity)),
        note(text("report_estimates")),
        heading("report_discharge"),
        _discharge(about, pack, identity),
    )
    second = (
        note(title),
        heading("report_each_cell"),
        cells_table(about, pack, identity),
        heading("report_history"),
        _history(about, pack, identity),
        packs_table(about) if several else readings_table(about, pack, identity),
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


def _headline(about: Briefing) -> str:
    """Name any cause, since "Ask your dealer" tells a dealer nothing."""
    if cause := about.report.culprit.cause:
        return about.texts.sensor(f"advice.state_attributes.cause.state.{cause}")
    return about.texts.sensor(f"advice.state.{about.report.assessment.advice}")


def _finding(about: Briefing) -> str:
    """Return the advice, without how to balance: that rests on the owner's options."""
    report, texts, found = about.report, about.texts, about.report.assessment
    if found.advice is not Advice.BALANCE or found.pack in report.checkup.fruitless:
        return sentence(about)
    imbalance = imbalance_in_words(found.finding.imbalance, texts)
    words = texts.text("report_out_of_balance", imbalance=imbalance)
    if found.finding.ambiguous:
        words = f"{words} {texts.text('advice_ambiguous')}"
    return _of_pack(about, words)


def _of_pack(about: Briefing, words: str) -> str:
    if len(about.report.packs) == 1:
        return words
    pack = about.report.culprit.pack
    return about.texts.text("advice_of_pack", pack=pack, advice=words)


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
    if way := report.delivery.last:
        yield (
            texts.sensor("usable_energy.name")
            if way.to_soc is None
            else texts.text("report_delivered", soc=round(way.to_soc)),
            f"{texts.number(way.wh / 1000, 2)} kWh ({identity.time(way.time)})",
        )
    alarms = report.faults | (now.alarms if now else frozenset())
    yield (
        texts.text("report_faults"),
        _cut(texts.faults(alarms), 2 * _LONGEST_NAME) or None,
    )


def _capacity(about: Briefing, pack: int, identity: Identity) -> Iterator[Fact]:
    texts, model, finding = about.texts, about.model, about.report.finding(pack)
    health, unknown = finding.health, texts.text("not_known")
    yield (
        texts.text("report_rated" if model.polled else "report_rated_by_owner"),
        f"{texts.number(model.pack_ah)} Ah" if model.rated else unknown,
    )
    yield (
        texts.text("report_measured"),
        bounds_in_words(health.ah, "Ah", texts) if health else unknown,
    )
    if health and health.percent:
        yield texts.sensor("state_of_health.name"), health_in_words(health, texts)
    yield texts.text("report_measured_at"), health and identity.time(health.measured_at)
    if health and health.yearly_loss:
        low, high = USUAL_YEARLY_LOSS
        name = texts.text("report_yearly_loss", low=low, high=high)
        yield name, bounds_in_words(health.yearly_loss, "%", texts)
    yield (
        texts.sensor("imbalance.name"),
        imbalance_in_words(finding.imbalance, texts) or unknown,
    )


def _discharge(about: Briefing, pack: int, identity: Identity) -> str:
    texts, curve = about.texts, about.report.ledger(pack).discharge
    if curve is None:
        return tag("p", texts.text("report_no_discharge"))
    when = texts.text(
        "report_discharge_deep" if curve.deep else "report_discharge_shallow",
        start=identity.time(curve.began),
        end=identity.time(curve.ended),
    )
    if not about.model.reports_cells:
        lines = texts.text("report_lines_extremes")
        return discharge_chart(curve, None, texts) + note(when, lines)
    named, last_mv = about.report.culprit.cell, curve.cells_mv[-1]
    # Some cell is lowest in every pack, so only one that the finding names is red.
    bold = (named, "named") if named else (last_mv.index(min(last_mv)) + 1, "lowest")
    lines = texts.text("report_lines_cells", cell=bold[0])
    return discharge_chart(curve, bold, texts) + note(when, lines)


def _history(about: Briefing, pack: int, identity: Identity) -> str:
    model, texts = about.model, about.texts
    months = about.report.ledger(pack).cells.months
    if not months:
        return tag("p", texts.text("report_no_history"))

    def label(month: Month) -> str:
        return identity.time(month.time)[: 7 if identity.dated else None]

    chart = history_chart(months, model.pack_ah if model.rated else None, label, texts)
    marks = texts.text("report_history_marks", worn=WORN_PERCENT) if model.rated else ""
    return chart + note(texts.text("report_history_means"), marks)
