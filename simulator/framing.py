"""Modbus TCP and RTU frames."""

from dataclasses import dataclass
import struct
from typing import Protocol

from .device import READ, WRITE_MANY, WRITE_ONE

TCP_HEADER = struct.Struct(">HHHB")
MAX_PDU_BYTES = 253
RTU_FIXED_BYTES = 8
RTU_BYTE_COUNT_AT = 6
RTU_SHORTEST_BYTES = 4
CRC_BYTES = 2
CRC_POLYNOMIAL = 0xA001


@dataclass(frozen=True, slots=True)
class Frame:
    """A request or a reply."""

    unit: int
    pdu: bytes
    transaction: int = 0
    # The G3 defect: a length field that promises one byte more than is sent.
    overstated: bool = False


class Framing(Protocol):
    """A way to put frames on a byte stream."""

    def take(self, buffer: bytearray) -> Frame | None:
        """Remove and return the first whole request. Garbage empties the buffer."""

    def encode(self, frame: Frame) -> bytes:
        """Return a reply's bytes."""


class TcpFraming:
    """Frames with a transaction id and a length."""

    def take(self, buffer: bytearray) -> Frame | None:
        """Remove and return the first whole request. Garbage empties the buffer."""
        if len(buffer) < TCP_HEADER.size:
            return None
        transaction, protocol, length, unit = TCP_HEADER.unpack_from(buffer)
        if protocol or not 1 <= length - 1 <= MAX_PDU_BYTES:
            buffer.clear()
            return None
        end = TCP_HEADER.size + length - 1
        if len(buffer) < end:
            return None
        frame = Frame(unit, bytes(buffer[TCP_HEADER.size : end]), transaction)
        del buffer[:end]
        return frame

    def encode(self, frame: Frame) -> bytes:
        """Return a reply's bytes."""
        length = 1 + len(frame.pdu) + frame.overstated
        return TCP_HEADER.pack(frame.transaction, 0, length, frame.unit) + frame.pdu


class RtuFraming:
    """Frames with a checksum, as on RS485 and through a transparent gateway."""

    def take(self, buffer: bytearray) -> Frame | None:
        """Remove and return the first whole request. Garbage empties the buffer."""
        end = _rtu_length(buffer)
        if len(buffer) < end:
            return None
        body = bytes(buffer[: end - CRC_BYTES])
        if crc(body) != buffer[len(body) : end]:
            buffer.clear()
            return None
        del buffer[:end]
        return Frame(body[0], body[1:])

    def encode(self, frame: Frame) -> bytes:
        """Return a reply's bytes."""
        body = bytes((frame.unit,)) + frame.pdu
        return body + crc(body)


FRAMINGS: dict[str, Framing] = {"tcp": TcpFraming(), "rtu": RtuFraming()}


def _rtu_length(buffer: bytearray) -> int:
    if len(buffer) < RTU_SHORTEST_BYTES or buffer[1] in (READ, WRITE_ONE):
        return RTU_FIXED_BYTES
    if buffer[1] != WRITE_MANY:
        return len(buffer)
    if len(buffer) <= RTU_BYTE_COUNT_AT:
        return RTU_FIXED_BYTES
    return RTU_BYTE_COUNT_AT + 1 + buffer[RTU_BYTE_COUNT_AT] + CRC_BYTES


def crc(data: bytes) -> bytes:
    """Return the Modbus checksum in the order it is sent."""
    value = 0xFFFF
    for byte in data:
        value ^= byte
        for _ in range(8):
            value = (value >> 1) ^ CRC_POLYNOMIAL if value & 1 else value >> 1
    return value.to_bytes(CRC_BYTES, "little")
