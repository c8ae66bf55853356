"""A pymodbus connection that copes with the frames a Venus sends."""

import asyncio
import errno
from typing import override

from modbus_connection import (
    ModbusConnectionError,
    ModbusSerialParams,
    ModbusTcpParams,
    ModbusUnit,
)
from modbus_connection.pymodbus import ModbusConnection
from pymodbus import FramerType
from pymodbus.client import AsyncModbusTcpClient
from pymodbus.exceptions import ModbusException
from pymodbus.transaction import TransactionManager
import serialx

from .endpoint import BAUD_RATE, Endpoint, Transport

CONNECT_TIMEOUT_S = 5
# Longer than the link's own limit: pymodbus logs an error for each of its time-outs.
_LIBRARY_TIMEOUT_S = 60
_BUSY_ERRORS = {errno.ECONNREFUSED, errno.ECONNRESET, errno.EBUSY, errno.EAGAIN}

_LENGTH_END = 6
_FUNCTION_AT = 7
_EXCEPTION_FLAG = 0x80
_EXCEPTION_LENGTH = 3
_DECLARED_EXCEPTION_LENGTH = 4


class BusyError(ModbusConnectionError):
    """The far end is there, but refuses or drops the connection."""


def repair_frames(data: bytes) -> bytes:
    """Correct the exception frames of G3, which declare one byte more than they have.

    Raise ValueError if the data is not Modbus TCP.
    """
    frames = bytearray(data)
    start = 0
    while start + _FUNCTION_AT < len(frames):
        if any(frames[start + 2 : start + 5]):
            raise ValueError("not a Modbus TCP header")
        length_at = start + _LENGTH_END - 1
        if (
            frames[start + _FUNCTION_AT] & _EXCEPTION_FLAG
            and frames[length_at] == _DECLARED_EXCEPTION_LENGTH
        ):
            frames[length_at] = _EXCEPTION_LENGTH
        start += _LENGTH_END + frames[length_at]
    return bytes(frames)


def _repair_hook(sending: bool, data: bytes) -> bytes:
    return data if sending else repair_frames(data)


class _Wire(asyncio.Protocol):
    """Feeds pymodbus, and hangs up on bytes that it cannot decode."""

    def __init__(self, manager: TransactionManager) -> None:
        self._manager = manager
        self.garbled = False

    @override
    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._manager.connection_made(transport)

    @override
    def data_received(self, data: bytes) -> None:
        try:
            self._manager.data_received(data)
        except ModbusException, ValueError:
            self.garbled = True
            self._manager.connection_lost(None)

    @override
    def connection_lost(self, exc: Exception | None) -> None:
        self._manager.connection_lost(exc)


class VenusConnection(ModbusConnection):
    """The connection to one endpoint.

    It opens the transport itself, because pymodbus hides why a connection failed,
    logs every failure, and wants a serial library that Home Assistant does not ship.
    """

    # `open` connects before a request begins.
    connecting = False
    hangs_up_in_s = 0

    def __init__(self, endpoint: Endpoint) -> None:
        super().__init__(
            ModbusSerialParams(device=endpoint.address, baudrate=BAUD_RATE)
            if endpoint.transport is Transport.SERIAL
            else ModbusTcpParams(host=endpoint.address, port=endpoint.port)
        )
        self._endpoint = endpoint
        self._wire: _Wire | None = None

    @property
    def garbled(self) -> bool:
        """Whether the last connection ended on bytes that were not Modbus."""
        return self._wire is not None and self._wire.garbled

    async def open(self, unit_id: int) -> ModbusUnit:
        """Connect if need be, and return a unit."""
        await self.connect()
        return self.for_unit(unit_id)

    async def reset(self, *, surely: bool) -> None:
        """Hang up: only a new connection is sure to have no late reply in it."""
        await self.disconnect()

    async def release(self) -> None:
        """Hang up, which frees the battery's one connection."""
        await self.disconnect()

    @override
    async def _connect_client(self) -> AsyncModbusTcpClient:
        native = self._endpoint.transport is Transport.TCP
        client = AsyncModbusTcpClient(
            self._endpoint.address,
            framer=FramerType.SOCKET if native else FramerType.RTU,
            timeout=_LIBRARY_TIMEOUT_S,
            reconnect_delay=0,
            retries=0,
            trace_packet=_repair_hook if native else None,
            trace_connect=self._on_trace_connect,
        )
        self._wire = _Wire(client.ctx)
        try:
            async with asyncio.timeout(CONNECT_TIMEOUT_S):
                await self._open(self._wire)
        except* (OSError, ValueError, serialx.SerialException) as group:
            # The messages name the address, which logs and diagnostics should not.
            codes = {getattr(error, "errno", None) for error in group.exceptions}
            if codes & _BUSY_ERRORS:
                raise BusyError("the connection was refused") from None
            raise ModbusConnectionError("the address cannot be reached") from None
        if not client.connected:
            raise BusyError("the connection was closed at once")
        return client

    async def _open(self, wire: _Wire) -> None:
        loop = asyncio.get_running_loop()
        address, port = self._endpoint.address, self._endpoint.port
        if self._endpoint.transport is Transport.SERIAL:
            await serialx.create_serial_connection(
                loop, lambda: wire, address, BAUD_RATE
            )
            # Some serial transports announce themselves one loop pass later.
            await asyncio.sleep(0)
        else:
            # The abstract loop's type lacks all_errors; every real loop takes it.
            await loop.create_connection(  # type: ignore[call-overload]
                lambda: wire, address, port, all_errors=True
            )
