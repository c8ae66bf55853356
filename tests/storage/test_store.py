import asyncio
from dataclasses import asdict, replace
import json
from pathlib import Path

from homeassistant.config_entries import ConfigEntryState
from homeassistant.helpers import issue_registry as ir
from homeassistant.helpers.json import json_dumps
import pytest
from pytest_homeassistant_custom_component.common import async_capture_events

from custom_components.marstek_balance.diagnostics import (
    async_get_config_entry_diagnostics,
)
from custom_components.marstek_balance.storage.entry import (
    decode_settings,
    encode_settings,
    setup_of,
)
from custom_components.marstek_balance.storage.store import BatteryStore
from tests.support.client import free_port
from tests.support.rig import DOMAIN, MINUTE

FIXTURES = Path(__file__).parents[1] / "fixtures"
READING_SENSORS = (
    "cell_delta",
    "balance_status",
    "delta_trend",
    "last_balance_read",
    "delta_avg_4w",
)


async def stored(rig, memory=None, readings=None, **kwargs):
    """Return a battery, not yet started, whose files hold these bytes."""
    venus = rig.venus(**kwargs)
    battery = rig.entry(venus, await rig.serve(venus))
    battery.file().parent.mkdir(exist_ok=True)
    for suffix, content in (("", memory), (".readings", readings)):
        if content is not None:
            battery.file(suffix).write_bytes(content)
    return battery


def fixture(name):
    return (FIXTURES / f"{name}.json").read_bytes()


async def test_readings_show_straight_after_a_restart_without_the_battery(rig):
    battery = await rig.charging(taper=False)
    await battery.until_readings(1)
    before = [battery.state(key) for key in READING_SENSORS]
    await battery.crash()
    await battery.server.set_reachable(False)
    await battery.start()
    assert [battery.state(key) for key in READING_SENSORS] == before
    assert battery.status == "unreachable"


async def test_version_1_opens_whole(rig):
    battery = await stored(rig, fixture("memory_v1"), fixture("readings_v1"))
    battery.venus.write(42000, 0x55AA)
    await battery.start()
    await asyncio.sleep(2 * MINUTE)
    assert [battery.state(key) for key in READING_SENSORS] == [
        "174",
        "red",
        "rising",
        "2026-05-31T12:00:00+00:00",
        "170.0",
    ]
    assert battery.state("charge_taper", "switch") == "off"
    assert not (battery.venus.remote or battery.issues)


def within(old, new):
    """Return whether all that was stored is still there."""
    if isinstance(old, dict):
        return all(key in new and within(old[key], new[key]) for key in old)
    if isinstance(old, list):
        return len(old) == len(new) and all(map(within, old, new, strict=True))
    return old == new


@pytest.mark.parametrize(
    "path",
    sorted([*FIXTURES.glob("memory_v*.json"), *FIXTURES.glob("readings_v*.json")]),
    ids=lambda path: path.stem,
)
async def test_every_fixture_is_written_back_whole(rig, hass, path):
    kind = path.stem.partition("_")[0]
    battery = await stored(rig, **{kind: path.read_bytes()})
    store = BatteryStore(hass, battery.entry)
    await store.async_load()
    store._saved_history = None
    assert await store.async_save()
    written = battery.file("" if kind == "memory" else ".readings").read_bytes()
    # The debts have moved from the memory to a file of their own.
    now = (
        json.loads(written)["data"]
        | json.loads(battery.file(".owed").read_bytes())["data"]
    )
    before = json.loads(path.read_bytes())["data"]
    for number, ledger in before.get("ledgers", {}).items():
        if survey := ledger.pop("survey", None):
            # These two become the cell model's evidence and its fit.
            measured, new = ledger.pop("measurement", None), now["ledgers"][number]
            assert new["cells"]["resistance"]["extra"] == survey["resistance"]["values"]
            assert bool(new["fit"]) is bool(measured)
    assert within(before, now)


