import asyncio
from unittest.mock import patch

from homeassistant.components.modbus import async_get_temporary_unit
from homeassistant.components.modbus.connection import async_get_connection_info
from homeassistant.config_entries import ConfigEntryState
from modbus_connection import ModbusSerialParams, ModbusTcpParams
import pytest

from tests.config.test_config_flow import enter
from tests.support.rig import DOMAIN, MINUTE, until


async def test_a_bus_is_shared_from_the_flow_to_the_reading(rig, hass):
    venuses = {1: rig.venus("c", soc=98), 2: rig.venus("e_v2", soc=30)}
    server = await rig.serve(venuses)
    params = ModbusTcpParams(host="127.0.0.1", port=server.port)
    async with async_get_temporary_unit(hass, params, 2) as neighbour:
        assert await neighbour.read_holding_registers(32104, 1) == [30]
        flows = hass.config_entries.flow
        flow = await flows.async_init(DOMAIN, context={"source": "user"})
        address = {"host": "127.0.0.1", "port": server.port, "shared_connection": True}
        for answer in ({"next_step_id": "network"}, address, {"name": "Venus"}):
            flow = await flows.async_configure(flow["flow_id"], answer)
        entry = flow["result"]
        assert async_get_connection_info(hass)[0].units == {entry.entry_id: [1]}
        venuses[1].sun_w = 2000
        await until(
            lambda: hass.states.get("sensor.venus_cell_delta").state.isdigit(),
            60 * MINUTE,
        )
        await hass.config_entries.async_unload(entry.entry_id)
        await asyncio.sleep(2 * MINUTE)
        assert await neighbour.read_holding_registers(32104, 1) == [30]
        assert (server.connections, venuses[1].remote) == (1, False)
    assert async_get_connection_info(hass) == []


async def test_a_hand_back_outlasts_the_entrys_hold_on_the_connection(rig, hass):
    venus = rig.venus("c")
    server = await rig.serve(venus, framing="rtu")
    battery = rig.entry(venus, server, transport="rtu_over_tcp", shared_connection=True)
    await battery.start()
    await battery.action("set_power", power=-500, duration=3600)
    await asyncio.sleep(10)
    await server.set_reachable(False)
    await battery.unload()
    assert venus.remote
    await server.set_reachable(True)
    await until(lambda: not (venus.remote or battery.issues), 3 * MINUTE)


async def test_a_bus_with_other_settings_is_a_clear_error(rig, hass):
    venus = rig.venus("c")
    server = await rig.serve(venus, framing="rtu")
    params = ModbusSerialParams(
        device=f"socket://127.0.0.1:{server.port}", baudrate=9600
    )
    battery = rig.entry(venus, server, transport="rtu_over_tcp", shared_connection=True)
    async with async_get_temporary_unit(hass, params, 2):
        await battery.start()
        flow = await enter(
            hass,
            host="127.0.0.1",
            port=server.port,
            transport="rtu_over_tcp",
            shared_connection=True,
        )
    assert flow["errors"] == {"shared_connection": "bus_settings"}
    assert battery.entry.state is ConfigEntryState.SETUP_RETRY
    assert battery.entry.error_reason_translation_key == "bus_settings"
    await battery.unload()


@pytest.mark.parametrize("shared", [True, False])
async def test_a_host_that_has_vanished_does_not_fill_the_log(
    rig, hass, caplog, shared
):
    venus = rig.venus("c")
    server = await rig.serve(venus)
    battery = rig.entry(venus, server, shared_connection=shared)
    await battery.start()

    async def never_answered(*args, **kwargs):
        await asyncio.Event().wait()

    with patch.object(hass.loop, "create_connection", never_answered):
        await server.set_reachable(False)
        await asyncio.sleep(10 * MINUTE)
        assert battery.status == "unreachable"
    await server.set_reachable(True)
    await until(lambda: battery.status == "monitoring", 3 * MINUTE)
    errors = [each.message for each in caplog.records if each.levelname == "ERROR"]
    assert len(errors) <= 1, errors
