"""A connection that Home Assistant's `modbus` integration holds, for a shared bus."""

from collections.abc import Callable
from contextlib import AsyncExitStack

from homeassistant.components.modbus import async_get_temporary_unit
from homeassistant.core import HomeAssistant
from homeassistant.exceptions import HomeAssistantError
from modbus_connection import (
    ModbusConnectionError,
    ModbusSerialParams,
    ModbusTcpParams,
    ModbusUnit,
)

from ..lib.venus.endpoint import BAUD_RATE, Endpoint, Transport

FAILURES = 2
FAILURES_WITHIN_S = 300


class BusSettingsError(ModbusConnectionError):
    """Another integration uses the bus with other settings."""


def params_of(endpoint: Endpoint) -> ModbusSerialParams | ModbusTcpParams:
    """Return an endpoint as the `modbus` integration knows it."""
    address, port = endpoint.address, endpoint.port
    if endpoint.transport is Transport.TCP:
        return ModbusTcpParams(host=address, port=port)
    if endpoint.transport is Transport.RTU_OVER_TCP:
        address = f"socket://{f'[{address}]' if ':' in address else address}:{port}"
    return ModbusSerialParams(device=address, baudrate=BAUD_RATE)


class SharedLine:
    """Keeps the connection open itself, since a hand-back can outlast the entry."""

    garbled = False
    # The library connects as needed, and one failure of ours must not cut off others.
    connected = True
    # The library gives up a connection after 0.5 s. Another's request that went out on
    # it before then would block the bus until its own time limit.
    hangs_up_in_s = 0.6

    def __init__(self, hass: HomeAssistant, endpoint: Endpoint) -> None:
        self._hass = hass
        self._params = params_of(endpoint)
        self._exits = AsyncExitStack()
        self._units: dict[int, ModbusUnit] = {}
        self._failed_at: list[float] = []
        self._on_lost: list[Callable[[], None]] = []

    @property
    def connecting(self) -> bool:
        """Whether a request under way still waits for the library to connect."""
        return not all(unit.connected for unit in self._units.values())

    def on_connection_lost(self, callback: Callable[[], None]) -> object:
        """Have a function called whenever the connection ends."""
        self._on_lost.append(callback)
        return None

    async def open(self, unit_id: int) -> ModbusUnit:
        """Return a unit on the bus."""
        if unit_id not in self._units:
            opening = async_get_temporary_unit(self._hass, self._params, unit_id)
            try:
                unit = await self._exits.enter_async_context(opening)
            except HomeAssistantError:
                # Its message names the address, which logs and diagnostics should not.
                raise BusSettingsError(
                    "the bus is in use with other settings"
                ) from None
            for callback in self._on_lost:
                self._exits.callback(unit.on_connection_lost(callback))
            self._units[unit_id] = unit
        return self._units[unit_id]

    async def reset(self, *, surely: bool) -> None:
        """Hang up if failures repeat. The library reconnects, but never hangs up."""
        now = self._hass.loop.time()
        recent = [at for at in self._failed_at if now - at < FAILURES_WITHIN_S]
        self._failed_at = [*recent, now]
        if surely or len(self._failed_at) >= FAILURES:
            self._failed_at = []
            # The units share one connection.
            if unit := next(iter(self._units.values()), None):
                await unit.disconnect()

    async def release(self) -> None:
        """Give the units back."""
        self._units.clear()
        await self._exits.aclose()
