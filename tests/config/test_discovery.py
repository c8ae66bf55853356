import asyncio
from unittest.mock import patch

from homeassistant.helpers.service_info.dhcp import DhcpServiceInfo
import pytest
from pytest_homeassistant_custom_component.common import MockConfigEntry

from custom_components.marstek_balance.lib.venus.connection import VenusConnection
from simulator import Firmware
from tests.support.rig import DOMAIN, MINUTE


async def discover(hass, port):
    info = DhcpServiceInfo("127.0.0.1", "ch395", "020000000099")
    with patch("custom_components.marstek_balance.config.discovery.DEFAULT_PORT", port):
        flows = hass.config_entries.flow
        return await flows.async_init(DOMAIN, context={"source": "dhcp"}, data=info)


async def test_a_venus_is_offered_and_its_connection_left_free(rig, hass):
    venus = rig.venus("d")
    server = await rig.serve(venus)
    flow = await discover(hass, server.port)
    (offered,) = hass.config_entries.flow.async_progress()
    assert offered["context"]["title_placeholders"] == {"name": "Marstek Venus D"}
    requests = venus.stats.requests
    await asyncio.sleep(MINUTE)
    assert (venus.stats.requests, venus.stats.writes) == (requests, [])
    flow = await hass.config_entries.flow.async_configure(flow["flow_id"], {})
    assert (flow["result"].unique_id, flow["data"]["model"]) == (venus.mac, "d")


@pytest.mark.parametrize("other", ["name", "silent", "no_mac"])
async def test_another_device_with_the_same_chip_is_not_offered(rig, hass, other):
    venus = rig.venus(
        firmware=Firmware(device_name="PLC-7" if other == "name" else None)
    )
    if other == "no_mac":
        venus.faults.register_overrides = dict.fromkeys(range(30304, 30310), 0)
    server = await rig.serve(venus)
    server.faults.silent = other == "silent"
    assert (await discover(hass, server.port))["reason"] == "not_confirmed"


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost"])
async def test_a_battery_that_is_set_up_is_not_even_looked_at(rig, hass, host):
    venus = rig.venus()
    server = await rig.serve(venus)
    rig.entry(venus, server, host=host)
    assert (await discover(hass, server.port))["type"] == "abort"
    assert server.connections == 0


@pytest.mark.parametrize("loaded", [True, False])
async def test_a_changed_address_is_followed(rig, hass, monkeypatch, loaded):
    venus, really_open = rig.venus(), VenusConnection._open

    async def open_unless_old(connection, wire):
        if connection._endpoint.address != "127.0.0.1":
            raise OSError("no route to host")
        await really_open(connection, wire)

    monkeypatch.setattr(VenusConnection, "_open", open_unless_old)
    battery = rig.entry(venus, await rig.serve(venus), host="127.0.0.2")
    if loaded:
        await battery.start()
    assert (await discover(hass, battery.server.port))["reason"] == "already_configured"
    assert battery.entry.data["host"] == "127.0.0.1"
    if loaded:
        await battery.until_status("monitoring", MINUTE)


async def test_a_battery_that_is_still_starting_is_offered_once(rig, hass):
    server = await rig.serve(rig.venus())
    await server.set_reachable(False)
    first = hass.async_create_background_task(discover(hass, server.port), "discovery")
    await asyncio.sleep(30)
    await server.set_reachable(True)
    assert (await first)["step_id"] == "settings"
    again = await discover(hass, server.port)
    offers = hass.config_entries.flow.async_progress()
    assert [offer["flow_id"] for offer in offers] == [again["flow_id"]]


async def test_a_battery_on_rs485_stays_there(rig, hass):
    venus = rig.venus()
    entry = rig.entry(
        venus, await rig.serve(venus), host="127.0.0.2", transport="rtu_over_tcp"
    ).entry
    await discover(hass, entry.data["port"])
    assert entry.data["host"] == "127.0.0.2"


async def test_an_ignored_battery_is_not_offered_again(rig, hass):
    venus = rig.venus()
    MockConfigEntry(domain=DOMAIN, source="ignore", unique_id=venus.mac).add_to_hass(
        hass
    )
    flow = await discover(hass, (await rig.serve(venus)).port)
    assert flow["reason"] == "already_configured"
