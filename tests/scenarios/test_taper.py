import asyncio

import pytest

from simulator import Firmware
from tests.support.rig import HOUR, MINUTE, MODELS, until

GRID = "sensor.grid"
WITH_GRID = {"grid_power_entity": GRID}


def charge_powers(battery):
    return [value for address, value in battery.writes if address == 42020]


@pytest.mark.parametrize("model", MODELS)
async def test_full_charge_is_tapered_read_and_handed_back(rig, model):
    battery = await rig.charging(model)
    venus = battery.venus

    await battery.until_status("tapering")
    assert charge_powers(battery) == [95]
    protection = battery.attributes("integration_status")["normal_balance_protection"]
    assert protection["voltage_taper_latched"]
    assert protection["charge_limit_w"] == 95

    await battery.until_status("resting")
    assert 3578 <= venus.stats.peak_cell_mv < 3590
    rested_s = await until(lambda: battery.readings, 2 * MINUTE, every=0.1)
    assert 60 <= rested_s < 68
    true_delta = battery.pack.max_mv - battery.pack.min_mv

    await asyncio.sleep(10)
    assert not venus.remote
    assert battery.number("cell_delta") == pytest.approx(true_delta, abs=5)
    assert battery.attributes("cell_delta")["kind"] == "taper"

    await asyncio.sleep(HOUR)
    assert (battery.status, battery.taper_ending) == ("monitoring", "reading_taken")
    assert (len(battery.readings), battery.takes) == (1, 1)
    assert (42010, 2) not in battery.writes
    assert venus.stats.eeprom_writes == venus.stats.refused == 0
    assert not battery.issues


@pytest.mark.parametrize("offset_s", [0, 4, 8, 12, 19, 26])
async def test_taper_starts_in_time_at_full_power_whatever_the_soc(rig, offset_s):
    battery = await rig.battery(soc=95)
    battery.pack.reported_soc = 78
    await asyncio.sleep(offset_s)
    battery.venus.sun_w = 2500
    await until(lambda: battery.pack.max_mv >= 3482, HOUR, every=0.1)
    assert await until(lambda: battery.venus.setpoint_w == 95, MINUTE, every=0.1) < 5
    assert battery.venus.stats.peak_cell_mv < 3500


async def test_taper_stays_latched_while_the_voltage_sags(rig):
    battery = await rig.tapering()
    await asyncio.sleep(3 * MINUTE)
    assert battery.pack.max_mv < 3470
    assert (battery.status, battery.venus.setpoint_w) == ("tapering", 95)


@pytest.mark.parametrize(("model", "loss_w"), [("d", 40), ("e_v3", 55)])
async def test_power_is_raised_just_past_the_bleed_threshold(rig, model, loss_w):
    battery = await rig.tapering(model, firmware=Firmware(loss_w=loss_w))
    await asyncio.sleep(MINUTE)
    assert 1.0 < battery.pack.current_a < 1.25
    await battery.until_readings(1)
    assert battery.pack.bleeding_s > 0


async def test_power_is_raised_when_the_cell_stops_rising(rig):
    battery = await rig.tapering(noise_mv=0, firmware=Firmware(bleed_a=2.6))
    await battery.until_readings(1)
    assert 110 < max(charge_powers(battery)) < 250
    assert battery.attributes("cell_delta")["kind"] == "taper"


async def test_taper_that_began_on_the_plateau_ends_without_a_reading(rig):
    battery = await rig.battery(soc=45)
    battery.pack.cells[3].resistance_ohm = 0.0032
    battery.venus.sun_w = 2500
    await battery.until_status("tapering")
    await until(lambda: not battery.venus.remote, 5 * MINUTE)
    await asyncio.sleep(20 * MINUTE)
    assert battery.taper_ending == "began_too_early"
    assert battery.venus.ac_w > 2000
    assert battery.takes <= 3
    assert battery.state("cell_delta") == "unknown"


async def test_no_second_taper_until_the_pack_has_been_used(rig):
    battery = await rig.charging("d")
    await battery.until_readings(1)
    for _ in range(3):
        await battery.use(percent=1.5)
        await asyncio.sleep(20 * MINUTE)
    await battery.restart()
    await battery.use(percent=1.5)
    await asyncio.sleep(20 * MINUTE)
    assert (len(battery.readings), battery.takes) == (1, 1)

    await battery.use(percent=8)
    await battery.until_readings(2)
    assert battery.takes == 2


async def test_use_is_noticed_although_the_soc_never_moves(rig):
    battery = await rig.charging()
    battery.venus.faults.register_overrides[34002] = 990
    await battery.until_readings(1)
    await asyncio.sleep(HOUR)
    assert (battery.venus.remote, battery.takes) == (False, 1)
    await battery.use()
    await battery.until_readings(2)


async def test_switching_off_hands_back_and_is_remembered(rig):
    battery = await rig.tapering()
    await battery.switch("charge_taper", False)
    assert await until(lambda: not battery.venus.remote, MINUTE) < 5
    await battery.restart()
    assert battery.state("charge_taper", "switch") == "off"
    assert battery.taper_ending == "switched_off"


