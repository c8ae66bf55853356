"""The server, seen through raw sockets on loopback."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
import os
from pathlib import Path
import re
import signal
import struct
import sys

import pytest

from simulator import Firmware, Latency, Server, Venus
from simulator.cli import main

from .bench import measurements

pytestmark = pytest.mark.usefixtures("socket_enabled")

# Unit 1 is asked for register 32104, and answers 50.
RTU_REQUEST = bytes.fromhex("01037d6800011dba")
RTU_REPLY = bytes.fromhex("01030200323991")


class Client:
    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter):
        self.reader, self.writer = reader, writer

    def send(self, address: int, count: int = 1, *, tid: int = 1, unit: int = 1):
        self.writer.write(struct.pack(">HHHBBHH", tid, 0, 6, unit, 3, address, count))

    async def reply(self) -> tuple[int, int]:
        """Return the transaction id and value of a one-register reply."""
        return struct.unpack(">H7xH", await self.reader.readexactly(11))


@asynccontextmanager
async def connect(port: int) -> AsyncIterator[Client]:
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    try:
        yield Client(reader, writer)
    finally:
        writer.close()


@asynccontextmanager
async def serve(units, **options) -> AsyncIterator[tuple[Server, Client]]:
    server = Server(units, **{"latency": Latency(0), **options})
    await server.start()
    try:
        async with connect(server.port) as client:
            await settle()
            yield server, client
    finally:
        await server.stop()


async def settle() -> None:
    for _ in range(10):
        await asyncio.sleep(0)


async def is_refused(server: Server) -> bool:
    try:
        async with connect(server.port):
            return False
    except ConnectionRefusedError:
        return True


async def test_raw_frames_equal_those_of_a_real_venus_d() -> None:
    rows = measurements("venus_d_tcp_frames.csv")
    async with serve(Venus("d")) as (_, client):
        for row in rows:
            expected = bytes.fromhex(row["response_hex"])
            address, count = map(int, re.findall(r"\d+", row["request"]))
            client.send(address, count, tid=int.from_bytes(expected[:2]))
            assert await client.reader.read(100) == expected


@pytest.mark.parametrize(
    ("model", "malformed", "length"), [("a", True, 4), ("a", False, 3), ("c", True, 3)]
)
async def test_only_g3_overstates_an_exception(model, malformed, length) -> None:
    venus = Venus(model, firmware=Firmware(malformed_exceptions=malformed))
    async with serve(venus) as (_, client):
        client.send(35003)
        assert await client.reader.read(100) == bytes(
            (0, 1, 0, 0, 0, length, 1, 131, 2)
        )


async def test_a_second_client_is_refused_until_the_first_leaves() -> None:
    async with serve(Venus("e_v3")) as (server, client):
        assert await is_refused(server)
        client.writer.close()
        await settle()
        assert (server.clients, server.connections) == (0, 1)
        assert not await is_refused(server)


async def test_units_share_a_port_and_an_unknown_one_is_silent() -> None:
    async with serve({1: Venus("c", soc=20), 2: Venus("c", soc=70)}) as (_, client):
        for unit in (3, 2, 1):
            client.send(32104, tid=unit, unit=unit)
        assert [await client.reply(), await client.reply()] == [(2, 70), (1, 20)]


async def test_a_gateway_can_report_an_unknown_unit() -> None:
    async with serve(Venus("c"), unknown_unit="exception") as (_, client):
        client.send(32104, unit=9)
        assert (await client.reader.read(100))[-2:] == b"\x83\x0b"


async def test_32103_alone_kills_the_connection() -> None:
    async with serve(Venus("d")) as (_, client):
        client.send(32103)
        assert await client.reader.read(100) == b""


async def test_a_silent_port_drops_requests() -> None:
    async with serve(Venus("d")) as (server, client):
        server.faults.silent = True
        client.send(32104, tid=1)
        await settle()
        server.faults.silent = False
        client.send(32104, tid=2)
        assert await client.reply() == (2, 50)


async def test_a_stall_holds_replies_and_keeps_their_order(monkeypatch) -> None:
    loop = asyncio.get_running_loop()
    now = loop.time()
    monkeypatch.setattr(loop, "time", lambda: now)
    async with serve(Venus("d")) as (server, client):
        server.faults.stall_every_s = 300
        now += 301
        client.send(32104, tid=1)
        client.send(32105, tid=2)
        first = asyncio.create_task(client.reply())
        await settle()
        assert not first.done()
        now += 3.6
        assert [await first, await client.reply()] == [(1, 50), (2, 2560)]


@pytest.mark.parametrize(("variant", "tid"), [("stale", 1), ("current", 2)])
async def test_one_behind_lasts_until_a_reconnect(variant, tid: int) -> None:
    async with serve(Venus("c")) as (server, client):
        server.faults.one_behind, server.faults.one_behind_id = True, variant
        client.send(32104, tid=1)
        client.send(32105, tid=2)
        assert await client.reply() == (tid, 50)
        server.drop_clients()
        async with connect(server.port) as again:
            again.send(32105, tid=3)
            assert await again.reply() == (3, 2560)


async def test_a_pulled_cable_and_a_reboot_take_the_port_down() -> None:
    venus = Venus("e_v3")
    async with serve(venus) as (server, client):
        await server.set_reachable(False)
        assert await client.reader.read(100) == b""
        assert await is_refused(server)
        await server.set_reachable(True)
        assert not await is_refused(server)
        await settle()
        venus.reboot()
        assert await is_refused(server)


async def test_rtu_survives_a_bad_checksum_and_split_frames() -> None:
    async with serve(Venus("c"), framing="rtu") as (_, client):
        for part in (RTU_REQUEST[:-1] + b"\0", RTU_REQUEST[:3], RTU_REQUEST[3:]):
            client.writer.write(part)
            await settle()
        assert await client.reader.read(100) == RTU_REPLY


async def test_rtu_is_served_on_a_pseudo_terminal() -> None:
    server = Server(Venus("e_v2"))
    port = os.open(await server.start_serial(), os.O_RDWR | os.O_NOCTTY)
    try:
        os.write(port, RTU_REQUEST)
        loop = asyncio.get_running_loop()
        assert await loop.run_in_executor(None, os.read, port, 100) == RTU_REPLY
    finally:
        os.close(port)
        await server.stop()


async def test_the_command_line_serves_a_battery() -> None:
    process = await asyncio.create_subprocess_exec(
        *(sys.executable, "-m", "simulator", "--port", "0", "--soc", "77"),
        cwd=Path(__file__).parents[2],
        stdout=asyncio.subprocess.PIPE,
    )
    try:
        port = int(re.findall(rb":(\d+)", await process.stdout.readline())[0])
        async with connect(port) as client:
            client.send(32104)
            assert await client.reply() == (1, 77)
    finally:
        process.send_signal(signal.SIGTERM)
        await process.communicate()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--packs 2", "e_v3 has one pack"),
        ("--soc 101", "soc must be from 0 to 100"),
        ("--model d --packs 3 --soc 10 20", "one for each pack"),
        ("--mac 12", "12 hexadecimal digits"),
        ("--sun nan", "invalid number"),
        ("--pv 100", "only the Venus A and D"),
        ("--port 70000", "port must be"),
    ],
)
def test_bad_flags_are_explained(flags: str, message: str, capsys) -> None:
    with pytest.raises(SystemExit):
        main(flags.split())
    assert message in capsys.readouterr().err


async def test_a_host_that_is_not_loopback_is_refused() -> None:
    with pytest.raises(ValueError, match="loopback only"):
        await Server(Venus("d")).start("not a loopback address")
