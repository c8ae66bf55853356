"""The listening socket: who may connect, and what one client can cost."""

import asyncio
from collections.abc import Container
from contextlib import suppress
from dataclasses import dataclass
import ipaddress as ip
import logging
import re

from modbus_connection import (
    GatewayPathUnavailableError,
    GatewayTargetError,
    ModbusError,
    ModbusExceptionError,
    ModbusProtocolError,
    ServerDeviceBusyError,
)

from . import frames
from .handler import Client, RequestHandler

_LOGGER = logging.getLogger(__name__)

MOST_CLIENTS = 8
REQUESTS_A_SECOND = 20
BURST = 200
IDLE_S = 300
# For the rest of a frame to arrive, and for a client to take its reply.
FRAME_S = 5
# A little longer than the link waits for a battery that stalls.
ANSWER_S = 10

type Network = ip.IPv4Network | ip.IPv6Network


@dataclass(frozen=True, slots=True, kw_only=True)
class Access:
    """Where the gateway listens, and for whom. Modbus has no login, only addresses."""

    port: int
    host: str
    clients: tuple[Network, ...]

    def admits(self, peer: str) -> bool:
        """Return whether a client may connect. Without a list, only this computer."""
        address = peer_address(peer)
        if not self.clients:
            return address.is_loopback
        return any(address in network for network in self.clients)


def peer_address(peer: str) -> ip.IPv4Address | ip.IPv6Address:
    """Return a client's address, the same on an IPv4 and on an IPv6 socket."""
    address = ip.ip_address(peer.partition("%")[0])
    mapped = address.ipv4_mapped if isinstance(address, ip.IPv6Address) else None
    return mapped or address


def parse_listen_address(text: str) -> ip.IPv4Address | ip.IPv6Address:
    """Read an IP address, or raise ValueError."""
    return ip.ip_address(text.strip(" []"))


def parse_clients(text: str) -> tuple[Network, ...]:
    """Read a list of addresses and networks. The ValueError holds the one at fault."""
    networks = []
    for part in filter(None, re.split(r"[\s,;]+", text)):
        try:
            network = ip.ip_network(part, strict=False)
        except ValueError:
            raise ValueError(part) from None
        if not network.prefixlen:
            raise ValueError(part)
        networks.append(network)
    return tuple(networks)


@dataclass(slots=True)
class _Session:
    task: asyncio.Task[object]
    counted_at: float
    allowance: float = BURST
    has_spoken: bool = False


class Server:
    """A Modbus TCP server for one battery."""

    def __init__(
        self, access: Access, handler: RequestHandler, unit_ids: Container[int]
    ) -> None:
        self._access = access
        self._handler = handler
        self._unit_ids = unit_ids
        self._now = asyncio.get_running_loop().time
        self._listener: asyncio.Server | None = None
        self._sessions: dict[Client, _Session] = {}

    @property
    def clients(self) -> int:
        """How many are connected."""
        return len(self._sessions)

    async def start(self) -> None:
        """Listen, or raise OSError."""
        self._listener = await asyncio.start_server(
            self._on_connection, self._access.host, self._access.port
        )

    async def stop(self) -> None:
        """Hang up on everyone."""
        listener, self._listener = self._listener, None
        tasks = [session.task for session in self._sessions.values()]
        if listener:
            listener.close()
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    async def _on_connection(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> None:
        peer, task = writer.get_extra_info("peername"), asyncio.current_task()
        client = Client(str(peer_address(peer[0])) if peer else "")
        try:
            if task and peer and self._admit(peer[0]):
                session = self._sessions[client] = _Session(task, self._now())
                with suppress(
                    OSError, EOFError, ModbusProtocolError, asyncio.CancelledError
                ):
                    while True:
                        await self._serve(client, session, reader, writer)
        finally:
            self._sessions.pop(client, None)
            writer.transport.abort()

    def _admit(self, peer: str) -> bool:
        if self._listener is None or not self._access.admits(peer):
            _LOGGER.debug("The gateway refuses a client that is not on its list")
            return False
        if len(self._sessions) < MOST_CLIENTS:
            return True
        # A connection that has never sent a request gives way to the new one.
        for client, session in self._sessions.items():
            if not session.has_spoken:
                self._sessions.pop(client).task.cancel()
                return True
        _LOGGER.debug("The gateway refuses a client: it has %d", MOST_CLIENTS)
        return False

    async def _serve(
        self,
        client: Client,
        session: _Session,
        reader: asyncio.StreamReader,
        writer: asyncio.StreamWriter,
    ) -> None:
        async with asyncio.timeout(IDLE_S):
            first = await reader.readexactly(1)
        async with asyncio.timeout(FRAME_S):
            header = frames.parse_header(
                first + await reader.readexactly(frames.HEADER.size - 1)
            )
            pdu = await reader.readexactly(header.length)
        self._handler.heard_from(client)
        try:
            self._count(session)
            reply = await self._answer(client, header, pdu)
            session.has_spoken = True
        except ModbusExceptionError as err:
            reply = frames.exception_reply(
                pdu, err.exception_code or GatewayTargetError.code
            )
        writer.write(frames.frame(header, reply))
        async with asyncio.timeout(FRAME_S):
            await writer.drain()
        # Frames that are already buffered would never let the event loop run.
        await asyncio.sleep(0)

    def _count(self, session: _Session) -> None:
        earned = (self._now() - session.counted_at) * REQUESTS_A_SECOND
        session.counted_at = self._now()
        session.allowance = min(session.allowance + earned, BURST) - 1
        if session.allowance < -BURST:
            raise ModbusProtocolError("the client floods the gateway")
        if session.allowance < 0:
            raise ServerDeviceBusyError

    async def _answer(self, client: Client, header: frames.Header, pdu: bytes) -> bytes:
        if header.unit not in self._unit_ids:
            raise GatewayPathUnavailableError
        request = frames.parse_request(pdu)
        try:
            async with asyncio.timeout(ANSWER_S):
                if isinstance(request, frames.Read):
                    return frames.read_reply(
                        await self._handler.read(client, request.addresses)
                    )
                await self._handler.write(client, request.values)
        except ModbusExceptionError:
            raise
        except (ModbusError, TimeoutError) as err:
            raise GatewayTargetError from err
        return frames.write_reply(pdu)
