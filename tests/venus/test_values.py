import asyncio

from homeassistant.helpers import device_registry as dr, entity_registry as er
import pytest

from custom_components.marstek_balance import async_remove_config_entry_device
from simulator import Firmware
from tests.support.rig import HOUR, MINUTE, MODELS, until

from .test_link import record_states


def devices(battery):
    found = dr.async_entries_for_config_entry(
        dr.async_get(battery.hass), battery.entry.entry_id
    )
    return {device.name: device for device in found}


@pytest.mark.parametrize("model", MODELS)
async def test_the_battery_shows_what_a_monitor_would(rig, all_enabled, model):
    battery = await rig.battery(model, soc=62)
    battery.venus.house_w = 600
    await asyncio.sleep(6 * MINUTE)
    pack, build = battery.pack, battery.venus.build
    soc, watts = battery.number("state_of_charge"), battery.number("battery_power")
    kwh = build.model.pack_wh / 1000
    expected = {
        "battery_voltage": pack.voltage_v,
        "battery_current": pack.current_a,
        "ac_power": -600,
        "max_cell_temperature": 25,
        "min_cell_temperature": 24,
        "inverter_temperature": 32,
        "installed_capacity": kwh,
        "available_capacity": kwh * soc / 100,
        "consumed_charge": build.model.capacity_ah * (100 - soc) / 100,
        "time_to_go": 600 * kwh * (soc - 12) / -watts,
        "bms_charge_voltage": build.model.charge_voltage_limit_v,
        "bms_charge_current": pack.charge_limit_a,
        "bms_discharge_current": pack.discharge_limit_a,
    }
    shown = {key: battery.number(key) for key in expected}
    assert shown == pytest.approx(expected, rel=0.015)
    assert battery.state("inverter_state") == "discharge"
    assert battery.state("time_to_full") == battery.state("counted_soc") == "unknown"
    assert battery.state("problem", "binary_sensor") == "off"
    assert devices(battery)["Venus"].sw_version == battery.state("controller_firmware")
    assert bool(rig.hass.states.get(battery.entity_id("pv_power"))) is (model in "ad")
    assert (battery.writes, battery.venus.stats.refused) == ([], 0)


async def test_pv_counts_towards_the_time_to_full(rig, all_enabled):
    battery = await rig.battery("d", packs=2, soc=52, mode="manual")
    battery.venus.pv_w = 800
    await asyncio.sleep(2 * MINUTE)
    assert battery.number("pv_power") == 800
    assert battery.number("time_to_full") == pytest.approx(180, rel=0.1)


async def test_few_entities_are_enabled(rig, hass):
    await rig.battery("d", packs=2)
    assert len(hass.states.async_all()) <= 41 < 90 < len(er.async_get(hass).entities)


async def test_cells_that_differ_by_4_mv_show_three_decimals(rig, hass, all_enabled):
    battery = await rig.battery("a", noise_mv=0, imbalance=0)
    battery.pack.cells[12].resistance_ohm += 0.004 / 12
    battery.venus.house_w = 480
    await asyncio.sleep(3 * MINUTE)
    assert battery.number("live_cell_delta") == 4
    high, low = battery.number("pack_1_cell_1"), battery.number("pack_1_cell_13")
    assert high - low == pytest.approx(0.004)
    assert hass.states.get(battery.entity_id("pack_1_cell_14")) is None
    for key in ("max_cell_voltage", "min_cell_voltage", "pack_1_cell_1"):
        entry = er.async_get(hass).async_get(battery.entity_id(key))
        assert entry.options["sensor"]["suggested_display_precision"] == 3


async def test_cells_that_stick_at_4000_mv_are_unknown(rig, all_enabled):
    battery = await rig.battery()
    battery.venus.faults.register_overrides = dict.fromkeys(range(34018, 34034), 4000)
    await asyncio.sleep(3 * MINUTE)
    assert battery.state("pack_1_cell_1") == "unknown"
    assert battery.number("max_cell_voltage") < 3.4


