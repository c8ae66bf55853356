"""Each integration's way of naming and timing its entities."""

from functools import cache

import pytest

from tests.support.publisher import (
    Publisher,
    Row,
    Style,
    extremes,
    flat_list,
    nested_list,
    per_cell,
    rows_of,
    simulated,
)

STYLES = {
    "viper": Style(
        per_cell("venus_battery_1_cell_{}_voltage"), "W", every_s=10, apart_s=0.15
    ),
    "omnibattery": Style(extremes(), "W"),
    "lilygo": Style(
        extremes(
            "marstek_battery_maximum_cell_voltage",
            "marstek_battery_minimum_cell_voltage",
        ),
        every_s=55,
    ),
    "hm2mqtt": Style(
        per_cell("hame_cell_voltage_{}", unit="mV", slots=18), "mA", -1, 60
    ),
    "b2500": Style(per_cell("b2500_cell_voltage_host_{}", 0, "mV"), "W", every_s=60),
    "bms_ble": Style(flat_list, every_s=30),
    "jk": Style(per_cell("jk_bms_cell_voltage_{}", slots=24), every_s=5),
    "jbd": Style(per_cell("jbd_bms_cell_voltage_{:02}", slots=20, empty="unknown")),
    "seplos": Style(
        per_cell("seplos_pack_0_cell_{}_voltage"), every_s=10, apart_s=0.01
    ),
    "pace": Style(per_cell("pace_bms_cell_voltage_{}"), every_s=10),
    "daly": Style(
        per_cell("daly_zelle_{}"), sign=-1, every_s=30, apart_s=0.3, soc=False
    ),
    "pylontech": Style(
        extremes("battery_voltage_high", "battery_voltage_low"), every_s=60
    ),
    "batmon": Style(per_cell("bms_cell_volt_{:02}"), sign=-1),
    "zendure": Style(extremes("ab2000_max_vol", "ab2000_min_vol", 2), "W", -1, 60),
    "ecoflow": Style(
        extremes("delta_2_max_cell_volts", "delta_2_min_cell_volts"), "kW"
    ),
    "byd": Style(nested_list, sign=-1, every_s=600),
    "victron": Style(per_cell("battery_cell_{}_voltage"), every_s=30),
    "sungrow": Style(
        extremes(
            "sg_battery_1_max_voltage_of_cell", "sg_battery_1_min_voltage_of_cell", 4
        ),
        "W",
        -1,
        10,
    ),
}


@cache
def full_charge():
    venus = simulated(soc=88, imbalance=0.4)
    return rows_of(venus, 600, 2) + rows_of(venus, 5500, 2, sun_w=600)


@pytest.mark.parametrize("name", STYLES)
async def test_a_full_charge_gives_one_true_reading(rig, hass, name):
    rows, publisher = full_charge(), Publisher(hass, STYLES[name])
    battery = await publisher.watch(rows[0], capacity_ah=100)
    await publisher.play(rows)
    (reading,) = battery.readings
    stop = max(row.seconds for row in rows if row.current > 1)
    late_s = max(STYLES[name].every_s, 4)
    assert 60 <= reading.rest_s <= 60 + 2 * late_s
    then = [
        r.cells_mv for r in rows if 0 <= r.seconds - stop - reading.rest_s <= late_s + 6
    ]
    deltas = [max(cells) - min(cells) for cells in then]
    slack_mv = 10 if name == "zendure" else 1
    assert (
        min(deltas) - slack_mv <= battery.number("cell_delta") <= max(deltas) + slack_mv
    )
    assert not reading.cells_mv or reading.cells_mv in then
    shown = battery.attributes("integration_status")
    assert (shown["too_coarse"], shown["too_slow"]) == (
        name == "zendure",
        name == "byd",
    )
    assert not hass.states.async_entity_ids(("button", "select", "switch"))
    assert "Venus" not in repr((battery.notifications, hass.states.async_all()))


async def test_packs_that_take_turns_each_get_their_reading(rig, hass):
    venus, rows = simulated("d", packs=2, soc=(95, 92), imbalance=(0.3, 1.5)), []
    venus.sun_w = 500
    while venus.time < 2 * 3600:
        venus.advance(10)
        cells_mv = [round(c.voltage_mv) for pack in venus.packs for c in pack.cells]
        current = round(sum(pack.current_a for pack in venus.packs), 1)
        rows.append(Row(venus.time, current, tuple(cells_mv)))

    def two_packs(cells_mv):
        first, second = (per_cell(f"pack_{n}_cell_{{}}_voltage") for n in (1, 2))
        return first(cells_mv[:16]) | second(cells_mv[16:])

    publisher = Publisher(hass, Style(two_packs))
    battery = await publisher.watch(rows[0], capacity_ah=100)
    await publisher.play(rows)
    deltas = battery.attributes("cell_delta")["packs_mv"]
    assert deltas["1"] < deltas["2"]
    assert len(battery.readings) == 2


async def test_several_packs_on_one_device_each_get_their_reading(rig, hass):
    def two_packs(cells_mv):
        level = [max(cells_mv) - (max(cells_mv) - mv) // 2 for mv in cells_mv]
        return (
            per_cell("b2500_cell_voltage_extra1_{}", 0, "mV")(cells_mv)
            | per_cell("b2500_cell_voltage_extra2_{}", 0, "mV")([0] * 16)
            | per_cell("b2500_cell_voltage_host_{}", 0, "mV")(level)
        )

    rows, publisher = full_charge(), Publisher(hass, Style(two_packs, every_s=10))
    battery = await publisher.watch(rows[0], capacity_ah=100)
    await publisher.play(rows)
    deltas = battery.attributes("cell_delta")["packs_mv"]
    assert deltas == {"1": pytest.approx(deltas["2"] / 2, abs=2), "2": deltas["2"]}
    assert battery.state("pack_2_verdict") == "balanced"
