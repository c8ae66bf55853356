import asyncio
from datetime import timedelta

import pytest

from simulator import Firmware
from tests.support.rig import HOUR, MINUTE, MODELS, until

STOPS_SHORT = Firmware(cutoff_mv=3540, soc_at_cutoff=96, cutoff_zeroes_limit=False)


def last_confirmed_full(battery):
    return battery.attributes("integration_status")["last_confirmed_full"]


@pytest.mark.parametrize("model", MODELS)
async def test_watched_battery_gives_a_reading_at_the_bms_cut_off(rig, model):
    battery = await rig.charging(model, taper=False)
    await until(lambda: battery.pack.full, HOUR)
    await asyncio.sleep(61)
    true_delta = battery.pack.max_mv - battery.pack.min_mv
    await battery.until_readings(1, within=10)
    assert battery.number("cell_delta") == pytest.approx(true_delta, abs=5)
    attributes = battery.attributes("cell_delta")
    assert attributes["kind"] == "cut_off"
    assert attributes["charge_current"] > 5
    assert attributes["temperature"] == pytest.approx(25, abs=1)
    assert len(attributes["cells_mv"]) == {"e_v3": 16, "d": 16, "a": 13}.get(model, 0)
    assert last_confirmed_full(battery)
    assert battery.writes == []


async def test_stored_and_live_delta_are_two_named_values(rig):
    battery = await rig.charging(taper=False)
    await battery.until_readings(1)
    stored = battery.number("cell_delta")
    battery.venus.sun_w = 0
    await battery.use(percent=30)
    await asyncio.sleep(HOUR)
    assert battery.number("live_cell_delta") < 10 < 100 < stored
    assert battery.number("cell_delta") == stored
    shown = battery.attributes("cell_delta")
    assert shown["friendly_name"] == "Venus Cell delta at last full charge"
    assert (
        shown["measured_at"].isoformat()[:19] == battery.state("last_balance_read")[:19]
    )
    live = battery.attributes("live_cell_delta")
    assert live["friendly_name"] == "Venus Live cell delta"


async def test_status_says_why_weeks_pass_without_a_reading(rig, clock):
    battery = await rig.charging(taper=False)
    await battery.until_readings(1)
    assert (battery.status, battery.reason) == ("monitoring", None)
    clock.wall_offset = timedelta(days=15)
    await asyncio.sleep(MINUTE)
    assert (battery.status, battery.reason) == ("reading_overdue", "not_charged_to_top")
    assert battery.attributes("balance_status")["reason"] == "not_charged_to_top"


async def test_cut_off_between_two_polls_is_recognised(rig):
    battery = await rig.battery("c", soc=99.2)
    await battery.switch("charge_taper", False)
    await asyncio.sleep(3)
    battery.venus.sun_w = 2500
    while not battery.pack.full:
        battery.venus.advance(1)
    battery.venus.advance(15)
    assert battery.pack.max_mv < 3580
    await battery.until_readings(1, within=2 * MINUTE)


async def test_refused_charge_in_the_knee_is_a_cut_off(rig):
    battery = await rig.charging("c", firmware=STOPS_SHORT)
    await battery.until_readings(1)
    assert battery.number("state_of_charge") == 96
    assert battery.attributes("cell_delta")["kind"] == "cut_off"
    await asyncio.sleep(HOUR)
    assert (len(battery.readings), battery.takes) == (1, 1)
    assert not battery.venus.remote


@pytest.mark.parametrize("model", ["e_v2", "e_v3", "d"])
async def test_a_cloud_is_no_cut_off(rig, model):
    battery = await rig.charging(model, taper=False, sun_w=600)
    battery.pack.reported_soc = 94
    await until(lambda: battery.pack.max_mv > 3510, HOUR)
    battery.venus.sun_w = 0
    await asyncio.sleep(10 * MINUTE)
    assert battery.state("cell_delta") == "unknown"
    assert battery.reason == "not_charged_to_top"


async def test_balanced_pack_that_stops_at_the_total_voltage_is_read(rig):
    battery = await rig.charging("c", imbalance=0.02)
    await battery.until_readings(1)
    assert battery.venus.stats.peak_cell_mv < 3580
    assert battery.state("balance_status") == "green"
    assert battery.notifications == {}


async def test_a_cell_at_the_top_is_no_confirmed_full_charge(rig):
    battery = await rig.tapering("c")
    battery.pack.reported_soc = 95
    battery.venus.sun_w = 0
    await battery.until_readings(1)
    await asyncio.sleep(5 * MINUTE)
    assert last_confirmed_full(battery) is None


async def test_rest_broken_by_current_gives_no_reading(rig):
    battery = await rig.charging(taper=False)
    await battery.until_status("resting")
    await asyncio.sleep(30)
    battery.venus.sun_w, battery.venus.house_w = 0, 300
    await asyncio.sleep(10)
    battery.venus.house_w = 0
    await asyncio.sleep(5 * MINUTE)
    assert battery.state("cell_delta") == "unknown"
    assert battery.reason == "rest_broken_by_current"


@pytest.mark.parametrize("outage_s", [16, 90])
async def test_rest_broken_by_a_gap_gives_no_reading(rig, outage_s):
    battery = await rig.charging("c")
    await battery.until_status("resting")
    battery.venus.sun_w = 0
    await asyncio.sleep(20)
    await battery.server.set_reachable(False)
    await asyncio.sleep(outage_s)
    await battery.server.set_reachable(True)
    await asyncio.sleep(5 * MINUTE)
    assert battery.state("cell_delta") == "unknown"
    assert (battery.status, battery.reason) == ("monitoring", "rest_broken_by_gap")
    assert not battery.venus.remote


async def test_frozen_cells_give_no_reading(rig):
    battery = await rig.charging(taper=False)
    await until(lambda: battery.pack.max_mv > 3490, HOUR)
    battery.venus.faults.frozen_cells = True
    await asyncio.sleep(10 * MINUTE)
    assert battery.state("cell_delta") == "unknown"
    assert battery.reason == "frozen_values"


async def test_single_cells_stuck_at_4000_are_left_out_of_the_reading(rig):
    battery = await rig.charging(taper=False)
    battery.venus.faults.register_overrides = dict.fromkeys(range(34018, 34034), 4000)
    await battery.until_readings(1)
    assert battery.attributes("cell_delta")["cells_mv"] == []


async def test_a_battery_found_full_gives_no_reading(rig):
    battery = await rig.battery(soc=100, sun_w=2000)
    await asyncio.sleep(10 * MINUTE)
    assert battery.state("cell_delta") == "unknown"
    assert battery.writes == []
