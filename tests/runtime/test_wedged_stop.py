"""A connection that stops answering around a stop or an unload."""

import asyncio
from contextlib import asynccontextmanager, suppress

from homeassistant.components.modbus import async_get_temporary_unit
from modbus_connection import ModbusError
import pytest

from custom_components.marstek_balance.runtime.shared_modbus import params_of
from custom_components.marstek_balance.runtime.sources import endpoint_of
from tests.support.rig import MINUTE, until

# From the stop. The last ones fall between the steps of the hand-back.
MOMENTS_S = (-10, -8.5, -4, -1, 0, 0.3, 0.6, 0.9, 1.2, 1.5, 1.8, 2.2, 2.6, 3, 4)


async def on_a_bus(rig, framing, *, shared, model="e_v2"):
    venus = rig.venus(model, soc=60, mode="manual")
    server = await rig.serve({1: venus, 2: rig.venus("c")}, framing=framing)
    transport = "tcp" if framing == "tcp" else "rtu_over_tcp"
    battery = rig.entry(venus, server, transport=transport, shared_connection=shared)
    await battery.start()
    return battery


@asynccontextmanager
async def neighbour_of(battery, present=True):
    """Let another integration poll a second device on the bus."""
    if not present:
        yield
        return

    async def poll(unit):
        while True:
            with suppress(ModbusError):
                await unit.read_holding_registers(32104, 1)
            await asyncio.sleep(3)

    params = params_of(endpoint_of(battery.entry.data))
    async with async_get_temporary_unit(battery.hass, params, 2) as unit:
        task = asyncio.create_task(poll(unit))
        try:
            yield
        finally:
            task.cancel()
            await asyncio.wait([task])


@pytest.mark.parametrize("end", ["run_shutdown_jobs", "unload"])
@pytest.mark.parametrize("framing", ["tcp", "rtu"])
@pytest.mark.parametrize("users", ["own", "shared", "shared_and_busy"])
async def test_a_run_is_handed_back_whenever_it_wedges(rig, hass, users, framing, end):
    battery = await on_a_bus(rig, framing, shared=users != "own")
    venus, faults, left = battery.venus, battery.server.faults, {}
    venus.write(44000, 900)
    await battery.switch("active_balance", True)
    async with neighbour_of(battery, users == "shared_and_busy"):
        for moment_s in MOMENTS_S:
            await until(lambda: venus.setpoint_w and venus.read(44000) == [1000], 600)
            wedge = hass.loop.call_later(10 + moment_s, setattr, faults, "wedged", True)
            await asyncio.sleep(10)
            began = hass.loop.time()
            await getattr(battery, end)()
            late = hass.loop.time() - began >= 20
            found = (venus.remote, venus.user_mode, venus.read(44000), battery.issues)
            if late or found != (False, "manual", [900], set()):
                left[moment_s] = (late, *found)
            wedge.cancel()
            await battery.crash()
            await battery.start()
    assert not left, str(left)


@pytest.mark.parametrize("held", [False, True])
async def test_an_unload_hangs_up_on_others_only_for_a_held_battery(rig, held):
    battery = await on_a_bus(rig, "tcp", shared=True)
    server = battery.server
    async with neighbour_of(battery):
        if held:
            await battery.action("set_power", power=800, duration=10 * MINUTE)
        await asyncio.sleep(20)
        server.faults.silent = True
        await battery.entry.runtime_data.async_request_refresh()
        await asyncio.sleep(1)
        await battery.unload()
        server.faults.silent = False
        await until(lambda: not battery.venus.remote, MINUTE)
        await asyncio.sleep(2 * MINUTE)
        assert server.connections == 1 + held


async def test_a_stall_during_a_stop_cuts_no_one_off(rig):
    battery = await on_a_bus(rig, "tcp", shared=True)
    async with neighbour_of(battery):
        await battery.action("set_power", power=800, duration=10 * MINUTE)
        await asyncio.sleep(20)
        battery.server.faults.stall_every_s = 7
        await battery.run_shutdown_jobs()
        assert (battery.venus.remote, battery.server.connections) == (False, 1)
