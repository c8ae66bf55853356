"""A bare Modbus TCP client, and a battery with its gateway on."""

import asyncio
from contextlib import suppress
import secrets
import socket
import struct

ON, OFF = 0x55AA, 0x55BB
# Under the ports that the system hands out. While a gateway is down, a client could be
# given its port, and would then connect to itself.
PORTS = range(20000, 32000)


class RefusedError(Exception):
    @property
    def code(self):
        return self.args[0]


def free_port():
    while True:
        port = secrets.choice(PORTS)
        with suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port


async def with_gateway(rig, model="e_v3", *, options=None, **kwargs):
    options = {"gateway_port": free_port(), **(options or {})}
    return await rig.battery(model, options=options, **kwargs)


class Client:
    def __init__(self, reader, writer):
        self.reader, self.writer = reader, writer
        self.unit = 1
        self._transaction = 0

    @classmethod
    async def at(cls, port, source):
        local = (source, 0)
        return cls(*await asyncio.open_connection("127.0.0.1", port, local_addr=local))

    @classmethod
    async def of(cls, rig, battery, source="127.0.0.1"):
        client = await cls.at(battery.entry.options["gateway_port"], source)
        rig.clients.append(client)
        return client

    def close(self):
        self.writer.transport.abort()

    async def hung_up(self):
        with suppress(ConnectionError):
            await self.reader.read()
        return True

    async def ask(self, pdu):
        self._transaction = sent = (self._transaction + 1) % 0x10000
        self.writer.write(struct.pack(">HHHB", sent, 0, len(pdu) + 1, self.unit) + pdu)
        *echo, length, unit = struct.unpack(">HHHB", await self.reader.readexactly(7))
        reply = await self.reader.readexactly(length - 1)
        assert (*echo, unit, reply[0] & 0x7F) == (sent, 0, self.unit, pdu[0] & 0x7F)
        if reply[0] & 0x80:
            assert len(reply) == 2
            raise RefusedError(reply[1])
        return reply

    async def read(self, address, count=1):
        reply = await self.ask(struct.pack(">BHH", 3, address, count))
        return list(struct.unpack(f">{count}H", reply[2:]))

    async def write(self, address, value):
        pdu = struct.pack(">BHH", 6, address, value)
        assert await self.ask(pdu) == pdu

    async def write_many(self, address, *values):
        count = len(values)
        pdu = struct.pack(f">BHHB{count}H", 16, address, count, 2 * count, *values)
        assert await self.ask(pdu) == pdu[:5]

    async def command(self, power_w):
        await self.write(42000, ON)
        if power_w:
            await self.write(42020 if power_w > 0 else 42021, abs(power_w))
        await self.write(42010, 0 if not power_w else 1 if power_w > 0 else 2)


class Controller:
    """Repeats its wish every 5 s, and checks that it reads back what it wrote."""

    def __init__(self, hass, client, power_w):
        self.power_w = power_w
        self.task = hass.async_create_background_task(self._run(client), "controller")

    async def _run(self, client):
        while True:
            await client.command(power_w := self.power_w)
            await asyncio.sleep(5)
            assert await client.read(42000) == [ON]
            if power_w > 0:
                assert await client.read(42020) == [power_w]

    def stop(self):
        assert not self.task.done(), self.task.exception()
        self.task.cancel()
