"""Modbus TCP frames, as a server meets them.

pymodbus has a server, but no say in who connects, how many, or how fast they ask.
"""

from dataclasses import dataclass
import struct

from modbus_connection import (
    IllegalDataValueError,
    IllegalFunctionError,
    ModbusProtocolError,
)

HEADER = struct.Struct(">HHHB")
LONGEST_FRAME = 260

_READ, _WRITE_ONE, _WRITE_MANY = 3, 6, 16
_EXCEPTION_FLAG = 0x80
_MOST_READ = 125
_TWO_WORDS = struct.Struct(">HH")


@dataclass(frozen=True, slots=True)
class Header:
    """What precedes a request."""

    transaction: int
    unit: int
    length: int


@dataclass(frozen=True, slots=True)
class Read:
    """A request for holding registers."""

    addresses: range


@dataclass(frozen=True, slots=True)
class Write:
    """A request to write registers, by address."""

    values: dict[int, int]


def parse_header(data: bytes) -> Header:
    """Read a header. After a bad one, no later frame can be found."""
    transaction, protocol, length, unit = HEADER.unpack(data)
    if protocol or not 1 < length <= LONGEST_FRAME - HEADER.size + 1:
        raise ModbusProtocolError("not a Modbus TCP header")
    return Header(transaction, unit, length - 1)


def parse_request(pdu: bytes) -> Read | Write:
    """Read a request, or raise the exception that answers it."""
    function, head, tail = pdu[0], pdu[1:5], pdu[5:]
    if function not in (_READ, _WRITE_ONE, _WRITE_MANY):
        raise IllegalFunctionError
    if len(head) < _TWO_WORDS.size or bool(tail) != (function == _WRITE_MANY):
        raise IllegalDataValueError
    address, word = _TWO_WORDS.unpack(head)
    if function == _WRITE_ONE:
        return Write({address: word})
    if function == _READ and 1 <= word <= _MOST_READ:
        return Read(range(address, address + word))
    if function == _WRITE_MANY and word and tail[0] == len(tail) - 1 == 2 * word:
        return Write(dict(enumerate(struct.unpack(f">{word}H", tail[1:]), address)))
    raise IllegalDataValueError


def read_reply(values: list[int]) -> bytes:
    """Return the reply to a read."""
    return struct.pack(f">BB{len(values)}H", _READ, 2 * len(values), *values)


def write_reply(pdu: bytes) -> bytes:
    """Return the reply to either kind of write."""
    return pdu[: 1 + _TWO_WORDS.size]


def exception_reply(pdu: bytes, code: int) -> bytes:
    """Return a refusal."""
    return bytes((pdu[0] | _EXCEPTION_FLAG, code))


def frame(header: Header, pdu: bytes) -> bytes:
    """Return a reply as it goes on the wire."""
    return HEADER.pack(header.transaction, 0, len(pdu) + 1, header.unit) + pdu