async def test_what_the_separate_estimators_found_stands_until_the_next_sweep(rig):
    battery = await stored(rig, fixture("memory_v1_with_sweeps"))
    await battery.start()
    shown, verdict = battery.attributes("imbalance"), battery.attributes("cell_verdict")
    assert (shown["low"], battery.number("imbalance"), shown["high"]) == (0, 6.2, 7.8)
    advice = battery.attributes("advice")
    assert (advice["cause"], advice["cell"]) == ("weak_cell", 3)
    assert (verdict["capacity_lost"], verdict["low_when_empty_mv"]) == (7.1, 28)
    assert verdict["seen_when_empty"] and verdict["seen_under_load"]
    assert battery.state("state_of_health") == "unknown" and not battery.issues


def test_the_config_entry_of_a_watched_battery_opens_whole():
    entry = json.loads(fixture("entry_v1_watched"))
    setup = setup_of(entry["data"])
    assert asdict(setup) | {"cell_entities": setup.cell_entities} == entry["data"]
    settings = decode_settings(setup.model(), entry["options"])
    assert within(entry["options"], encode_settings(settings))


async def test_a_config_entry_of_version_1_opens_whole_and_its_debts_are_paid(rig):
    entry = json.loads(fixture("entry_v1"))
    venus = rig.venus("c", soc=80)
    options = entry["options"] | {"gateway_port": free_port()}
    address = entry["data"] | {"port": (server := await rig.serve(venus)).port}
    battery = rig.entry(venus, server, options=options, **address)
    battery.file().parent.mkdir(exist_ok=True)
    battery.file().write_bytes(fixture("memory_v1_with_debts"))
    for register, value in ((42020, 60), (42010, 1), (42000, 0x55AA), (44002, 67)):
        venus.write(register, value)
    await battery.start()
    assert within(options, encode_settings(battery.entry.runtime_data.view.settings))
    assert battery.state("active_balance", "switch") == "on"
    await battery.unload()
    await asyncio.sleep(3 * MINUTE)
    assert not (venus.remote or battery.issues)
    assert venus.read(44000, 4) == [900, 120, 2000, 800]


@pytest.mark.parametrize("name", ["owed_v1", "owed_v1_with_a_notice"])
async def test_the_debts_file_of_version_1_is_written_back_whole(rig, hass, name):
    before = json.loads(fixture(name))["data"]
    venus, known = rig.venus("c"), before["battery"]
    server = await rig.serve(venus)
    battery = rig.entry(venus, server, options=known["options"], **known["data"])
    battery.file().parent.mkdir(exist_ok=True)
    battery.file(".owed").write_bytes(fixture(name))
    owed = BatteryStore(hass, battery.entry).owed
    await owed.async_load()
    assert await owed.async_write()
    after = json.loads(battery.file(".owed").read_bytes())["data"]
    assert within(before | {"saved_at": after["saved_at"]}, after)


@pytest.mark.parametrize("name", ["gateway_v1", "gateway_v1_with_a_block"])
async def test_the_gateway_file_of_version_1_is_written_back_whole(rig, hass, name):
    battery = await stored(rig)
    battery.file(".gateway").write_bytes(fixture(name))
    store = BatteryStore(hass, battery.entry)
    await store.async_load()
    battery.file(".gateway").unlink()
    store.save_controls(store.controls)
    await store.disk.async_finish()
    after = json.loads(battery.file(".gateway").read_bytes())["data"]
    assert within(json.loads(fixture(name))["data"], after)


async def test_the_debts_file_of_version_1_is_paid_without_its_entry(rig):
    other = await stored(rig, mac="0200000000ff")
    venus = rig.venus("c", soc=80, mode="manual", mac="020000000001")
    for register, value in ((42020, 95), (42010, 1), (42000, 0x55AA), (44002, 500)):
        venus.write(register, value)
    owed = json.loads(fixture("owed_v1"))
    owed["data"]["battery"]["data"]["port"] = (await rig.serve(venus)).port
    path = other.file().with_name(owed["key"])
    path.write_text(json.dumps(owed))
    await other.start()
    await asyncio.sleep(3 * MINUTE)
    assert (venus.remote, venus.user_mode) == (False, "self_consumption")
    assert venus.read(44000, 3) == [900, 120, 1800]
    assert not (path.exists() or other.issues)


