"""One client's conversation with the batteries: routing, delays and link faults."""

import asyncio
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from math import inf

from .device import EXCEPTION_FLAG
from .errors import GATEWAY_TARGET_SILENT, ConnectionKilledError, NoReplyError
from .faults import LinkFaults
from .framing import Frame, Framing
from .venus import Venus


@dataclass(frozen=True)
class Latency:
    """How long a reply takes."""

    reply_s: float
    # No reply follows the one before it sooner than this.
    spacing_s: float = 0.0


G3_LATENCY = Latency(reply_s=0.005, spacing_s=0.135)
# A guess from the pauses that other clients keep.
G2_LATENCY = Latency(reply_s=0.03)


@dataclass
class Bus:
    """The batteries behind one port, and what lies between them and a client."""

    units: dict[int, Venus]
    gateway: bool
    latency: Latency
    answers_unknown_unit: bool
    faults: LinkFaults = field(default_factory=LinkFaults)
    started_at: float = 0.0

    def answer(self, request: Frame) -> Frame:
        """Return the reply to a request, or raise `NoReplyError`."""
        venus = self.units.get(request.unit)
        if venus is None:
            if not self.answers_unknown_unit:
                raise NoReplyError
            pdu = bytes((request.pdu[0] | EXCEPTION_FLAG, GATEWAY_TARGET_SILENT))
            return Frame(request.unit, pdu, request.transaction)
        pdu = venus.answer(request.pdu)
        overstated = (
            pdu[0] >= EXCEPTION_FLAG
            and not self.gateway
            and venus.build.firmware.malformed_exceptions
        )
        return Frame(request.unit, pdu, request.transaction, overstated)

    def stall_end(self, now: float) -> float:
        """Return when the stall that covers this moment ends, if there is one."""
        if not self.faults.stall_every_s:
            return -inf
        periods, into_s = divmod(now - self.started_at, self.faults.stall_every_s)
        return now - into_s + self.faults.stall_s if periods else -inf


class Link:
    """Reads requests from a byte stream and sends the replies when they are due."""

    def __init__(
        self,
        bus: Bus,
        framing: Framing,
        send: Callable[[bytes], object],
        kill: Callable[[], None] | None = None,
    ) -> None:
        self._bus = bus
        self._framing = framing
        self._send = send
        self._kill = kill
        self._loop = asyncio.get_running_loop()
        self._buffer = bytearray()
        self._outbox: deque[tuple[float, bytes]] = deque()
        self._timer: asyncio.TimerHandle | None = None
        self._last_due = -inf
        self._last_reply: Frame | None = None
        self._fell_behind = self._wedged = False
        bus.faults.wedged = False
        for venus in bus.units.values():
            venus.faults.deaf_until_reconnect = False

    def receive(self, data: bytes) -> None:
        """Serve every request that these bytes complete."""
        self._wedged |= self._bus.faults.wedged
        if self._bus.faults.silent or self._wedged:
            return
        self._buffer += data
        while request := self._framing.take(self._buffer):
            try:
                reply = self._handed_out(self._bus.answer(request))
            except ConnectionKilledError:
                if self._kill and not self._bus.gateway:
                    self._kill()
                    return
            except NoReplyError:
                continue
            else:
                if reply:
                    self._queue(self._framing.encode(reply))

    def close(self) -> None:
        """Forget the replies that are still waiting."""
        if self._timer:
            self._timer.cancel()
        self._outbox.clear()
        if self._fell_behind:
            self._bus.faults.one_behind = self._fell_behind = False

    def _handed_out(self, reply: Frame) -> Frame | None:
        previous, self._last_reply = self._last_reply, reply
        faults = self._bus.faults
        if not faults.one_behind:
            return reply
        self._fell_behind = True
        if previous and faults.one_behind_id == "current":
            return replace(previous, transaction=reply.transaction)
        return previous

    def _queue(self, data: bytes) -> None:
        now, latency = self._loop.time(), self._bus.latency
        due = max(now + latency.reply_s, self._last_due + latency.spacing_s)
        stall_end = self._bus.stall_end(now)
        # What a stall held up arrives in one burst.
        self._last_due = due = stall_end if stall_end > now else due
        if due <= now and not self._outbox:
            self._send(data)
            return
        self._outbox.append((due, data))
        if len(self._outbox) == 1:
            self._timer = self._loop.call_later(due - now, self._flush)

    def _flush(self) -> None:
        self._send(self._outbox.popleft()[1])
        if self._outbox:
            delay = self._outbox[0][0] - self._loop.time()
            self._timer = self._loop.call_later(delay, self._flush)
