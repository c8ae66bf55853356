"""What leaves Home Assistant as a file, and what the command makes of it."""

import asyncio
import csv
from dataclasses import replace
from html.parser import HTMLParser
import io
import json
from pathlib import Path
import re

from homeassistant.helpers.json import json_bytes
from homeassistant.util import dt as dt_util
import pytest
from tqdm import tqdm

from custom_components.marstek_balance.diagnostics import (
    async_get_config_entry_diagnostics,
)
from custom_components.marstek_balance.lib.logs.answer import analyze
from custom_components.marstek_balance.lib.logs.command import main
from custom_components.marstek_balance.lib.logs.options import Options
from demo.life import Life
from demo.past import live
from demo.scenarios.advice import make_batteries
from simulator import OTHER_MAKES, Venus
from tests.support.publisher import (
    Publisher,
    Style,
    extremes,
    rows_of_cycle,
    simulated,
)
from tests.support.rig import DOMAIN, MINUTE
from tests.support.sample_log import SAMPLE

from .test_advice import card_of, report_of
from .test_card import device_of
from .test_surfaces import start

FIXTURES = Path(__file__).parents[1] / "fixtures"
NUMBER = re.compile(r"-?\d+(\.\d+)?(e[-+]?\d+)?")
HOSTILE = '=HYPERLINK("x");=1+1,@A1\t<script>alert(1)</script>'


def ask(battery, user, command, **fields):
    card = card_of(battery, user)
    message = {"id": 2, "type": f"{DOMAIN}/{command}", "device_id": device_of(battery)}
    card.connection.async_handle(message | fields)
    return card.replies[-1]


def export(battery, user, part):
    return ask(battery, user, "export", part=part)["result"]["csv"]


def rows_in(text, separator=","):
    return list(csv.reader(io.StringIO(text, newline=""), delimiter=separator))


def saved_again(text):
    """Do as a German spreadsheet does, which also pads the rows and keeps 15 digits."""

    def cell(value):
        if NUMBER.fullmatch(value):
            return f"{float(value):.15G}".replace(".", ",")
        return {"true": "WAHR", "false": "FALSCH"}.get(value, value)

    rows, out = rows_in(text), io.StringIO()
    width = max(map(len, rows))
    padded = ([*map(cell, row), *[""] * (width - len(row))] for row in rows)
    csv.writer(out, delimiter=";").writerows(padded)
    return out.getvalue()


@pytest.fixture(autouse=True)
def no_thread_for_the_progress_bar(monkeypatch):
    monkeypatch.setattr(tqdm, "monitor_interval", 0)


@pytest.fixture
def command(tmp_path, capsys):
    def run(text, *flags):
        path = tmp_path / "download"
        path.write_text(text, encoding="utf-8-sig", newline="")
        capsys.readouterr()
        code = main(["analyze", str(path), *flags, "--json", "--language", "en"])
        said = capsys.readouterr()
        assert code == 0, said.err
        return json.loads(said.out)

    return run


async def watched(rig, style=None, imbalance=8, **fields):
    rows = rows_of_cycle(simulated(imbalance=imbalance), 60)
    publisher = Publisher(rig.hass, style)
    battery = await publisher.watch(rows[0], **fields)
    await publisher.play(rows)
    return battery


async def of_the_demo(rig, name):
    return await start(rig, next(b for b in make_batteries() if b.name == name))


async def stack(rig):
    venus = Venus("d", packs=2, soc=97, imbalance=(0.5, 9), curve=OTHER_MAKES["eve"])
    live(venus, Life(2), dt_util.utcnow()).store(Path(rig.hass.config.config_dir))
    battery = rig.entry(venus, await rig.serve(venus))
    await battery.start()
    await asyncio.sleep(MINUTE)
    return battery


BATTERIES = {
    "new": lambda rig: rig.battery(),
    "weak cell": lambda rig: of_the_demo(rig, "Workshop"),
    "worn": lambda rig: of_the_demo(rig, "Attic"),
    "fault": lambda rig: of_the_demo(rig, "Shed"),
    "two packs": stack,
    "watched": lambda rig: watched(rig, capacity_ah=100),
    "watched, unrated": watched,
    "watched, extremes": lambda rig: watched(rig, Style(extremes()), capacity_ah=100),
}


def figures(battery, key):
    if battery.state(key) == "unknown":
        return dict.fromkeys(("value", "low", "high"))
    shown = battery.attributes(key)
    return {"value": battery.number(key), "low": shown["low"], "high": shown["high"]}


def shown_by(battery):
    details = battery.attributes("advice")
    return {
        "advice": battery.state("advice"),
        **{key: details[key] for key in ("cause", "cell", "pack")},
        **{key: figures(battery, key) for key in ("imbalance", "state_of_health")},
    }


@pytest.mark.parametrize("kind", BATTERIES)
async def test_the_command_reads_back_what_the_sensors_show(
    rig, hass, hass_admin_user, command, kind
):
    battery = await BATTERIES[kind](rig)
    shown, evidence = shown_by(battery), export(battery, hass_admin_user, "evidence")
    data = await async_get_config_entry_diagnostics(hass, battery.entry)
    files = {
        "evidence": evidence,
        "saved again": saved_again(evidence),
        "diagnostics": json_bytes({"data": data}).decode(),
    }
    for name, text in files.items():
        answer = command(text)
        assert {key: answer[key] for key in shown} == shown, name