async def test_packs_come_and_go_without_a_restart(rig, hass, all_enabled):
    battery = await rig.battery("d")
    battery.venus.add_pack(soc=30)
    await asyncio.sleep(MINUTE)
    assert battery.number("pack_2_soc") == 30
    assert battery.number("pack_2_cell_16") == pytest.approx(3.28, abs=0.01)
    venus, first, second = devices(battery).values()
    assert (second.name, second.via_device_id) == ("Venus pack 2", venus.id)
    assert second.sw_version == battery.state("bms_firmware")

    battery.venus.remove_pack()
    await asyncio.sleep(MINUTE)
    assert (
        battery.state("pack_2_soc") == battery.state("pack_2_verdict") == "unavailable"
    )
    assert [
        await async_remove_config_entry_device(hass, battery.entry, device)
        for device in (venus, first, second)
    ] == [False, False, True]
    dr.async_get(hass).async_remove_device(second.id)
    await asyncio.sleep(MINUTE)
    battery.venus.add_pack(soc=70)
    await asyncio.sleep(MINUTE)
    assert battery.number("pack_2_soc") == 70


@pytest.mark.parametrize(
    ("counter", "lasts_s"),
    [(0, 10 * MINUTE), (0, 2 * HOUR), (40_000, 10 * MINUTE), (60_000, 10 * MINUTE)],
)
async def test_a_counter_that_reads_wrong_gives_no_spike(rig, hass, counter, lasts_s):
    venus = rig.venus(soc=10, sun_w=600)
    venus.stats.ac_in_wh = 500_000
    battery = rig.entry(venus, await rig.serve(venus))
    await battery.start()
    states = record_states(hass)
    await asyncio.sleep(5 * MINUTE)
    venus.faults.register_overrides = {33001: counter}
    await asyncio.sleep(lasts_s / 2)
    await battery.restart()
    await asyncio.sleep(lasts_s / 2)
    venus.faults.register_overrides = {}
    await asyncio.sleep(5 * MINUTE)
    totals = [
        float(state.state)
        for state in states
        if state.entity_id == battery.entity_id("energy_charged")
        and state.state not in ("unknown", "unavailable")
    ]
    assert totals == sorted(totals)
    assert totals[0] >= 500
    assert totals[-1] == pytest.approx(venus.stats.ac_in_wh / 1000, abs=0.05)
    assert (battery.status, battery.writes) == ("monitoring", [])


@pytest.mark.parametrize(
    "story",
    [
        [(48_000, 72), ("outage", 360), (50_000, 10)],
        [(0, 180), (51_000, 5), (50_000, 10)],
        [(49_975, 72), (50_000, 10)] * 2,
    ],
)
async def test_an_idle_battery_gains_no_energy_whatever_its_counter_does(rig, story):
    venus = rig.venus()
    venus.stats.ac_in_wh = 500_000
    battery = rig.entry(venus, await rig.serve(venus))
    await battery.start()
    for counter, minutes in story:
        await battery.server.set_reachable(counter != "outage")
        venus.faults.register_overrides = (
            {} if counter == "outage" else {33001: counter}
        )
        await asyncio.sleep(minutes * MINUTE)
    assert battery.number("energy_charged") == 500


async def test_a_pack_that_reads_all_zeros_shows_nothing(rig, all_enabled):
    battery = await rig.battery("d")
    battery.venus.faults.register_overrides = dict.fromkeys(range(34000, 34034), 0)
    await asyncio.sleep(MINUTE)
    for key in ("state_of_charge", "cycles", "max_cell_temperature", "consumed_charge"):
        assert battery.state(key) == "unknown"


@pytest.mark.parametrize("model", ["c", "e_v3", "d"])
async def test_the_zeros_of_a_silent_bms_do_not_outlast_it(rig, all_enabled, model):
    battery = await rig.battery(model)
    celsius = battery.number("max_cell_temperature")
    battery.venus.faults.bms_silent = True
    await asyncio.sleep(11 * MINUTE)
    battery.venus.faults.bms_silent = False
    await until(lambda: battery.state("max_cell_temperature") != "unknown", MINUTE)
    assert battery.number("max_cell_temperature") == pytest.approx(celsius, abs=1)