@pytest.mark.parametrize(("value", "unit"), [("900", "W"), ("0.9", "kW")])
async def test_taper_lets_go_when_the_house_needs_the_battery(rig, hass, value, unit):
    hass.states.async_set(GRID, "-0.2", {"unit_of_measurement": unit})
    battery = await rig.tapering(options=WITH_GRID)
    battery.venus.sun_w, battery.venus.house_w = 0, 800
    hass.states.async_set(GRID, value, {"unit_of_measurement": unit})
    await until(lambda: battery.venus.ac_w < -700, 25)
    assert battery.taper_ending == "house_needs_battery"

    battery.venus.sun_w = 2500
    hass.states.async_set(GRID, "0", {"unit_of_measurement": unit})
    await battery.until_readings(1)
    assert battery.attributes("cell_delta")["kind"] == "taper"


@pytest.mark.parametrize(
    ("value", "unit"),
    [("unavailable", "W"), ("nan", "W"), ("900", "kWh"), ("0.1", "kW"), ("-2.4", "kW")],
)
async def test_a_grid_sensor_that_shows_no_need_does_no_harm(rig, hass, value, unit):
    battery = await rig.tapering(options=WITH_GRID)
    hass.states.async_set(GRID, value, {"unit_of_measurement": unit})
    await asyncio.sleep(2 * MINUTE)
    assert (battery.status, battery.takes) == ("tapering", 1)


async def test_a_scheduled_grid_charge_is_tapered_despite_the_import(rig, hass):
    hass.states.async_set(GRID, "2900", {"unit_of_measurement": "W"})
    battery = await rig.battery("c", soc=97.5, mode="manual", options=WITH_GRID)
    battery.venus.manual_w = 2500
    await battery.until_readings(1)
    assert (battery.takes, battery.taper_ending) == (1, "reading_taken")


async def test_a_charge_to_less_than_full_is_left_alone(rig):
    venus = rig.venus("e_v2", soc=97.5)
    venus.write(44000, 900)
    venus.packs[0].reported_soc = 80
    battery = rig.entry(venus, await rig.serve(venus))
    await battery.start()
    venus.sun_w = 2500
    await asyncio.sleep(HOUR)
    assert battery.writes == []


async def test_pv_cannot_be_tapered_but_its_cut_off_is_read(rig):
    battery = await rig.battery("d", soc=97.5)
    battery.venus.pv_w = 900
    await battery.until_readings(1)
    assert battery.writes == []
    assert battery.attributes("cell_delta")["kind"] == "cut_off"


async def test_pv_that_sets_in_ends_the_taper(rig):
    battery = await rig.tapering("d")
    battery.venus.pv_w = 200
    await until(lambda: not battery.venus.remote, 20)
    await asyncio.sleep(5)
    assert battery.taper_ending == "pv_charging"


async def test_taper_has_a_time_limit(rig):
    battery = await rig.tapering()
    charges = [cell.charge_ah for cell in battery.pack.cells]

    def leak_and_check():
        for cell, charge_ah in zip(battery.pack.cells, charges, strict=True):
            cell.charge_ah = charge_ah
        return not battery.venus.remote

    await until(leak_and_check, 2 * HOUR + MINUTE, every=20)
    await asyncio.sleep(5)
    assert battery.taper_ending == "time_limit"
    assert max(charge_powers(battery)) <= 500


async def test_dips_of_the_inverter_do_not_end_the_taper(rig):
    battery = await rig.charging("c", firmware=Firmware(two_minute_dips=True))
    await battery.until_readings(1)
    assert (battery.takes, battery.attributes("cell_delta")["kind"]) == (1, "taper")


async def test_a_kettle_at_the_knee_is_no_charge_from_the_grid(rig, hass):
    hass.states.async_set(GRID, "0")
    battery = await rig.charging(options=WITH_GRID, sun_w=1000)
    await until(lambda: battery.pack.max_mv >= 3476, HOUR, every=0.2)
    hass.states.async_set(GRID, "2000")
    await battery.until_status("tapering")
    await until(lambda: not battery.venus.remote, 20)


async def test_a_flapping_fault_gets_a_limited_number_of_tapers(rig):
    battery = await rig.tapering(sun_w=200, soc=99.3)
    for _ in range(20):
        battery.venus.faults.register_overrides[36101] = 1
        await asyncio.sleep(8)
        battery.venus.faults.register_overrides.clear()
        await asyncio.sleep(32)
    assert 2 <= battery.takes <= 8


async def test_a_reload_during_the_rest_says_why_there_is_no_reading(rig):
    battery = await rig.tapering()
    await battery.until_status("resting")
    await asyncio.sleep(20)
    battery.venus.sun_w, battery.venus.house_w = 0, 400
    await battery.reload()
    await asyncio.sleep(3 * MINUTE)
    assert (battery.readings, battery.reason) == ([], "rest_broken_by_gap")
