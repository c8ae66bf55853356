"""Answering one request of a client, as the battery would have.

Settings go to EEPROM, so a repeat of the last write is absorbed while the battery still
shows it. The work mode ends the request, as on the battery, and is written once we have
handed back. The charge target waits for the end of a full charge.
"""

import asyncio
from collections import deque
from dataclasses import dataclass, field

from modbus_connection import (
    GatewayTargetError,
    IllegalDataAddressError,
    IllegalDataValueError,
    IllegalFunctionError,
    ServerDeviceBusyError,
)

from ...battery.snapshot import Snapshot
from ...recipe import HOUR_S, NO_POWER_W
from ..addresses import writable_settings
from ..commands import LEAST_CAP_W, REMOTE_OFF, WorkMode, Writable
from ..device import Venus
from .blocks import Blocks
from .cache import RegisterCache
from .controls import CONTROLS, Battery, ControlRegisters

SETTINGS_AN_HOUR = 120
_MOST_REMEMBERED_READS = 512
_RELEASE = {int(Writable.REMOTE): REMOTE_OFF}
# The writes that read back as another value, by address and value.
_SHOWN_AS: dict[tuple[int, int | None], int] = {
    (Writable.WORK_MODE, WorkMode.AI): WorkMode.SELF_CONSUMPTION,
    (Writable.CHARGE_CAP, 0): LEAST_CAP_W,
    (Writable.DISCHARGE_CAP, 0): LEAST_CAP_W,
}


@dataclass(slots=True, eq=False)
class Client:
    """One connection."""

    address: str
    read_at: dict[range, float] = field(default_factory=dict)


class RequestHandler:
    """What every client of one battery talks to."""

    def __init__(
        self,
        venus: Venus,
        battery: Battery,
        registers: ControlRegisters,
        blocks: Blocks,
        read_only: bool,
    ) -> None:
        self.registers = registers
        self._blocks = blocks
        self._battery = battery
        self._read_only = read_only
        self._cache = RegisterCache(venus)
        self._settings = writable_settings(venus.model)
        self._now = asyncio.get_running_loop().time
        self._written: dict[int, int] = {}
        self._written_at: deque[float] = deque(maxlen=SETTINGS_AN_HOUR)

    def heard_from(self, client: Client) -> None:
        """Note a frame, whatever it asks for."""
        self.registers.heard_from(client.address)
        self._blocks.heard_from(client.address)

    async def read(self, client: Client, addresses: range) -> list[int]:
        """Return registers, or raise the exception that answers the read."""
        self._cache.check(addresses)
        await self._require_battery()
        if addresses.start in CONTROLS:
            return [self.registers.controls.value(each) for each in addresses]
        values = await self._cache.read(addresses, client.read_at.get(addresses))
        if len(client.read_at) >= _MOST_REMEMBERED_READS:
            client.read_at.clear()
        client.read_at[addresses] = self._now()
        return [self._as_written(*pair) for pair in zip(addresses, values, strict=True)]

    async def write(self, client: Client, values: dict[int, int]) -> None:
        """Take a write, or raise the exception that answers it."""
        if self._read_only:
            raise IllegalFunctionError
        accepted = CONTROLS if min(values) in CONTROLS else self._settings
        if any(address not in accepted for address in values):
            raise IllegalDataAddressError
        if any(value not in accepted[address] for address, value in values.items()):
            raise IllegalDataValueError
        if Writable.WORK_MODE in values or values == _RELEASE:
            # A release holds even if the battery cannot hear of it yet.
            self.registers.write(client.address, _RELEASE, None)
        snapshot = await self._require_battery()
        if accepted is CONTROLS:
            self.registers.write(client.address, values, snapshot.soc)
            return
        for address, value in values.items():
            if value <= NO_POWER_W:
                # The battery may store it and still not answer.
                self._blocks.note_write(client.address, address, value)
            await self._write_setting(address, value)
            self._blocks.note_write(client.address, address, value)

    async def _write_setting(self, address: int, value: int) -> None:
        if self._written.get(address) == value:
            (shown,) = await self._cache.read(range(address, address + 1), 0)
            if self._as_written(address, shown) == value:
                return
        recent = self._written_at
        if len(recent) == recent.maxlen and self._now() - recent[0] < HOUR_S:
            raise ServerDeviceBusyError
        recent.append(self._now())
        self._written.pop(address, None)
        try:
            await self._battery.write_setting(address, value)
        finally:
            self._cache.forget(address)
        self._written[address] = value

    def _as_written(self, address: int, shown: int) -> int:
        if (owners := self._battery.owners_setting(address)) is not None:
            shown = owners
        written = self._written.get(address)
        return (
            int(written or 0) if _SHOWN_AS.get((address, written)) == shown else shown
        )

    async def _require_battery(self) -> Snapshot:
        if (snapshot := await self._battery.reach()) is None:
            raise GatewayTargetError
        return snapshot
