"""The report for a dealer: one self-contained page of HTML, to print or save."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from html import escape
from typing import Any

from homeassistant.components.websocket_api.connection import ActiveConnection
from homeassistant.components.websocket_api.const import ERR_NOT_FOUND
from homeassistant.components.websocket_api.decorators import websocket_command
from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import CONF_MAC
from homeassistant.core import HomeAssistant, callback
from homeassistant.util import dt as dt_util
import voluptuous as vol

from ..const import DOMAIN
from ..display.view import View
from ..issues import battery_name
from ..lib.health.capacity import Health
from ..lib.health.cell_model.evidence import Cause
from ..lib.health.imbalance import Imbalance
from ..lib.health.reading import Reading
from ..lib.words.sentences import pack_sentence, sentence
from ..lib.words.texts import Texts
from .feed import BATTERY_AND_READER, as_read, readable_entry

_READINGS_PER_PACK = 20
_STYLE = (
    "body{font:14px/1.45 sans-serif;max-width:60em;margin:2em auto;padding:0 1em}"
    "table{border-collapse:collapse}tr{break-inside:avoid}"
    "td,th{border:1px solid #bbb;padding:3px 8px;text-align:left}"
)

type Row = tuple[str, object]


@websocket_command({vol.Required("type"): f"{DOMAIN}/report", **BATTERY_AND_READER})
@callback
def report(
    hass: HomeAssistant, connection: ActiveConnection, msg: dict[str, Any]
) -> None:
    """Send the report on a battery."""
    if (entry := readable_entry(hass, connection, msg)) is None:
        return
    if entry.state is ConfigEntryState.LOADED:
        view = as_read(entry.runtime_data.view, msg)
        page = _page(view, battery_name(hass, entry), entry.data.get(CONF_MAC))
        connection.send_result(msg["id"], {"html": page})
    else:
        connection.send_error(msg["id"], ERR_NOT_FOUND, "The battery is not loaded")


def _page(view: View, name: str, mac: str | None) -> str:
    text = view.texts.text
    title = text("report_title", name=name)
    parts = [
        _tag("h1", title),
        _tag("p", sentence(view)),
        _facts(_identity(view, mac)),
    ]
    advise_on_each = len(view.report.packs) > 1 and not view.report.faults
    for pack in view.report.packs:
        parts += [
            _tag("h2", text("report_pack", pack=pack)),
            _tag("p", pack_sentence(view, pack)) if advise_on_each else "",
            _facts(_evidence(view, pack)),
            _readings(view, pack),
        ]
    parts.append(_tag("h2", text("report_method")))
    parts += [
        _tag("p", text(f"report_method_{n}"))
        for n in ("reading", "imbalance", "limits")
    ]
    return (
        f'<!doctype html><html lang="{view.texts.code}">'
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width">'
        f"{_tag('title', title)}<style>{_STYLE}</style>{''.join(parts)}</html>"
    )


def _identity(view: View, mac: str | None) -> Iterator[Row]:
    texts, model, now = view.texts, view.model, view.snapshot
    yield texts.text("report_date"), _time(view.time)
    yield (
        texts.text("report_model"),
        " ".join(filter(None, (model.manufacturer, model.name))),
    )
    yield "MAC", mac and mac.upper()
    yield texts.sensor("controller_firmware.name"), now and now.firmware
    yield texts.sensor("inverter_firmware.name"), now and now.inverter_firmware
    capacity = f"{model.cells} \N{MULTIPLICATION SIGN} {model.pack_ah:g} Ah"
    yield texts.text("report_cells"), capacity if model.knows_capacity else model.cells
    alarms = view.state.seen.alarms | view.report.faults
    yield texts.text("report_faults"), texts.faults(alarms) or None
    if way := view.report.delivery.last:
        energy = f"{texts.number(way.wh / 1000, 2)} kWh ({_time(way.time)})"
        yield texts.sensor("usable_energy.name"), energy


def _evidence(view: View, number: int) -> Iterator[Row]:
    texts, finding = view.texts, view.report.finding(number)
    if pack := view.snapshot and view.snapshot.pack(number):
        yield texts.sensor("bms_firmware.name"), pack.bms_firmware
        yield texts.sensor("cycles.name"), pack.cycles
    details = "cell_verdict.state_attributes"
    evidence = texts.sensor(f"{details}.evidence.state.{finding.evidence}")
    yield texts.sensor(f"{details}.evidence.name"), evidence
    yield texts.sensor(f"{details}.suspect_cell.name"), finding.cell
    yield texts.sensor("imbalance.name"), _imbalance(finding.imbalance, texts)
    yield texts.sensor("state_of_health.name"), _health(finding.health, texts)
    figures = {
        f"{details}.capacity_lost.name": finding.amount(Cause.WEAK_CELL),
        f"{details}.low_when_empty_mv.name": finding.suspect.low_mv
        if finding.suspect
        else None,
        f"{details}.extra_resistance_mohm.name": finding.amount(Cause.HIGH_RESISTANCE),
        f"{details}.self_discharge_per_day.name": finding.amount(Cause.SELF_DISCHARGE),
    }
    for key, value in figures.items():
        yield texts.sensor(key), None if value is None else texts.number(value)


def _imbalance(found: Imbalance, texts: Texts) -> str | None:
    low = texts.number(found.low)
    if found.percent is None or found.high is None:
        return f"≥ {low} %" if found.low else None
    return f"{texts.number(found.percent)} % ({low} - {texts.number(found.high)} %)"


def _health(found: Health | None, texts: Texts) -> str | None:
    if found is None:
        return None
    left, unit = (found.percent, "%") if found.percent else (found.ah, "Ah")
    low, value, high = map(texts.number, (left.low, left.value, left.high))
    return f"{value} {unit} ({low} - {high} {unit})"


def _readings(view: View, pack: int) -> str:
    texts, details = view.texts, "cell_delta.state_attributes"
    readings = [each for each in view.report.readings.current if each.pack == pack]
    if not readings:
        return ""

    def row(reading: Reading) -> Sequence[object]:
        current, warmth = reading.charge_current, reading.temperature
        return (
            _time(reading.time),
            reading.delta_mv,
            texts.sensor(f"{details}.kind.state.{reading.kind}"),
            "" if current is None else texts.number(current),
            "" if warmth is None else f"{texts.number(warmth)} °C",
            " ".join(map(str, reading.cells_mv or (reading.max_mv, reading.min_mv))),
        )

    time, *others = (
        texts.sensor(f"{details}.{key}.name")
        for key in ("measured_at", "kind", "charge_current", "temperature", "cells_mv")
    )
    rows = [_row("th", (time, texts.text("report_delta"), *others))]
    rows += [_row("td", row(each)) for each in reversed(readings[-_READINGS_PER_PACK:])]
    return f"{_tag('h3', texts.text('report_readings'))}<table>{''.join(rows)}</table>"


def _facts(rows: Iterable[Row]) -> str:
    known = (
        f"<tr>{_tag('th', name)}{_tag('td', value)}</tr>"
        for name, value in rows
        if value is not None
    )
    return f"<table>{''.join(known)}</table>"


def _row(tag: str, cells: Iterable[object]) -> str:
    return f"<tr>{''.join(_tag(tag, cell) for cell in cells)}</tr>"


def _tag(tag: str, content: object) -> str:
    return f"<{tag}>{escape(str(content))}</{tag}>"


def _time(time: datetime) -> str:
    return f"{dt_util.as_local(time):%Y-%m-%d %H:%M}"
