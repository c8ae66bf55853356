import asyncio
import logging

from homeassistant.core import callback
from modbus_connection import IllegalDataAddressError
import pytest

from custom_components.marstek_balance.runtime.sources import async_get_link
from simulator import Firmware
from tests.support.rig import HOUR, MINUTE, MODELS, until

WATCHED = [*((model, 1) for model in MODELS), ("a", 6), ("d", 7)]


def record_states(hass):
    states = []
    hass.bus.async_listen(
        "state_changed", callback(lambda event: states.append(event.data["new_state"]))
    )
    return states


async def watch_plateau(rig, model, packs, sun_w):
    """Return a battery, and an hour's requests and state changes."""
    battery = await rig.battery(model, packs=packs, soc=15 if sun_w else 80)
    battery.venus.sun_w = lambda t: min(sun_w, 1700 if packs == 1 else 2500) - t % 97
    battery.venus.house_w = lambda t: 200 + t % 53
    await asyncio.sleep(MINUTE)
    states, before = record_states(rig.hass), battery.venus.stats.requests
    await asyncio.sleep(HOUR)
    return battery, battery.venus.stats.requests - before, len(states)


@pytest.mark.parametrize(("model", "packs"), WATCHED)
@pytest.mark.parametrize("sun_w", [0, 2500])
async def test_watching_the_plateau_stays_within_budget(rig, model, packs, sun_w):
    battery, requests, changes = await watch_plateau(rig, model, packs, sun_w)
    assert requests <= (550 if model == "e_v3" else 800)
    assert 100 < changes <= 1600
    assert (battery.writes, battery.venus.stats.refused) == ([], 0)


async def test_two_batteries_on_two_ports_do_not_affect_each_other(rig):
    first, second = await rig.charging("c"), await rig.battery("d")
    second.server.faults.silent = True
    await first.until_readings(1)
    assert (second.status, second.writes) == ("unreachable", [])
    assert second.state("cell_delta") == "unknown"


async def test_two_units_on_one_port_share_one_connection(rig):
    venuses = {1: rig.venus("e_v2", soc=30), 2: rig.venus("c", soc=97.5, sun_w=2000)}
    server = await rig.serve(venuses)
    first, second = (rig.entry(venuses[unit], server, unit_id=unit) for unit in (1, 2))
    await first.start()
    await second.until_readings(1)
    assert first.number("state_of_charge") == pytest.approx(30, abs=1)
    await second.unload()
    await asyncio.sleep(2 * MINUTE)
    assert (server.connections, first.status, first.writes) == (1, "monitoring", [])


async def test_stalls_harm_neither_entities_nor_the_reading(rig, hass):
    battery = await rig.charging("c")
    battery.server.faults.stall_every_s = 50
    states = record_states(hass)
    await battery.until_readings(1)
    assert battery.attributes("cell_delta")["kind"] == "taper"
    assert battery.server.connections == 1
    assert not [state for state in states if state.state == "unavailable"]


@pytest.mark.parametrize(
    ("model", "framing", "transaction_id"),
    [("e_v2", "tcp", "stale"), ("d", "tcp", "current"), ("e_v2", "rtu", "stale")],
)
async def test_replies_one_behind_land_in_no_field(
    rig, hass, model, framing, transaction_id
):
    venus = rig.venus(model, soc=60)
    server = await rig.serve(venus, framing=framing)
    transport = "tcp" if framing == "tcp" else "rtu_over_tcp"
    battery = rig.entry(venus, server, transport=transport)
    await battery.start()
    await asyncio.sleep(MINUTE)
    states = record_states(hass)
    server.faults.one_behind_id = transaction_id
    for _ in range(12):
        server.faults.one_behind = True
        await asyncio.sleep(90.17)
    assert server.connections > 10
    for state in states:
        assert state.state not in ("unavailable", "unknown", "standing_aside")
        if state.entity_id.endswith("cell_voltage"):
            assert float(state.state) == pytest.approx(
                battery.pack.max_mv / 1000, abs=0.02
            )


