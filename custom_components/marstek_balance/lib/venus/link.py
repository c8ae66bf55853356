"""One request at a time on a connection: paced, bounded, and writes first."""

import asyncio
from collections import deque
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from functools import partial
from typing import Protocol

from modbus_connection import (
    ModbusConnectionError,
    ModbusDesyncError,
    ModbusError,
    ModbusExceptionError,
    ModbusProtocolError,
    ModbusTimeoutError,
    ModbusUnit,
)

from .connection import BusyError

REQUEST_GAP_S = 0.15
# Other software polls a G2 with gaps of 20 to 50 ms.
SHORT_GAP_S = 0.03
# The firmware stalls for about 4 s during its cloud upload.
REQUEST_TIMEOUT_S = 9
# The library gives up connecting after 10 s.
CONNECT_WAIT_S = 11
# The firmware needs a moment to free its one connection slot.
RECONNECT_GAP_S = 1.2


class Line(Protocol):
    """The connection under a link."""

    @property
    def connected(self) -> bool:
        """Whether a request can be sent."""

    @property
    def connecting(self) -> bool:
        """Whether a request under way still waits for the library to connect."""

    @property
    def garbled(self) -> bool:
        """Whether the last connection ended on bytes that were not Modbus."""

    @property
    def hangs_up_in_s(self) -> float:
        """For how long an unanswered request must keep others off during a hang-up."""

    def on_connection_lost(self, callback: Callable[[], None]) -> object:
        """Have a function called whenever the connection ends."""

    async def open(self, unit_id: int) -> ModbusUnit:
        """Connect if need be, and return a unit."""

    async def reset(self, *, surely: bool) -> None:
        """Hang up after a failure. Unless `surely`, a shared line may wait for more."""

    async def release(self) -> None:
        """Leave the connection to others."""


class _Turns:
    """A lock whose urgent waiters go first."""

    def __init__(self) -> None:
        self._taken = False
        self._urgent: deque[asyncio.Future[None]] = deque()
        self._ordinary: deque[asyncio.Future[None]] = deque()

    async def take(self, *, urgent: bool) -> None:
        if not self._taken:
            self._taken = True
            return
        turn = asyncio.get_running_loop().create_future()
        (self._urgent if urgent else self._ordinary).append(turn)
        try:
            await turn
        except asyncio.CancelledError:
            if not turn.cancelled():
                self.pass_on()
            raise

    def pass_on(self) -> None:
        while queue := self._urgent or self._ordinary:
            if not (turn := queue.popleft()).cancelled():
                turn.set_result(None)
                return
        self._taken = False


