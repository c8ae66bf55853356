import asyncio

import pytest

from custom_components.marstek_balance.lib.control.derating import (
    QUANTITIES,
    Direction,
    curve_of,
)
from custom_components.marstek_balance.lib.settings import Settings
from tests.support.rig import HOUR, MINUTE, until

from .test_full_charge import charge_to_full

DEFAULTS = Settings(max_charge_power=2500, max_discharge_power=2500)
VOLTAGE, TEMPERATURE, SOC = QUANTITIES


@pytest.mark.parametrize(
    ("quantity", "direction", "shares"),
    [
        (VOLTAGE, Direction.CHARGE, {3.449: 1, 3.45: 1 / 2, 3.499: 1 / 2, 3.5: 1 / 30}),
        (
            VOLTAGE,
            Direction.DISCHARGE,
            {3.1: 1, 3.099: 1 / 2, 2.9: 1 / 2, 2.899: 1 / 12, 2.701: 1 / 12, 2.7: 0},
        ),
        (TEMPERATURE, Direction.CHARGE, {-0.1: 0, 0: 1, 55: 1, 55.1: 0}),
        (TEMPERATURE, Direction.DISCHARGE, {-20.1: 0, -20: 1, 55: 1, 55.1: 0}),
        (
            SOC,
            Direction.CHARGE,
            {90.9: 1, 91: 1 / 2, 95: 1 / 4, 98.9: 1 / 4, 99: 1 / 12},
        ),
        (
            SOC,
            Direction.DISCHARGE,
            {30: 1, 29.9: 1 / 2, 20: 1 / 2, 10.1: 1 / 4, 10: 1 / 12},
        ),
    ],
)
def test_the_default_curves(quantity, direction, shares):
    curve = curve_of(quantity, getattr(DEFAULTS, quantity.option(direction)))
    assert {at: curve.share(at, linear=False) for at in shares} == shares
    assert all(curve.share(at, linear=True) <= shares[at] for at in shares)


@pytest.mark.parametrize(
    "text",
    [
        ">=3,45:0,5;>=3,50:1/10",
        " ≥ 3,5 V : 10 % , ≥ 3,45v: 50%; ",
        ">= 3.45: .5\n>= 3.5: 1/10\n",
    ],
)
def test_a_curve_can_be_typed_in_many_ways(text):
    curve = curve_of(VOLTAGE, text)
    assert [curve.share(v, linear=False) for v in (3.4, 3.46, 3.6)] == [1, 0.5, 0.1]
    assert curve.share(3.475, linear=True) == pytest.approx(0.3)


@pytest.mark.parametrize(
    ("text", "error", "quoted"),
    [
        (">= 3.45: 1/2; 3.5: 0", "curve_unreadable", "3.5: 0"),
        (">= nan: 1", "curve_unreadable", ">= nan: 1"),
        (">= 3450: 1/2", "curve_out_of_range", ">= 3450: 1/2"),
        (">= 3.45: 50", "curve_bad_share", ">= 3.45: 50"),
        (">= 3.45: 0/0", "curve_bad_share", ">= 3.45: 0/0"),
        (">= 3.45: 0.1; >= 3.5: 0.5", "curve_not_falling", ">= 3.5: 0.5"),
        ("< 3.5: 0; > 3.4: 0", "curve_never_full", "> 3.4: 0"),
        ("> 3: 0;" * 13, "curve_too_long", "> 3: 0"),
    ],
)
async def test_a_nonsensical_curve_is_refused_with_its_cause(rig, text, error, quoted):
    battery = await rig.battery()
    form = await battery.set_options("limits", charge_voltage_curve=text)
    assert form["errors"] == {"charge_voltage_curve": error}
    assert form["description_placeholders"] == {"text": quoted}
    assert battery.entry.options == {}


