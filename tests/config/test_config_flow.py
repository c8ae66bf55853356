import asyncio

from homeassistant.data_entry_flow import FlowResultType
from homeassistant.helpers import entity_registry as er
import pytest

from custom_components.marstek_balance.lib.venus.endpoint import parse_host
from simulator import Firmware
from tests.entity_source.test_flow import suggested
from tests.support.rig import DOMAIN, MINUTE, Battery


async def enter(hass, flow=None, step="network", **address):
    flow = flow or await hass.config_entries.flow.async_init(
        DOMAIN, context={"source": "user"}
    )
    if flow["type"] is FlowResultType.MENU:
        flow = await answer(hass, flow, next_step_id=step)
    return await answer(hass, flow, **address)


async def answer(hass, flow, **values):
    return await hass.config_entries.flow.async_configure(flow["flow_id"], values)


@pytest.mark.parametrize(
    ("model", "name"),
    [
        ("e_v1", "Venus E"),
        ("e_v2", "Venus E"),
        ("c", "Venus C"),
        ("e_v3", "Venus E v3"),
        ("a", "Venus A"),
        ("d", "Venus D"),
    ],
)
async def test_the_model_is_detected(rig, hass, model, name):
    venus = rig.venus(model, soc=61, mac="AA:BB:CC:00:11:22")
    server = await rig.serve(venus)
    flow = await enter(hass, host="127.0.0.1", port=server.port)
    entry = (await answer(hass, flow))["result"]
    assert (entry.title, entry.unique_id) == (f"Marstek {name}", "aabbcc001122")
    await asyncio.sleep(5)
    battery = Battery(hass, venus, server, entry)
    assert battery.number("state_of_charge") == pytest.approx(61, abs=1)
    assert (battery.writes, venus.stats.refused) == ([], 0)


@pytest.mark.parametrize(
    ("pasted", "host", "port"),
    [
        ("  192.0.2.7 ", "192.0.2.7", 502),
        ("192.000.002.007", "192.0.2.7", 502),
        ("192.0.2.7 : 8899", "192.0.2.7", 8899),
        ("Venus.Example.", "venus.example", 502),
        ("tcp://Venus.example:503", "venus.example", 503),
        ("HTTP://192.0.2.7/", "192.0.2.7", 502),
        ("2001:DB8:0::1", "2001:db8::1", 502),
        ("[2001:db8::1]:8899", "2001:db8::1", 8899),
        ("http://[fe80::1%eth0]/", "fe80::1%eth0", 502),
    ],
)
def test_a_pasted_host_is_understood(pasted, host, port):
    assert parse_host(pasted, 502) == (host, port)


@pytest.mark.parametrize(
    "pasted",
    [
        "",
        " ",
        "http://",
        "a b",
        "1.2.3",
        "1.2.3.999",
        "x:0",
        "x:70000",
        "x:y",
        "a..b",
        ":::",
    ],
)
async def test_what_is_no_host_is_refused(rig, hass, pasted):
    assert (await enter(hass, host=pasted))["errors"] == {"host": "invalid_host"}


async def test_a_pasted_address_sets_up_with_the_chosen_settings(rig, hass):
    server = await rig.serve(rig.venus())
    flow = await enter(hass, host=f" TCP://127.0.0.1:{server.port}/ ")
    chosen = {"bands": "factory_tolerance", "grid_power_entity": "sensor.grid"}
    done = await answer(hass, flow, name=" Garage ", **chosen)
    assert (done["title"], done["options"]) == ("Garage", chosen)
    assert (done["data"]["host"], done["data"]["port"]) == ("127.0.0.1", server.port)


async def test_a_second_client_is_named_as_the_cause(rig, hass):
    server = await rig.serve(rig.venus())
    _, other = await asyncio.open_connection("127.0.0.1", server.port)
    await asyncio.sleep(1)
    flow = await enter(hass, host="127.0.0.1", port=server.port)
    assert flow["errors"] == {"port": "busy"}
    other.close()
    await asyncio.sleep(1)
    flow = await enter(hass, flow, host="127.0.0.1", port=server.port)
    assert flow["step_id"] == "settings"


@pytest.mark.parametrize("error", [OSError(113, "No route"), TimeoutError()])
async def test_an_unreachable_host_is_told_apart(rig, hass, monkeypatch, error):
    async def fail(*args, **kwargs):
        raise error

    monkeypatch.setattr(hass.loop, "create_connection", fail)
    flow = await enter(hass, host="127.0.0.1")
    assert flow["errors"] == {"host": "cannot_connect"}


@pytest.mark.parametrize("unknown_unit", ["silence", "exception"])
async def test_a_wrong_unit_id_is_told_apart(rig, hass, unknown_unit):
    server = await rig.serve(rig.venus("c"), unknown_unit=unknown_unit)
    flow = await enter(hass, host="127.0.0.1", port=server.port, unit_id=9)
    assert flow["errors"] == {"unit_id": "wrong_unit_id"}