@pytest.mark.parametrize("new_wh", [0, 900_000])
async def test_a_counter_with_a_new_base_is_followed(rig, new_wh):
    venus = rig.venus(soc=10, sun_w=600)
    venus.stats.ac_in_wh = 500_000
    battery = rig.entry(venus, await rig.serve(venus))
    await battery.start()
    venus.stats.ac_in_wh = new_wh
    await asyncio.sleep(1.2 * HOUR)
    await battery.crash()
    await battery.start()
    assert battery.number("energy_charged") == pytest.approx(500.7, abs=0.06)


async def test_counted_soc_is_anchored_at_full_and_shows_drift(rig, all_enabled):
    firmware = Firmware(soc_drift_w=100)
    battery = await rig.charging(taper=False, firmware=firmware)
    await battery.until_readings(1)
    assert (battery.number("counted_soc"), battery.number("soc_drift")) == (100, 0)
    assert battery.state("last_confirmed_full") != "unknown"
    battery.venus.sun_w, battery.venus.house_w = 0, 200
    await asyncio.sleep(HOUR)
    await battery.restart(down_for=5 * MINUTE)
    await asyncio.sleep(HOUR)
    truth = battery.pack.true_soc
    assert battery.number("counted_soc") == pytest.approx(truth, abs=0.5)
    assert battery.number("consumed_charge") == pytest.approx(100 - truth, abs=0.5)
    assert battery.number("soc_drift") == pytest.approx(-3.9, abs=0.5)


async def test_the_current_can_be_corrected(rig, all_enabled):
    options = {"current_gain": 110, "current_offset_ma": -1000}
    battery = await rig.charging(taper=False, options=options)
    await battery.until_readings(1)
    soc = battery.pack.true_soc
    battery.venus.sun_w, battery.venus.house_w = 0, 1000
    await asyncio.sleep(HOUR)
    used = 1.1 * (soc - battery.pack.true_soc) + 1
    assert battery.number("counted_soc") == pytest.approx(100 - used, abs=0.4)


@pytest.mark.parametrize(
    ("model", "address", "word", "alarm", "pack", "problem"),
    [
        ("e_v3", 36101, 1, "grid_voltage_high", None, "on"),
        ("e_v3", 36100, 16, "bms_link_lost", None, "on"),
        ("e_v3", 34007, 512, "short_circuit", 1, "on"),
        ("d", 34007, 512, "precharge", 1, "on"),
        ("a", 34009, 32, "charge_cold", 1, "on"),
        ("a", 34008, 1, "34008_bit_0", 1, "on"),
        ("c", 36101, 16, "36101_bit_4", None, "on"),
        ("c", 36001, 1, "36001_bit_0", None, "off"),
    ],
)
async def test_an_alarm_is_decoded(rig, model, address, word, alarm, pack, problem):
    battery = await rig.battery(model)
    for overrides, happened in (({address: word}, "raised"), ({}, "cleared")):
        battery.venus.faults.register_overrides = overrides
        await asyncio.sleep(7 * MINUTE)
        event = battery.attributes("alarm", "event")
        assert (event["event_type"], event["alarm"], event["pack"]) == (
            happened,
            alarm,
            pack,
        )
        listed = battery.attributes("problem", "binary_sensor")["alarms"]
        assert [name.split()[0] for name in listed] == [alarm] * len(overrides)
        shown = battery.state("problem", "binary_sensor")
        assert shown == (problem if overrides else "off")


async def test_a_full_charge_is_no_problem_but_a_pack_offline_is(rig):
    battery = await rig.charging("d", packs=2, taper=False)
    await battery.until_readings(2)
    assert battery.pack.high_warning
    assert battery.state("alarm", "event") == "unknown"
    battery.venus.packs[0].online = False
    await until(lambda: battery.state("problem", "binary_sensor") == "on", MINUTE)
    assert battery.attributes("alarm", "event")["alarm"] == "pack_offline"