@pytest.mark.parametrize("kind", ["weak cell", "two packs", "watched, extremes"])
async def test_the_readings_read_back_whole_and_claim_nothing_alone(
    rig, hass_admin_user, command, tmp_path, kind
):
    battery = await BATTERIES[kind](rig)
    text = export(battery, hass_admin_user, "readings")
    stored = battery.entry.runtime_data.view.report.readings.stored
    assert len(rows_in(text)) == len(stored) + 1 > 1
    evidence = tmp_path / "evidence.csv"
    evidence.write_text(export(battery, hass_admin_user, "evidence"))
    for each in (text, saved_again(text)):
        alone = command(each)
        assert (alone["advice"], alone["capacity_ah"]["value"]) == ("learning", None)
        read = analyze([tmp_path / "download"], Options()).report.readings.stored
        assert list(map(measured, read)) == list(map(measured, stored))
        both = command(each, str(evidence))
        assert shown_by(battery).items() <= both.items()


def measured(reading):
    """Leave out what the export lacks, and the rest that a Venus always takes."""
    return replace(reading, excess=None, end_mv=None, rest_s=None)


async def test_old_diagnostics_give_what_that_battery_shows_today(rig, command):
    text = (FIXTURES / "diagnostics_v1.json").read_text()
    old, venus = json.loads(text)["data"], rig.venus()
    battery = rig.entry(venus, await rig.serve(venus))
    stored = {
        "": old["memory"] | {"note": None},
        ".readings": {"readings": old["readings"]},
    }
    for suffix, data in stored.items():
        path = battery.file(suffix)
        path.parent.mkdir(exist_ok=True)
        path.write_text(json.dumps({"version": 1, "key": path.name, "data": data}))
    await battery.start()
    shown, answer = shown_by(battery), command(text)
    assert shown["imbalance"]["value"]
    assert {key: answer[key] for key in shown} == shown


@pytest.mark.parametrize(
    "name", [HOSTILE, "+1+1", "-1+1", "@SUM(A1)", "a;=1+1", "'t Huis", "No", "1,5"]
)
async def test_no_cell_passes_for_a_formula_and_a_name_comes_back(
    rig, hass_admin_user, command, tmp_path, name
):
    battery = await rig.battery(title=name)
    evidence = export(battery, hass_admin_user, "evidence")
    assert_no_formula(evidence)
    for text in (evidence, saved_again(evidence)):
        command(text)
        assert analyze([tmp_path / "download"], Options()).identity.name == name


def assert_no_formula(text):
    """Split at each separator, since a spreadsheet takes its own country's."""
    for separator in ",;\t":
        for cell in (cell for row in rows_in(text, separator) for cell in row):
            starts = cell.lstrip(' "').startswith(("=", "+", "-", "@", "\t", "\r"))
            assert not starts or NUMBER.fullmatch(cell), cell


class Outline(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.texts = set(), set(), []
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.attributes |= {name for name, _ in attrs}

    def handle_data(self, data):
        self.texts.append(data)


def assert_inert(html):
    outline = Outline(html)
    assert outline.tags <= {
        *("html", "meta", "title", "style", "section", "div", "h1", "h2", "p", "ol"),
        *("li", "table", "tr", "th", "td", "svg", "polyline", "circle", "text"),
    }
    assert outline.attributes <= {
        *("lang", "charset", "http-equiv", "content", "name", "class", "role"),
        *("aria-label", "viewbox", "points", "x", "y", "cx", "cy", "r", "text-anchor"),
    }
    assert "default-src 'none'" in html
    assert not re.search(r"url\(|@import", html)


async def test_the_page_and_the_command_write_one_report(
    rig, hass, hass_admin_user, command, tmp_path
):
    # The command knows no time zone.
    await hass.config.async_set_time_zone("UTC")
    battery = await watched(rig, name=HOSTILE, capacity_ah=100)
    await battery.set_options(
        "inverter", max_charge_current=50, max_discharge_current=50
    )
    result = report_of(battery, hass_admin_user)["result"]
    assert list(result) == ["html"]
    assert_inert(result["html"])
    assert f"Cell report - {HOSTILE}" in Outline(result["html"]).texts
    for part in ("readings", "evidence"):
        assert_no_formula(text := export(battery, hass_admin_user, part))
    command(text, "--report", str(path := tmp_path / "report.html"))
    assert path.read_text().split("><") == result["html"].split("><")


async def test_a_silent_battery_is_reported_with_its_firmware(
    rig, hass_admin_user, command, tmp_path
):
    battery = await rig.battery()
    firmware = battery.entry.runtime_data.view.snapshot.firmware
    await battery.server.set_reachable(False)
    await battery.until_status("unreachable")
    path = tmp_path / "report.html"
    command(export(battery, hass_admin_user, "evidence"), "--report", str(path))
    for html in (
        report_of(battery, hass_admin_user)["result"]["html"],
        path.read_text(),
    ):
        assert firmware in Outline(html).texts


def test_a_log_s_name_and_headers_stay_text(tmp_path):
    log, report = tmp_path / "<img src=x onerror=a>.csv", tmp_path / "report.html"
    log.write_text(SAMPLE.read_text().replace("current_a", "<script>I</script>"))
    flags = ["--current", "<script>*", "--current-unit", "a", "--report", str(report)]
    assert main(["analyze", str(log), "--language", "en", *flags]) == 0
    assert_inert(report.read_text())
    assert f"Cell report - {log.name}" in Outline(report.read_text()).texts


async def test_an_export_takes_the_right_to_read(rig, hass_read_only_user):
    battery, guest = await rig.battery(), hass_read_only_user
    assert export(battery, guest, "readings").startswith("time,pack,")
    guest.mock_policy({})
    refused = ask(battery, guest, "export", part="readings")
    assert refused["error"]["code"] == "unauthorized"
