"""Reads that can be believed: from the right battery, and not crossed on the way."""

import asyncio
from collections import Counter
from collections.abc import Iterable
from contextlib import nullcontext

from modbus_connection import ModbusError, ModbusProtocolError

from .commands import IN_RAM, REMOTE_ON, Writable
from .identity import ILLEGAL_REQUEST, read_mac
from .link import Link
from .models import VenusModel
from .registers import Block, Registers
from .steadiness import Steadiness

# Repeated reads of invalid addresses have been followed by hours of outage.
RETRY_REFUSED_S = 6 * 3600
_REFUSALS_TO_BELIEVE = 3
_CROSSED_REPLIES = 2


class WrongBatteryError(ModbusError):
    """Another battery answers at this address."""


class Reader:
    """Keeps one battery's registers up to date."""

    def __init__(
        self, link: Link, unit_id: int, model: VenusModel, mac: str | None
    ) -> None:
        self.link = link
        self.unit_id = unit_id
        self.model = model
        self.registers = Registers()
        self.steadiness = Steadiness()
        # What we have written or only just seen, which takes fewer replies to confirm.
        self.expected: dict[int, int] = {}
        # Whether a control register has shown what we did not expect. A look clears it.
        self.control_changed = False
        # The connection on which remote control last read as on, since we last set it.
        self.held_on: int | None = None
        # A poll waits for whoever holds this.
        self.before_polls = asyncio.Lock()
        self._mac = mac
        self._identified_on: int | None = None
        # How often in a row each optional block was refused.
        self._refusals: Counter[int] = Counter()
        self._reading = 0
        self._idle = asyncio.Event()
        self._now = asyncio.get_running_loop().time

    async def read_when_idle(self, address: int, count: int) -> list[int]:
        """Read registers between two of our own polls, and keep nothing."""
        while self._reading:
            self._idle.clear()
            await self._idle.wait()
        await self.identify()
        return await self.link.read(self.unit_id, address, count)

    async def read(self, blocks: Iterable[Block], *, polling: bool = False) -> None:
        """Read these blocks in their order."""
        done: list[Block] = []
        self._reading += 1
        try:
            await self.identify()
            generation = self.link.generation
            for block in blocks:
                async with self.before_polls if polling else nullcontext():
                    await self._read_block(block)
                done.append(block)
                if self.link.generation != generation:
                    # Another request has closed the connection, so these may be stale.
                    raise ModbusProtocolError("the connection was renewed")
        except ModbusError as err:
            self.steadiness.disturb(self._now())
            # Replies may have been out of step since before it showed.
            for block in done if isinstance(err, ModbusProtocolError) else ():
                self.registers.forget(block)
            raise
        finally:
            self._reading -= 1
            self._idle.set()

    async def _read_block(self, block: Block) -> None:
        known = [
            self.expected.get(address, self.registers.get(address))
            for address in block.addresses
        ]
        try:
            values = await self._fetch(block, known)
        except ILLEGAL_REQUEST:
            if not block.optional:
                raise
            self._refusals[block.address] += 1
            if self._refusals[block.address] >= _REFUSALS_TO_BELIEVE:
                self.registers.postpone(block, self._now() + RETRY_REFUSED_S)
            elif self.registers.get(block.address) is not None:
                # It has answered before, so a poll without it would mislead.
                raise
            return
        del self._refusals[block.address]
        for address in block.addresses:
            self.expected.pop(address, None)
        self.registers.store(block, values, self._now())
        if block.address == Writable.REMOTE and values == [REMOTE_ON]:
            self.held_on = self.link.generation
        self.control_changed |= block.address in IN_RAM and values != known

    async def _fetch(self, block: Block, known: list[int | None]) -> list[int]:
        replies: list[list[int]] = []
        for _ in range(block.replies + _CROSSED_REPLIES):
            values = await self.link.read(self.unit_id, block.address, block.count)
            replies.append(values)
            agree = replies[-block.replies :] == [values] * block.replies
            if agree or replies == [known] * block.confirming:
                return values
        raise ModbusProtocolError("the replies do not agree")

    async def identify(self) -> None:
        """Check, on each new connection, that the same battery answers."""
        if self._mac is None or self._identified_on == self.link.generation:
            return
        mac = await read_mac(self.link, self.unit_id, self.model)
        if mac is None:
            raise ModbusProtocolError("the device gives no MAC")
        if mac != self._mac:
            raise WrongBatteryError("another battery answers at this address")
        self._identified_on = self.link.generation
