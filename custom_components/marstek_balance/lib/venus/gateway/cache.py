"""Answering reads from recent data, so that more clients mean no more load."""

import asyncio
from dataclasses import dataclass

from modbus_connection import IllegalDataAddressError

from ..addresses import G3_HOLE, spans_of
from ..device import Venus
from ..identity import ILLEGAL_REQUEST
from ..models import Family
from ..reader import RETRY_REFUSED_S

# Data this young serves every client. Older data serves a client that has not seen it
# yet, since it is still newer than what that client has.
ALWAYS_FRESH_S = 0.5
FIRST_READ_FRESH_S = 2
UNSEEN_FRESH_S = 10

_MOST_REFUSALS = 64


@dataclass(frozen=True, slots=True)
class _Reply:
    at: float
    values: dict[int, int]


class RegisterCache:
    """The battery's registers as last read, by us or for any client."""

    def __init__(self, venus: Venus) -> None:
        self._venus = venus
        self._spans = spans_of(venus.model)
        self._now = asyncio.get_running_loop().time
        self._replies: dict[range, _Reply] = {}
        self._refused_at: dict[range, float] = {}
        self._reading = asyncio.Lock()

    def check(self, addresses: range) -> None:
        """Refuse what the battery would refuse, or suffer from."""
        inside = addresses[1:-1] if self._venus.model.family is Family.G3 else ()
        if not all(
            address in self._spans or (address == G3_HOLE and address in inside)
            for address in addresses
        ):
            raise IllegalDataAddressError

    def forget(self, address: int) -> None:
        """Drop what is known of a register that has been written."""
        self._replies = {s: v for s, v in self._replies.items() if address not in s}

    async def read(self, addresses: range, last_read_at: float | None) -> list[int]:
        """Return checked registers, to a client that last had them at that time."""
        now = self._now()
        since = now - FIRST_READ_FRESH_S if last_read_at is None else last_read_at
        oldest = max(min(since, now - ALWAYS_FRESH_S), now - UNSEEN_FRESH_S)
        values = {G3_HOLE: 0}
        for span in dict.fromkeys(
            self._spans[a] for a in addresses if a in self._spans
        ):
            part = range(
                max(span.start, addresses.start), min(span.stop, addresses.stop)
            )
            values |= await self._read_part(span, part, oldest)
        return [values[address] for address in addresses]

    async def _read_part(
        self, span: range, part: range, oldest: float
    ) -> dict[int, int]:
        if (known := self._known(span, part, oldest)) is not None:
            return known
        async with self._reading:
            # Another client may have asked for the same meanwhile.
            if (known := self._known(span, part, oldest)) is not None:
                return known
            try:
                # A whole span costs no more than one register, and splits no value.
                return await self._fetch(span)
            except IllegalDataAddressError:
                return await self._fetch(part)

    def _known(self, span: range, part: range, oldest: float) -> dict[int, int] | None:
        own = self._venus.registers
        if own.oldest(part) > oldest:
            return {address: own.values[address] for address in part}
        reply = self._replies.get(span) or self._replies.get(part)
        return reply.values if reply and reply.at > oldest else None

    async def _fetch(self, addresses: range) -> dict[int, int]:
        now = self._now()
        self._refused_at = {
            refused: at
            for refused, at in self._refused_at.items()
            if now - at < RETRY_REFUSED_S
        }
        whole = self._spans[addresses.start] == addresses
        scanning = len(self._refused_at) >= _MOST_REFUSALS and not whole
        if scanning or addresses in self._refused_at:
            raise IllegalDataAddressError
        try:
            words = await self._venus.read_for_client(addresses.start, len(addresses))
        except ILLEGAL_REQUEST as err:
            self._refused_at[addresses] = now
            raise IllegalDataAddressError from err
        values = dict(zip(addresses, words, strict=True))
        self._replies[addresses] = _Reply(self._now(), values)
        return values
