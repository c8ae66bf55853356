"""Owners' batteries whose values are wrong, or whose layout is easy to get wrong."""

from random import Random
from unittest.mock import patch

from homeassistant.helpers import issue_registry as ir
import pytest

from tests.support.publisher import Publisher, Row, Style, flat_list, rows_of, simulated
from tests.support.recorded import record
from tests.support.rig import HOUR, MINUTE, until

from .test_choice import store
from .test_inverter import KEYS
from .test_shapes import full_charge

PROBE = "sensor.bms_cell_temperature"
CELSIUS = {"unit_of_measurement": "°C"}


def steady(seconds, current, *cells_mv, soc=60):
    return [
        Row(t, current, tuple(mv + t // 10 % 2 for mv in cells_mv), soc)
        for t in range(0, seconds, 10)
    ]


def with_cell(row, number, mv):
    cells_mv = row.cells_mv
    return row._replace(cells_mv=(*cells_mv[: number - 1], mv, *cells_mv[number:]))


async def rated(publisher, row, **fields):
    battery = await publisher.watch(row, **{"capacity_ah": 100} | fields)
    await battery.set_options(
        "inverter", max_charge_current=50, max_discharge_current=100
    )
    return battery


def told(hass):
    """Return what the repair issues say."""
    issues = ir.async_get(hass).issues.values()
    return " ".join(str(issue.translation_placeholders) for issue in issues)


async def test_one_list_of_two_parallel_packs(rig, hass):
    publisher = Publisher(hass, Style(flat_list))
    rows = steady(60, 0, *[3300] * 16, *[3310] * 16)
    battery = await rated(publisher, rows[0], cell_count=16, capacity_ah=200)
    await publisher.play(rows + steady(300, 40, *[3330] * 16, *[3340] * 16))
    assert battery.number("charge_voltage_limit") == 55.2
    assert battery.number("battery_power") == pytest.approx(40 * 53.4, abs=5)
    assert battery.number("live_cell_delta") == 0
    assert battery.state("pack_2_verdict") == "too_little_evidence"


async def test_a_long_list_without_a_count_gets_no_voltage_limit(rig, hass):
    publisher, rows = Publisher(hass, Style(flat_list)), steady(120, 0, *[3300] * 32)
    battery = await rated(publisher, rows[0], cell_count=16)
    await store(battery, cell_count=None)
    await publisher.play(rows)
    assert battery.state("charge_voltage_limit") in ("unknown", "unavailable")
    assert battery.number("charge_current_limit") == 50


async def test_a_parallel_pack_that_is_cut_off(rig, hass):
    publisher = Publisher(hass, Style(flat_list))
    rows = steady(2 * HOUR, 0.5, *[3448] * 16, *[3230] * 16)
    battery = await rated(publisher, rows[0], cell_count=16, capacity_ah=200)
    await publisher.play(rows)
    assert battery.state("advice") == "check_battery"
    assert "cut off" in "".join(battery.notifications.values())
    assert battery.number("charge_voltage_limit") == 54
    # The other pack must not carry the rating of both.
    assert battery.number("discharge_current_limit") == 50


@pytest.mark.parametrize("mv", [2400, 3650])
async def test_another_chemistry_that_shows_after_the_set_up(rig, hass, mv):
    publisher = Publisher(hass)
    battery = await rated(publisher, Row(0, 0, (0,) * 16, 60))
    await publisher.play(steady(120, 0, *[mv] * 16))
    assert battery.reason == "not_lfp"
    assert {battery.state(key) for key in KEYS} == {"unavailable"}


async def test_a_list_that_grows_past_the_limit(rig, hass):
    publisher = Publisher(hass, Style(flat_list))
    battery = await publisher.watch(Row(0, 0, (3300,) * 16))
    publisher.show(Row(0, 0, (3300,) * 100_000))
    await until(lambda: "More than 512" in told(hass), HOUR)
    assert battery.reason == "too_many_values"


async def test_frost_that_is_published_as_252(rig, hass):
    publisher, rows = Publisher(hass), steady(5 * MINUTE, -5, *[3290] * 16)
    hass.states.async_set(PROBE, 0, CELSIUS)
    battery = await rated(publisher, rows[0], temperature_entity=PROBE)
    hass.states.async_set(PROBE, 252, CELSIUS)
    await publisher.play(rows)
    assert battery.number("charge_current_limit") == 0
    assert battery.number("discharge_current_limit") > 0
    assert (battery.status, battery.reason) == ("monitoring", "impossible_values")
    assert battery.attributes("integration_status")["entities"] == [PROBE]
    assert (battery.issues, PROBE in told(hass)) == ({"values_doubtful"}, True)
    hass.states.async_set(PROBE, 20, CELSIUS)
    await publisher.play(rows)
    assert (battery.issues, battery.number("charge_current_limit")) == (set(), 50)


def day_with_wild_cell():
    venus, random = simulated(soc=60), Random(1)
    rows = rows_of(venus, HOUR, 10, sun_w=lambda t: 1500 * (t // 600 % 2))
    rows += rows_of(venus, 2 * HOUR, 10, house_w=lambda t: 1500 * (t // 900 % 3 > 0))
    return [
        with_cell(row, 1, random.randint(3800, 4500))
        if random.random() < 0.1 and index
        else row
        for index, row in enumerate(rows)
    ]


@pytest.mark.parametrize("live", [True, False])
async def test_one_value_in_ten_is_wild(recorder, rig, hass, live):
    rows, publisher = day_with_wild_cell(), Publisher(hass)
    if live:
        battery = await publisher.watch(rows[0], capacity_ah=100)
        await publisher.play(rows)
    else:
        await record(hass, publisher.style, [*rows, rows[0]._replace(seconds=11000)])
        battery = await publisher.watch(rows[0], capacity_ah=100)
        await until(lambda: battery.status != "reading_history", HOUR)
    of_import = "No history found" if live else "First advice"
    assert list(battery.notifications) == [f"{of_import} - Battery cells"]
    assert battery.readings == []
    assert battery.attributes("integration_status")["last_confirmed_full"] is None
    assert battery.state("advice") == "nothing_to_do"


async def test_one_low_frame_as_the_load_changes(rig, hass):
    venus = simulated(soc=70)
    rows = rows_of(venus, HOUR, 10, house_w=lambda t: 200 + 2000 * (t // 200 % 2))
    for index in range(len(rows) - 1, 0, -1):
        if abs(rows[index].current - rows[index - 1].current) > 20:
            rows[index] = with_cell(rows[index], 5, rows[index].cells_mv[4] - 500)
            break
    publisher = Publisher(hass)
    battery = await publisher.watch(rows[0], capacity_ah=100)
    await publisher.play(rows)
    assert (battery.state("advice"), battery.notifications) == ("learning", {})


@pytest.mark.parametrize("share", [0.7, 1])
async def test_a_balancer_that_throws_two_neighbours(rig, hass, share):
    random, rows = Random(2), []
    for row in full_charge()[::5]:
        level = min(sorted(row.cells_mv)[8] + 30, 3560)
        cells_mv = [level + n % 4 * 10 * (level > 3400) for n in range(16)]
        if level > 3400 and random.random() < share:
            throw_mv = random.randint(50, 150)
            cells_mv[5:7] = cells_mv[5] + throw_mv, cells_mv[6] - throw_mv
        rows.append(row._replace(cells_mv=tuple(cells_mv)))
    publisher = Publisher(hass)
    battery = await publisher.watch(rows[0], capacity_ah=100)
    await publisher.play(rows)
    assert [each.delta_mv for each in battery.readings] in ([], [30])
    assert battery.attributes("integration_status")["last_confirmed_full"]
    assert (battery.notifications, battery.issues) == ({}, set())


async def test_a_cell_that_collapses_while_charging(rig, hass):
    publisher, rows = Publisher(hass), steady(5 * MINUTE, 30, *[3350] * 16)
    battery = await rated(publisher, rows[0])
    await publisher.play(rows)
    await publisher.play([with_cell(row, 7, 200) for row in rows])
    assert [battery.number(key) for key in KEYS[:2]] == [0, 0]
    assert battery.state("advice") == "check_battery"
    assert "sensor.bms_cell_voltage_7" in told(hass)
    assert "collapsed" in "".join(battery.notifications.values())


async def test_an_alarm_of_the_bms_gives_check_battery(rig, hass):
    publisher, rows = Publisher(hass), steady(6 * MINUTE, 0, *[3300] * 16)
    alarm = "binary_sensor.bms_problem"
    hass.states.async_set(alarm, "on")
    battery = await publisher.watch(rows[0], alarm_entities=[alarm])
    await publisher.play(rows)
    assert (battery.state("advice"), battery.reason) == ("check_battery", "fault")
    hass.states.async_set(alarm, "off")
    await publisher.play(rows)
    assert (battery.state("advice"), battery.notifications) == ("learning", {})


async def test_limits_that_go_for_frozen_values_are_explained(rig, hass):
    publisher, rows = Publisher(hass), steady(10 * MINUTE, 2, *[3300] * 16)
    battery = await rated(publisher, rows[0], capacity_ah=280)
    await battery.set_options("watching", current_sign="charge_positive")
    await publisher.play(rows)
    await until(lambda: battery.issues == {"values_doubtful"}, HOUR, every=10)
    assert (battery.state(KEYS[0]), battery.reason) == ("unavailable", "frozen_values")


@pytest.mark.parametrize(("soc", "amperes"), [(75, 100), (25, 14.4)])
async def test_a_slow_source_discharges_freely_while_its_soc_is_high(
    rig, hass, soc, amperes
):
    publisher = Publisher(hass)
    rows = [Row(600 * n, -5, (3295 - n,) * 16, soc) for n in range(8)]
    battery = await rated(publisher, rows[0])
    await publisher.play(rows)
    assert battery.number("discharge_current_limit") == amperes


async def test_a_bug_in_the_advice_keeps_no_limit_from_the_inverter(rig, hass):
    publisher, rows = Publisher(hass), steady(2 * MINUTE, 20, *[3400] * 16)
    battery = await rated(publisher, rows[0])
    advise = "custom_components.marstek_balance.lib.health.report.advise"
    with patch(advise, side_effect=ZeroDivisionError):
        await publisher.play([with_cell(r, 1, 3400 + 2 * r.seconds) for r in rows])
        assert battery.number("charge_current_limit") == 0


async def test_a_reload_does_not_free_a_stopped_discharge(rig, hass):
    publisher, rows = Publisher(hass), steady(2 * MINUTE, -5, *[3100] * 16, soc=5)
    battery = await rated(publisher, rows[0])
    await publisher.play([with_cell(r, 1, 3080 - 3 * r.seconds) for r in rows])
    relaxed = steady(5 * MINUTE, 0, 3000, *[3120] * 15, soc=5)
    await publisher.play(relaxed)
    await hass.config_entries.async_reload(battery.entry.entry_id)
    await publisher.play(relaxed)
    assert battery.number("discharge_current_limit") == 0