async def test_five_years_of_daily_readings_are_kept_and_no_more_than_the_limit(rig):
    battery = await stored(rig, readings=fixture("readings_v1"))
    await battery.start()
    store = battery.entry.runtime_data._controller.store
    for day in range(2100):
        store.history.add(replace(battery.readings[-1], min_mv=day))
    await battery.restart()
    assert [reading.min_mv for reading in battery.readings] == list(range(100, 2100))


@pytest.mark.parametrize("suffix", ["", ".readings"])
@pytest.mark.parametrize(
    "damage",
    [
        b'{"version": 1, "data": {"readi',
        b"\0\xff\0",
        b"[1]",
        b'{"data": {}}',
        b'{"version": 1, "data": {}}',
        b'{"version": 1, "data": null}',
        b'{"version": 0, "data": {}}',
        b'{"version": 1, "data": {"note": 7, "readings": [{"pack": "x"}]}}',
    ],
)
async def test_a_damaged_file_is_set_aside_and_reported(rig, suffix, damage):
    files = {
        "": fixture("memory_v1"),
        ".readings": fixture("readings_v1"),
        suffix: damage,
    }
    battery = await stored(rig, files[""], files[".readings"])
    await battery.start()
    assert battery.issues in ({"store_damaged"}, {"storage_corruption"})
    assert battery.state("cell_delta") == ("unknown" if suffix else "174")
    await battery.unload()
    assert damage in battery.disk().values()


async def test_a_hand_back_is_still_made_if_only_the_rest_is_damaged(rig):
    memory = fixture("memory_v1").replace(
        b"2026-05-31T12:00:00+00:00", b"2026-05-31T12:00"
    )
    battery = await stored(rig, memory)
    battery.venus.write(42000, 0x55AA)
    await battery.start()
    await asyncio.sleep(10)
    assert (battery.venus.remote, battery.issues) == (False, {"store_damaged"})


async def test_a_file_from_a_newer_version_is_left_alone(rig):
    newer = json.dumps({"version": 99, "data": {"later": True}}).encode()
    battery = await stored(rig, readings=newer)
    await battery.start()
    assert battery.entry.state is ConfigEntryState.SETUP_ERROR
    assert battery.file(".readings").read_bytes() == newer


async def test_a_repair_issue_gives_no_mac_to_the_diagnostics(rig, hass):
    battery = await stored(rig, readings=b"[1]")
    await battery.start()
    (issue,) = ir.async_get(hass).issues.values()
    assert battery.entry.unique_id not in repr(issue)


async def test_diagnostics_hold_neither_host_nor_mac(rig, hass):
    battery = await rig.tapering()
    diagnostics = await async_get_config_entry_diagnostics(hass, battery.entry)
    text = json_dumps(diagnostics).lower()
    assert diagnostics["registers"][42020] == 95
    assert "127.0.0.1" not in text
    assert battery.entry.unique_id not in text
    assert not set(range(30304, 30310)) & set(diagnostics["registers"])


async def test_a_fault_and_what_balancing_had_measured_open_whole(rig, hass):
    """It was watched, then balanced, and was switched off when a cell collapsed."""
    events = async_capture_events(hass, f"{DOMAIN}_needs_attention")
    battery = await stored(rig, fixture("memory_v1_with_a_fault"), model="d")
    await battery.server.set_reachable(False)
    await battery.start()
    await asyncio.sleep(MINUTE)
    advice, view = battery.attributes("advice"), battery.entry.runtime_data.view
    assert (advice["cause"], advice["cell"]) == ("collapsed_cell", 5)
    assert (list(battery.notifications), events) == (["Battery fault - Venus"], [])
    memory, run, ledger = view.memory, view.last_run, view.report.ledger(1)
    assert memory.unreachable_since > memory.told.notices["fault"] > run.asked_at
    assert (run.strategy, round(run.waits_from_s)) == ("fast", 7229)
    assert (memory.imported, round(memory.usage.supplied_wh)) == ("no_recorder", 1887)
    assert [stretch.ma for stretch in ledger.bleed.stretches] == [340.3]
    assert ledger.discharge.deep and ledger.cells.tops[-1].bled_ah == 0.102
    assert not battery.issues