@pytest.mark.parametrize(
    ("reply", "error"),
    [
        (lambda ask: b"HTTP/1.1 400 Bad Request\r\n\r\n", "not_a_venus"),
        (lambda ask: ask[:4] + b"\0\3\1\x83\2", "not_a_venus"),
        (lambda ask: ask[:4] + b"\0\3\1\x63\2", "not_a_venus"),
        (
            lambda ask: (
                ask[:5]
                + bytes([3 + 2 * ask[11], 1, 3, 2 * ask[11]])
                + bytes(2 * ask[11])
            ),
            "not_a_venus",
        ),
        (lambda ask: ask[:4] + b"\0\3\1\x83\6", "busy"),
        (lambda ask: b"", "busy"),
    ],
    ids=["web", "refusal", "undecodable", "zeros", "busy", "hangs_up"],
)
async def test_another_device_is_told_apart(rig, hass, reply, error):
    async def serve(reader, writer):
        while (ask := await reader.read(12)) and (frame := reply(ask)):
            writer.write(frame)
        writer.close()

    async with await asyncio.start_server(serve, "127.0.0.1") as server:
        flow = await enter(
            hass, host="127.0.0.1", port=server.sockets[0].getsockname()[1]
        )
    assert flow["errors"] == {"port" if error == "busy" else "host": error}


async def test_an_unknown_name_asks_for_the_model_and_checks_it(rig, hass):
    server = await rig.serve(rig.venus("a", firmware=Firmware(device_name="X*1")))
    flow = await enter(hass, host="127.0.0.1", port=server.port)
    assert flow["description_placeholders"] == {"device": r"X\*1"}
    for wrong in ("c", "d"):
        flow = await answer(hass, flow, model=wrong)
        assert flow["errors"] == {"model": "wrong_model"}
        assert suggested(flow) == {"model": wrong}
    flow = await answer(hass, flow, model="a")
    assert (await answer(hass, flow))["title"] == "Marstek Venus A"


async def test_a_battery_is_set_up_once_and_a_second_gets_its_own_name(rig, hass):
    battery = await rig.battery(title="Marstek Venus E v3")
    flow = await enter(hass, host="127.0.0.1", port=battery.server.port)
    assert flow["reason"] == "already_configured"
    server = await rig.serve(rig.venus(mac="02000000a1b2"))
    flow = await enter(hass, host="127.0.0.1", port=server.port)
    form = await answer(hass, flow, name="marstek venus e v3", care="watch")
    assert form["errors"] == {"name": "name_taken"}
    kept = form["data_schema"]({})
    assert (kept["name"], kept["care"]) == ("marstek venus e v3", "watch")
    assert flow["data_schema"]({})["name"] == "Marstek Venus E v3 (A1B2)"
    assert (await answer(hass, flow, name=" "))["title"] == "Marstek Venus E v3 (A1B2)"


async def test_an_address_that_fails_stays_as_it_was_typed(rig, hass):
    server = await rig.serve(rig.venus("c"))
    typed = {"host": f"tcp://127.0.0.1:{server.port}", "port": 502, "unit_id": 9}
    assert suggested(await enter(hass, **typed)) == typed | {"transport": "tcp"}


async def test_a_battery_without_a_mac_is_known_by_its_address(rig, hass):
    server = await rig.serve(rig.venus("c", mac="000000000000"))
    flow = await enter(hass, host="127.0.0.1", port=server.port)
    entry = (await answer(hass, flow))["result"]
    assert entry.unique_id == f"127.0.0.1_{server.port}_1"


async def test_serial_sets_up_and_commands(rig, hass, clock):
    clock.patience_s = 0.02
    venus = rig.venus("c", soc=99.6, sun_w=1500)
    server = await rig.serve(venus)
    flow = await enter(hass, step="serial", device="/no/such/port")
    assert flow["errors"] == {"device": "cannot_open"}
    flow = await enter(hass, flow, device=await server.start_serial())
    battery = Battery(hass, venus, server, (await answer(hass, flow))["result"])
    await battery.until_status("tapering", within=MINUTE)
    await battery.unload()
    assert (battery.takes, venus.remote) == (1, False)


async def test_a_new_address_keeps_history_and_entity_ids(rig, hass):
    battery = await rig.charging(taper=False)
    await battery.until_readings(1)
    delta, entities = battery.state("cell_delta"), set(er.async_get(hass).entities)
    await battery.server.stop()
    moved = await rig.serve(battery.venus)
    flow = await battery.entry.start_reconfigure_flow(hass)
    flow = await enter(hass, flow, host="127.0.0.1", port=moved.port)
    assert flow["reason"] == "reconfigure_successful"
    await asyncio.sleep(MINUTE)
    assert (battery.state("cell_delta"), battery.status) == (delta, "monitoring")
    assert set(er.async_get(hass).entities) == entities


async def test_a_serial_battery_can_move_to_the_network(rig, hass):
    venus = rig.venus()
    server = await rig.serve(venus)
    entry = rig.entry(venus, server, transport="serial", device="/no/such/port").entry
    flow = await entry.start_reconfigure_flow(hass)
    flow = await enter(hass, flow, host="127.0.0.1", port=server.port, unit_id=9)
    assert flow["errors"] == {"unit_id": "wrong_unit_id"}
    flow = await enter(hass, flow, host="127.0.0.1", port=server.port)
    assert (flow["reason"], entry.data["transport"]) == (
        "reconfigure_successful",
        "tcp",
    )


@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize("device", ["socket://127.0.0.1:notaport", "nonsense://x", " "])
async def test_a_malformed_serial_address_is_a_clear_error(rig, hass, device, shared):
    flows = hass.config_entries.flow
    flow = await flows.async_init(DOMAIN, context={"source": "user"})
    await flows.async_configure(flow["flow_id"], {"next_step_id": "serial"})
    address = {"device": device, "shared_connection": shared}
    flow = await flows.async_configure(flow["flow_id"], address)
    assert flow["errors"] == {"device": "cannot_open"}
