"""The Modbus server in front of one or more batteries."""

import asyncio
from collections.abc import Callable, Mapping
import socket
from typing import Literal, cast

from .framing import FRAMINGS, Framing
from .link import G2_LATENCY, G3_LATENCY, Bus, Latency, Link
from .listener import Listener
from .serial_port import SerialPort
from .venus import Venus

REBOOT_CHECK_S = 1.0


class _Connection(asyncio.Protocol):
    """One accepted TCP client."""

    def __init__(
        self, bus: Bus, framing: Framing, on_lost: Callable[[_Connection], None]
    ) -> None:
        self._link = Link(bus, framing, self._send, self.drop)
        self._on_lost = on_lost
        self._transport: asyncio.Transport | None = None
        self._dropped = False

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        if self._dropped:
            self._transport.abort()

    def data_received(self, data: bytes) -> None:
        self._link.receive(data)

    def eof_received(self) -> None:
        # Free the slot now, for a client that reconnects without a pause.
        self.connection_lost(None)

    def connection_lost(self, exc: Exception | None) -> None:
        self._link.close()
        self._on_lost(self)

    def drop(self) -> None:
        self._dropped = True
        if self._transport:
            self._transport.abort()
        self.connection_lost(None)

    def _send(self, data: bytes) -> None:
        if self._transport:
            self._transport.write(data)


class Server:
    """A battery's own LAN port, or a gateway with batteries behind it.

    It is a gateway when it has a G2 battery, several batteries or RTU framing,
    unless `gateway` says otherwise. While `max_clients` are connected it does
    not listen, so one more is refused.
    """

    def __init__(
        self,
        units: Venus | Mapping[int, Venus],
        *,
        framing: Literal["tcp", "rtu"] = "tcp",
        max_clients: int = 1,
        unknown_unit: Literal["silence", "exception"] = "silence",
        gateway: bool | None = None,
        latency: Latency | None = None,
    ) -> None:
        self.units = {1: units} if isinstance(units, Venus) else dict(units)
        all_g3 = all(venus.build.model.g3 for venus in self.units.values())
        if gateway is None:
            gateway = not all_g3 or len(self.units) > 1 or framing == "rtu"
        self._bus = Bus(
            self.units,
            gateway,
            latency or (G3_LATENCY if all_g3 else G2_LATENCY),
            answers_unknown_unit=unknown_unit == "exception",
        )
        self.faults = self._bus.faults
        self.port = 0
        self.connections = 0
        self._framing = FRAMINGS[framing]
        self._max_clients = max_clients
        self._reachable = True
        self._listener: Listener | None = None
        self._serial_ports: list[SerialPort] = []
        self._open: set[_Connection] = set()
        self._opening: set[asyncio.Task[object]] = set()
        self._reboot_timer: asyncio.TimerHandle | None = None

    @property
    def clients(self) -> int:
        """Return the number of open connections."""
        return len(self._open)

    async def start(self, host: str = "127.0.0.1", port: int = 0) -> None:
        """Listen on a loopback address; port 0 picks a free one."""
        if self._listener:
            raise RuntimeError("the server is already running")
        self._listener = Listener(host, port, self._accept)
        self.port = self._listener.port
        self._bus.started_at = asyncio.get_running_loop().time()
        for venus in self.units.values():
            venus.reboot_listeners.append(self._follow_reboot)
        self._follow_reboot()

    async def start_serial(self) -> str:
        """Serve RTU on a pseudo-terminal, and return its path."""
        self._bus.started_at = asyncio.get_running_loop().time()
        self._serial_ports.append(SerialPort(self._bus))
        return self._serial_ports[-1].path

    async def stop(self) -> None:
        """Close everything, leaving no task or timer."""
        if self._listener:
            self._listener.close()
            self._listener = None
            for venus in self.units.values():
                venus.reboot_listeners.remove(self._follow_reboot)
        self._cancel_reboot_timer()
        while self._serial_ports:
            self._serial_ports.pop().close()
        self.drop_clients()
        await asyncio.gather(*self._opening)
        # Transports close their sockets in the loop's next turn.
        await asyncio.sleep(0)

    def drop_clients(self) -> None:
        """Close every open connection."""
        for connection in list(self._open):
            connection.drop()

    async def set_reachable(self, reachable: bool) -> None:
        """Pull the cable, or plug it in again."""
        self._reachable = reachable
        for port in self._serial_ports:
            port.connected = reachable
        if not reachable:
            self.drop_clients()
        self._update_listening()
        await asyncio.sleep(0)

    def _accept(self, sock: socket.socket) -> None:
        loop = asyncio.get_running_loop()
        connection = _Connection(self._bus, self._framing, self._forget)
        self._open.add(connection)
        self.connections += 1
        self._update_listening()
        task = loop.create_task(loop.connect_accepted_socket(lambda: connection, sock))
        self._opening.add(task)
        task.add_done_callback(self._opening.discard)

    def _forget(self, connection: _Connection) -> None:
        self._open.discard(connection)
        self._update_listening()

    def _update_listening(self) -> None:
        if self._listener:
            self._listener.set_open(
                self._reachable
                and self._reboot_timer is None
                and self.clients < self._max_clients
            )

    def _follow_reboot(self) -> None:
        """Take a battery's own port down while it reboots; a gateway stays up."""
        self._cancel_reboot_timer()
        if not self._bus.gateway and any(v.rebooting for v in self.units.values()):
            loop = asyncio.get_running_loop()
            self._reboot_timer = loop.call_later(REBOOT_CHECK_S, self._follow_reboot)
            self.drop_clients()
        self._update_listening()

    def _cancel_reboot_timer(self) -> None:
        if self._reboot_timer:
            self._reboot_timer.cancel()
            self._reboot_timer = None