@pytest.mark.parametrize(
    ("options", "soc", "celsius", "charge", "discharge"),
    [
        ({}, 50, 25, (2200, "maximum"), (2200, "maximum")),
        ({"max_discharge_power": 800}, 96, 25, (512, "bms"), (800, "maximum")),
        ({"soc_curves": True}, 92, 25, (1100, "soc"), (2200, "maximum")),
        ({"soc_curves": True}, 19, 25, (2200, "maximum"), (550, "soc")),
        ({"soc_curves": True, "linear_curves": True}, 93, 25, (820, "soc"), None),
        ({"max_soc": 80}, 81, 25, (0, "max_soc"), (2200, "maximum")),
        ({}, 50, -5, (0, "temperature"), (2200, "maximum")),
        ({}, 50, 57, (0, "temperature"), (0, "temperature")),
        ({"temperature_curves": False}, 50, 57, (0, "doubt"), (2200, "maximum")),
    ],
)
async def test_the_smallest_limit_binds_and_is_named(
    rig, options, soc, celsius, charge, discharge
):
    battery = await rig.battery("d", soc=soc, options=options)
    battery.pack.temperature_c = celsius
    await asyncio.sleep(MINUTE)
    assert battery.limit("charge") == charge
    assert battery.limit("discharge") == (discharge or (2200, "maximum"))
    for power_w, direction in ((2500, "charge"), (-2500, "discharge")):
        await battery.action("set_power", power=power_w, duration=60)
        await asyncio.sleep(5)
        assert abs(battery.venus.setpoint_w) == battery.limit(direction)[0]


async def test_a_limit_drops_at_once_and_recovers_with_hysteresis(rig):
    battery = await rig.battery("d")
    await battery.action("set_power", power=-500, duration=HOUR)
    await asyncio.sleep(10)
    battery.pack.temperature_c = 56
    await until(lambda: battery.venus.setpoint_w == 0, 3)
    battery.pack.temperature_c = 54
    await asyncio.sleep(10 * MINUTE)
    assert battery.limit("discharge") == (0, "temperature")
    battery.pack.temperature_c = 52
    assert await until(lambda: battery.venus.setpoint_w == -500, 70) >= 60


async def test_the_taper_is_a_limit_and_a_curve_binds_the_taper(rig):
    battery = await rig.tapering(options={"voltage_curves": True})
    assert battery.limit("charge") in ((95, "taper"), (83, "voltage"))
    await until(lambda: battery.pack.max_mv > 3510, HOUR)
    assert (battery.limit("charge"), battery.venus.setpoint_w) == ((83, "voltage"), 83)
    await battery.until_readings(1)


async def test_in_linear_mode_the_limit_falls_towards_the_ceiling(rig):
    options = {"linear_curves": True, "max_charge_power": 600}
    battery = await rig.battery(soc=99, options=options)
    await battery.switch("charge_taper", False)
    await battery.action("set_power", power=2500, duration=HOUR)
    await until(lambda: battery.pack.max_mv > 3575, HOUR)
    assert battery.limit("charge")[1] == "ceiling"
    assert 200 < battery.venus.setpoint_w < 330


async def test_a_full_charge_lifts_the_maximum_soc_and_a_request_does_not(rig):
    battery = await rig.battery("c", soc=93, options={"max_soc": 95})
    await battery.action("set_power", power=2000, duration=HOUR)
    await asyncio.sleep(20 * MINUTE)
    assert (battery.number("state_of_charge"), battery.venus.setpoint_w) == (95, 0)
    await charge_to_full(battery)
    assert (battery.full_charge_ending, len(battery.readings)) == ("full", 1)


@pytest.mark.parametrize("work", ["full_charge", "balancing"])
async def test_work_that_a_curve_allows_no_power_hands_back_and_waits(rig, work):
    battery = await rig.battery("d", options={"charge_temperature_curve": "< 10: 0"})
    if work == "balancing":
        await battery.switch("active_balance", True)
    else:
        await battery.action("full_charge")
    await asyncio.sleep(30)
    battery.pack.temperature_c = 8
    await asyncio.sleep(5 * MINUTE)
    assert (battery.status, battery.reason) == (f"{work}_paused", "limited")
    assert not battery.venus.remote
    battery.pack.temperature_c = 20
    await battery.until_status(work, 5 * MINUTE)


async def test_an_own_mode_that_passes_the_maximum_soc_is_still_tapered(rig):
    battery = await rig.charging(options={"max_soc": 90})
    await battery.until_readings(1)
    assert battery.readings[0].kind == "taper"