class Link:
    """The way to every battery behind one endpoint."""

    def __init__(self, line: Line) -> None:
        self._connection = line
        self._connection.on_connection_lost(self._on_lost)
        self._loop = asyncio.get_running_loop()
        self._turns = _Turns()
        self._ready_at = self._answered_at = 0.0
        self._gap_s = 0.0
        self._users = 0
        self._cut = False
        self._last_chances: list[Callable[[], bool]] = []
        self._interrupted: asyncio.Future[None] | None = None
        # Rises whenever the connection ends: the next may reach another device.
        self.generation = 0

    @asynccontextmanager
    async def in_use(self) -> AsyncIterator[None]:
        """Keep the connection for a while; it closes behind its last user."""
        self._users += 1
        try:
            yield
        finally:
            self._users -= 1
            if not self._users:
                await self._close()

    @contextmanager
    def last_chance(self, matters: Callable[[], bool]) -> Iterator[None]:
        """Hang up at the first failure while it matters: a second would be too late."""
        self._last_chances.append(matters)
        try:
            yield
        finally:
            self._last_chances.remove(matters)

    async def read(self, unit_id: int, address: int, count: int) -> list[int]:
        """Read holding registers."""

        async def request(unit: ModbusUnit) -> list[int]:
            values = await unit.read_holding_registers(address, count)
            if len(values) != count:
                raise ModbusDesyncError("the reply belongs to another request")
            return list(values)

        return await self._in_turn(unit_id, request, urgent=False)

    async def write(self, unit_id: int, address: int, value: int) -> None:
        """Write one register, ahead of any waiting read."""
        await self._in_turn(
            unit_id, lambda unit: unit.write_register(address, value), urgent=True
        )

    def hurry(self) -> None:
        """Let the next request follow the last as closely as a G2 allows."""
        self._gap_s = min(self._gap_s, SHORT_GAP_S)

    async def reconnect(self) -> None:
        """Have the next request go over a new connection."""
        await self._turns.take(urgent=True)
        try:
            await self._end(partial(self._connection.reset, surely=True))
        finally:
            self._turns.pass_on()

    async def _in_turn[T](
        self,
        unit_id: int,
        request: Callable[[ModbusUnit], Awaitable[T]],
        *,
        urgent: bool,
    ) -> T:
        await self._turns.take(urgent=urgent)
        try:
            ready_at = max(self._ready_at, self._answered_at + self._gap_s)
            if (wait := ready_at - self._loop.time()) > 0:
                await asyncio.sleep(wait)
        except asyncio.CancelledError:
            self._turns.pass_on()
            raise
        exchange = self._loop.create_task(self._exchange(unit_id, request))
        exchange.add_done_callback(self._end_turn)
        # A request on the wire runs to its end even if its caller is cancelled,
        # or its reply would meet the next request. Unlike shield(), wait() does
        # not log a failure that no one is left to hear.
        await asyncio.wait([exchange])
        return exchange.result()

    def _end_turn(self, exchange: asyncio.Task[object]) -> None:
        if not exchange.cancelled():
            exchange.exception()
        self._answered_at, self._gap_s = self._loop.time(), REQUEST_GAP_S
        self._turns.pass_on()

    async def _exchange[T](
        self, unit_id: int, request: Callable[[ModbusUnit], Awaitable[T]]
    ) -> T:
        reply: asyncio.Future[T] | None = None
        giving_up: asyncio.TimerHandle | None = None
        try:
            # pymodbus swallows cancellation and waits on after the connection has gone,
            # so the request gets a task of its own.
            unit = await self._connection.open(unit_id)
            reply = asyncio.ensure_future(self._send(unit, request))
            return await self._bounded(reply)
        except ModbusExceptionError:
            raise
        except ModbusError as err:
            out_of_step = isinstance(err, ModbusProtocolError)
            surely = out_of_step or any(matters() for matters in self._last_chances)
            if reply and not reply.done():
                wait_s = self._connection.hangs_up_in_s
                giving_up = self._loop.call_later(wait_s, reply.cancel)
            # Without a user it was we who cut the request, to close the connection.
            self._cut = not self._users
            if self._users:
                await self._end(partial(self._connection.reset, surely=surely))
            raise
        finally:
            if giving_up:
                giving_up.cancel()
            if reply:
                reply.cancel()
                await asyncio.gather(reply, return_exceptions=True)

    async def _send[T](
        self, unit: ModbusUnit, request: Callable[[ModbusUnit], Awaitable[T]]
    ) -> T:
        # The library would reconnect, unpaced and to a device not yet identified.
        if not self._connection.connected:
            raise BusyError("the connection was closed")
        try:
            return await request(unit)
        except ModbusError:
            raise
        except OSError as err:
            # The serial library lets the error of a closed socket through.
            raise ModbusConnectionError(err.strerror) from err

    async def _bounded[T](self, reply: asyncio.Future[T]) -> T:
        """Wait for a reply, the time limit or the end of the connection."""
        try:
            interrupted = await self._wait_for(reply, REQUEST_TIMEOUT_S)
            if self._connection.connecting and self._users:
                # An attempt that fails with no one waiting is logged as an error.
                await self._wait_for(reply, CONNECT_WAIT_S)
        finally:
            self._interrupted = None
        if reply.done():
            return reply.result()
        if self._connection.garbled:
            raise ModbusProtocolError("the reply is not Modbus")
        if interrupted:
            raise BusyError("the connection was closed")
        raise ModbusTimeoutError("no reply")

    async def _wait_for[T](self, reply: asyncio.Future[T], seconds: float) -> bool:
        """Wait for a reply, and return whether the connection ended meanwhile."""
        self._interrupted = interrupted = self._loop.create_future()
        await asyncio.wait(
            [reply, interrupted], timeout=seconds, return_when=asyncio.FIRST_COMPLETED
        )
        return interrupted.done()

    async def _close(self) -> None:
        self._interrupt()
        await self._turns.take(urgent=True)
        try:
            if not self._users:
                await self._end(self._connection.release)
            elif self._cut:
                # A new user has come, whom the reply to the cut request must not meet.
                await self._end(partial(self._connection.reset, surely=True))
            self._cut = False
        finally:
            self._turns.pass_on()

    async def _end(self, how: Callable[[], Awaitable[None]]) -> None:
        if self._connection.connected:
            self._on_lost()
            with suppress(ModbusError, OSError):
                await how()

    def _on_lost(self) -> None:
        self.generation += 1
        self._ready_at = self._loop.time() + RECONNECT_GAP_S
        self._interrupt()

    def _interrupt(self) -> None:
        if self._interrupted and not self._interrupted.done():
            self._interrupted.set_result(None)