async def test_silence_is_backed_off_from_and_logged_once_each_way(rig, caplog):
    battery = await rig.battery()
    caplog.set_level(logging.INFO)
    caplog.clear()
    battery.server.faults.silent = True
    await asyncio.sleep(10 * MINUTE)
    assert battery.state("state_of_charge") == "unavailable"
    assert battery.server.connections < 20
    await until(lambda: battery.server.clients == 0, 15)
    battery.server.faults.silent = False
    await battery.until_status("monitoring", within=90)
    assert caplog.messages == [
        "Venus is unreachable: no reply",
        "Venus is reachable again",
    ]


async def test_a_short_network_reset_goes_unnoticed(rig, hass):
    battery = await rig.tapering()
    states = record_states(hass)
    await battery.server.set_reachable(False)
    await asyncio.sleep(3)
    await battery.server.set_reachable(True)
    await asyncio.sleep(MINUTE)
    assert (battery.status, battery.takes) == ("tapering", 1)
    assert not [state for state in states if state.state == "unavailable"]


@pytest.mark.parametrize("malformed", [True, False])
async def test_an_exception_frame_is_understood_at_once(rig, hass, malformed):
    battery = await rig.battery(firmware=Firmware(malformed_exceptions=malformed))
    link = async_get_link(hass, battery.entry.data)
    started = hass.loop.time()
    with pytest.raises(IllegalDataAddressError):
        await link.read(1, 35000, 12)
    assert await link.read(1, 35110, 1) == [576]
    assert hass.loop.time() - started < 1
    assert battery.server.connections == 1


async def test_a_write_goes_ahead_of_waiting_reads(rig, hass):
    battery = await rig.battery()
    link = async_get_link(hass, battery.entry.data)
    *reads, _ = await asyncio.gather(
        *(link.read(1, 42020, 1) for _ in range(4)), link.write(1, 42020, 77)
    )
    assert reads == [[0], [77], [77], [77]]


@pytest.mark.parametrize("model", ["c", "e_v3"])
async def test_rtu_over_tcp_gives_a_reading(rig, model):
    venus = rig.venus(model, soc=99, sun_w=1000)
    server = await rig.serve(venus, framing="rtu")
    battery = rig.entry(venus, server, transport="rtu_over_tcp")
    await battery.start()
    await battery.until_readings(1)
    assert (battery.takes, venus.remote) == (1, False)


async def test_another_battery_at_the_address_is_neither_read_nor_commanded(rig):
    battery = await rig.battery()
    stranger = rig.venus(soc=98, sun_w=2500)
    await battery.server.stop()
    server = await rig.serve(stranger, port=battery.server.port)
    await asyncio.sleep(10 * MINUTE)
    assert server.connections > 0
    assert (battery.status, battery.issues) == ("unreachable", {"wrong_battery"})
    assert stranger.stats.writes == []


@pytest.mark.parametrize("turns_later", [0, 1])
async def test_a_cancelled_request_gives_its_turn_to_the_next(rig, hass, turns_later):
    venus = rig.venus()
    link = async_get_link(hass, rig.entry(venus, await rig.serve(venus)).entry.data)
    async with link.in_use():
        first, second, third = (
            asyncio.create_task(link.write(1, 42020, watts)) for watts in (1, 2, 3)
        )
        await (first if turns_later else asyncio.sleep(0))
        second.cancel()
        await third
    assert [write.value for write in venus.stats.writes] == [1, 3]


async def test_a_device_that_stops_giving_its_mac_gets_no_command(rig):
    battery = await rig.charging()
    battery.venus.faults.register_overrides = dict.fromkeys(range(30304, 30310), 0)
    await battery.reload()
    await until(lambda: battery.pack.full, HOUR)
    assert (battery.state("state_of_charge"), battery.writes) == ("unavailable", [])
