import asyncio
from random import Random
import socket

import pytest

from tests.support.client import (
    ON,
    Client,
    Controller,
    RefusedError,
    free_port,
    with_gateway,
)
from tests.support.rig import MINUTE, until


async def test_the_gateway_is_off_until_it_has_a_port_and_then_on_loopback(rig):
    battery = await rig.battery()
    assert battery.entry.runtime_data.gateway is None
    await battery.set_options("gateway", gateway_port=free_port())
    assert await (await Client.of(rig, battery)).read(32104) == [50]
    (listener,) = battery.entry.runtime_data.gateway.server._listener.sockets
    assert listener.getsockname()[0] == "127.0.0.1"
    await battery.set_options("gateway")
    assert battery.entry.runtime_data.gateway is None


@pytest.mark.parametrize(
    ("values", "error"),
    [
        ({"gateway_host": "0.0.0.0"}, "clients_needed"),
        ({"gateway_host": "evcc.local"}, "invalid_listen_address"),
        ({"gateway_clients": "127.0.0.1, evcc"}, "invalid_client"),
        ({"gateway_clients": "0.0.0.0/0"}, "invalid_client"),
        ({}, "port_taken"),
    ],
)
async def test_unsafe_options_are_refused(rig, values, error):
    port = (await with_gateway(rig)).entry.options["gateway_port"]
    battery = await rig.battery()
    form = await battery.set_options("gateway", gateway_port=port, **values)
    assert (list(form["errors"].values()), battery.entry.options) == ([error], {})


async def test_only_listed_clients_may_connect(rig):
    battery = await with_gateway(
        rig, options={"gateway_clients": "127.0.0.2; 127.0.1.0/24"}
    )
    for source in ("127.0.0.2", "127.0.1.9"):
        assert await (await Client.of(rig, battery, source)).read(32104) == [50]
    stranger = await Client.of(rig, battery)
    async with asyncio.timeout(0.1):
        assert await stranger.hung_up()


async def test_read_only_refuses_every_write(rig):
    battery = await with_gateway(rig, options={"gateway_read_only": True})
    client = await Client.of(rig, battery)
    for address, value in ((42000, ON), (44002, 800)):
        with pytest.raises(RefusedError, match="1"):
            await client.write(address, value)
    await asyncio.sleep(MINUTE)
    assert (await client.read(32104), battery.writes) == ([50], [])


async def test_a_ninth_client_is_refused_at_once(rig):
    battery = await with_gateway(rig)
    for _ in range(8):
        await (await Client.of(rig, battery)).read(32104)
    async with asyncio.timeout(0.1):
        assert await (await Client.of(rig, battery)).hung_up()


async def test_a_client_that_asks_too_fast_is_refused_and_then_dropped(rig):
    battery = await with_gateway(rig)
    client, answers = await Client.of(rig, battery), []
    with pytest.raises((ConnectionError, EOFError)):  # noqa: PT012
        while True:
            try:
                answers.append(len(await client.read(42000)))
            except RefusedError as refusal:
                answers.append(refusal.code)
    assert answers == [1] * 200 + [6] * 200


async def test_a_busy_port_is_a_repair_issue_that_mends_itself(rig):
    with socket.create_server(("127.0.0.1", 0)) as other:
        battery = await rig.battery(options={"gateway_port": other.getsockname()[1]})
        assert (battery.status, battery.issues) == ("monitoring", {"gateway_port_busy"})
    await until(lambda: not battery.issues, 2 * MINUTE)
    assert await (await Client.of(rig, battery)).read(32104) == [50]


def garbage(random):
    """Return noise, half a frame, or a frame with noise in it."""
    body = random.randbytes(random.randrange(1, 300))
    pdu = (
        bytes([random.choice([3, 6, 16, random.randrange(256)])])
        + body[: random.choice([4, 252])]
    )
    whole = b"\0\1\0\0\0" + bytes([len(pdu) + 1, 1]) + pdu
    return random.choice([body, whole, whole[: random.randrange(1, len(whole))], b""])


@pytest.mark.parametrize("seed", range(3))
async def test_garbage_half_frames_and_idlers_harm_no_one(rig, caplog, seed):
    battery, random = await with_gateway(rig), Random(seed)
    controller = Controller(rig.hass, await Client.of(rig, battery), -900)
    await asyncio.sleep(5)
    for turn in range(200):
        (await Client.of(rig, battery)).writer.write(garbage(random))
        await asyncio.sleep(random.random() * 3)
        assert battery.venus.setpoint_w == -900
        if turn % 20 == 19:
            newcomer = await Client.of(rig, battery)
            assert await newcomer.read(35100) == [3]
            newcomer.close()
    controller.stop()
    assert (battery.takes, battery.venus.stats.refused) == (1, 0)
    assert battery.venus.stats.eeprom_writes == 0
    assert not [record for record in caplog.records if record.levelname == "ERROR"]


async def test_half_a_frame_and_an_idle_connection_are_closed(rig, hass):
    battery = await with_gateway(rig)
    half, idle = await Client.of(rig, battery), await Client.of(rig, battery)
    half.writer.write(b"\0\1\0")
    for client, after_s in ((half, 5), (idle, 295)):
        started = hass.loop.time()
        await client.hung_up()
        assert hass.loop.time() - started == pytest.approx(after_s, abs=1)
