import asyncio

import pytest

from simulator import Firmware
from tests.support.rig import HOUR, MINUTE, until


async def test_taper_follows_the_charging_pack_not_the_mirror_of_the_first(rig):
    battery = await rig.battery("d", packs=2, soc=[100, 97.5], imbalance=[0.1, 1.5])
    await asyncio.sleep(2 * HOUR)
    battery.venus.sun_w = 2500
    await battery.until_status("tapering")
    second = battery.venus.packs[1]
    assert battery.attributes("max_cell_voltage")["pack"] == 2
    assert battery.number("live_cell_delta") == pytest.approx(
        second.max_mv - second.min_mv, abs=15
    )
    await battery.until_readings(1)
    assert [reading.pack for reading in battery.readings] == [2]


@pytest.mark.parametrize("model", ["a", "d"])
async def test_each_pack_gets_full_power_its_taper_and_its_reading(rig, model):
    battery = await rig.charging(model, packs=3, soc=90, imbalance=[0.3, 1.5, 0.6])
    venus = battery.venus
    await until(lambda: sum(pack.full for pack in venus.packs) == 1, 2 * HOUR)
    await asyncio.sleep(40)
    assert not venus.remote
    assert venus.ac_w > 900
    assert battery.attributes("integration_status")["last_confirmed_full"] is None

    await until(lambda: all(pack.full for pack in venus.packs), 3 * HOUR)
    await asyncio.sleep(5 * MINUTE)
    deltas = {reading.pack: reading.delta_mv for reading in battery.readings}
    assert (len(battery.readings), battery.takes) == (3, 3)
    assert deltas[1] < deltas[3] < deltas[2] == battery.number("cell_delta")
    assert battery.attributes("cell_delta")["pack"] == 2
    assert "pack 2" in battery.notifications["Cell imbalance - Venus"]
    assert battery.attributes("integration_status")["last_confirmed_full"]


async def test_parked_pack_is_read_while_the_next_one_charges(rig):
    firmware = Firmware(rotation_step_at_95=True)
    battery = await rig.charging("d", packs=2, soc=75, taper=False, firmware=firmware)
    await battery.until_readings(1)
    assert battery.venus.ac_w > 400
    assert battery.readings[0].max_mv > 3480
    await battery.until_readings(2)
    await asyncio.sleep(HOUR)
    assert sorted(reading.pack for reading in battery.readings) == [1, 2]


async def test_a_removed_pack_no_longer_sets_the_status(rig):
    battery = await rig.charging("d", packs=2, imbalance=[0.1, 1.5], taper=False)
    await battery.until_readings(2)
    assert battery.attributes("cell_delta")["pack"] == 2
    battery.venus.remove_pack()
    await asyncio.sleep(MINUTE)
    assert battery.attributes("cell_delta")["pack"] == 1


async def test_readings_from_before_a_renumbering_are_kept_but_not_shown(rig):
    battery = await rig.charging("d", packs=2, imbalance=[0.1, 1.5], taper=False)
    await battery.until_readings(2)
    battery.venus.remove_pack(1)
    await asyncio.sleep(7 * MINUTE)
    assert (battery.state("cell_delta"), len(battery.readings)) == ("unknown", 2)
    await battery.use()
    await battery.until_readings(3)
    assert battery.number("delta_avg_4w") == battery.number("cell_delta") > 100


async def test_a_run_does_not_take_a_renumbered_pack_for_balanced(rig):
    battery = await rig.balancing("d", packs=2, imbalance=[0.02, 1.5])
    await until(
        lambda: battery.run["balanced_packs"] and battery.run["pack"] == 2, HOUR
    )
    battery.venus.remove_pack(1)
    await asyncio.sleep(30 * MINUTE)
    assert (battery.status, battery.run["balanced_packs"]) == ("balancing", [])
    assert battery.number("cell_delta") > 100


async def test_packs_are_followed_without_the_slot_registers(rig):
    venus = rig.venus("d", packs=2, soc=[100, 97.5])
    venus.faults.register_overrides = {32109: 0, 32110: 0, 32111: 0}
    battery = rig.entry(venus, await rig.serve(venus))
    await battery.start()
    venus.sun_w = 2500
    await battery.until_readings(1)
    assert (battery.readings[0].pack, battery.readings[0].kind) == (2, "taper")


async def test_empty_cell_registers_of_a_venus_a_are_no_cells(rig):
    battery = await rig.charging("a", taper=False)
    assert battery.venus.read(34031, 3) == [0, 0, 0]
    await battery.until_readings(1)
    assert min(battery.attributes("cell_delta")["cells_mv"]) > 3300
    assert battery.number("min_cell_voltage") > 3.3


@pytest.mark.parametrize("taper", [True, False])
async def test_every_pack_is_read_although_the_bms_stops_short(rig, taper):
    firmware = Firmware(cutoff_mv=3560, soc_at_cutoff=96, cutoff_zeroes_limit=False)
    battery = await rig.charging(
        "d", packs=2, soc=[97, 92], taper=taper, firmware=firmware
    )
    await asyncio.sleep(2 * HOUR)
    assert sorted(reading.pack for reading in battery.readings) == [1, 2]
