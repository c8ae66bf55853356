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

from ..venus.endpoint import BAUD_RATE, Endpoint, Transport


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
    """Holds its units itself, since a hand-back can outlast the config entry."""

    garbled = False
    # The library connects as needed, and a failure of ours must not cut off the others.
    connected = True

    def __init__(self, hass: HomeAssistant, endpoint: Endpoint) -> None:
        self._hass = hass
        self._params = params_of(endpoint)
        self._holds = AsyncExitStack()
        self._units: dict[int, ModbusUnit] = {}
        self._on_lost: list[Callable[[], None]] = []

    def on_connection_lost(self, callback: Callable[[], None]) -> object:
        """Have a function called whenever the connection ends."""
        self._on_lost.append(callback)
        return None

    async def open(self, unit_id: int) -> ModbusUnit:
        """Return a unit on the bus."""
        if unit_id not in self._units:
            holding = async_get_temporary_unit(self._hass, self._params, unit_id)
            try:
                unit = await self._holds.enter_async_context(holding)
            except HomeAssistantError:
                # Its message names the address, which logs and diagnostics should not.
                raise BusSettingsError(
                    "the bus is in use with other settings"
                ) from None
            for callback in self._on_lost:
                self._holds.callback(unit.on_connection_lost(callback))
            self._units[unit_id] = unit
        return self._units[unit_id]

    async def reset(self) -> None:
        """Leave the connection to the library, which matches replies to requests."""

    async def release(self) -> None:
        """Give the units back."""
        self._units.clear()
        await self._holds.aclose()
