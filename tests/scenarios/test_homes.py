"""Ordinary homes: a fridge on the backup socket, own panels, a bad grid sensor."""

import asyncio
from contextlib import asynccontextmanager

import pytest

from simulator import Firmware
from tests.support.rig import HOUR, MINUTE, until
from tests.venus.custody.test_debts import fix

GRID = {"grid_power_entity": "sensor.grid"}


@asynccontextmanager
async def meter(battery, value_fn, every_s=5):
    async def report():
        while True:
            battery.hass.states.async_set("sensor.grid", round(value_fn()))
            await asyncio.sleep(every_s)

    task = battery.hass.loop.create_task(report())
    try:
        yield
    finally:
        task.cancel()


@pytest.mark.parametrize("work", ["taper", "run", "full_charge"])
@pytest.mark.parametrize("model", ["c", "d"])
async def test_a_fridge_on_the_backup_socket_blocks_nothing(rig, model, work):
    battery = await rig.battery(model, soc=99)
    battery.venus.write(41200, 0)
    battery.venus.backup_w = 69
    await asyncio.sleep(6 * MINUTE)
    if work == "run":
        await battery.switch("active_balance", True)
        await battery.until_phase("discharge")
        await battery.until_phase("charge")
    elif work == "full_charge":
        await battery.action("full_charge")
        await until(lambda: battery.full_charge_ending, HOUR)
        assert battery.full_charge_ending == "full"
    else:
        battery.venus.sun_w = 2000
        await battery.until_readings(1)
    assert battery.attributes("cell_delta")["kind"] == "taper"


@pytest.mark.parametrize("pause_s", [20, 270])
async def test_a_battery_that_fills_from_its_own_panels_gets_a_reading(rig, pause_s):
    battery = await rig.battery("a", soc=98, firmware=Firmware(pv_pause_s=pause_s))
    battery.venus.house_w, battery.venus.pv_w = 200, 800
    await asyncio.sleep(HOUR)
    (reading,) = battery.readings
    assert (reading.kind, reading.max_mv > 3560) == ("solar", True)
    assert (battery.status, battery.reason) == ("monitoring", "pv_charging")
    assert battery.writes == []


@pytest.mark.parametrize("every_s", [1, 30])
@pytest.mark.parametrize("sign", [1, -1])
async def test_an_inverted_grid_sensor_is_noticed_and_put_right(rig, sign, every_s):
    battery = await rig.charging(options=GRID, soc=98.5, sun_w=1500)
    async with meter(battery, lambda: sign * battery.venus.grid_w, every_s):
        await battery.until_readings(1)
        await asyncio.sleep(2 * MINUTE)
        assert battery.issues == ({"grid_sensor_inverted"} if sign < 0 else set())
        if sign < 0:
            await fix(battery, "grid_sensor_inverted")
        await battery.use()
        await battery.until_status("tapering")
        await asyncio.sleep(2 * MINUTE)
        battery.venus.sun_w, battery.venus.house_w = 0, 500
        await asyncio.sleep(MINUTE)
    assert (battery.taper_ending, battery.issues) == ("house_needs_battery", set())


@pytest.mark.parametrize("still_reports", [False, True])
async def test_a_grid_sensor_that_hangs_is_no_longer_believed(rig, still_reports):
    options = GRID | {"policy": "sun", "start_mv": 100, "hours_per_day": 24}
    battery = await rig.charging("c", options=options, soc=99)
    async with meter(battery, lambda: battery.venus.grid_w):
        await battery.until_phase("charge")
    last_w = battery.venus.grid_w
    battery.venus.sun_w, battery.venus.house_w = 0, 300
    async with meter(battery, lambda: last_w, 5 if still_reports else 9 * HOUR):
        await battery.until_status("balancing_paused", 22 * MINUTE)
        takes = battery.takes
        await asyncio.sleep(10 * MINUTE)
    assert (battery.venus.remote, battery.takes) == (False, takes)


async def test_a_batterys_own_sensor_is_refused_as_the_grid(rig):
    battery = await rig.battery()
    own = battery.entity_id("ac_power")
    flow = await battery.set_options("general", grid_power_entity=own)
    assert flow["errors"] == {"grid_power_entity": "grid_sensor_is_battery"}
