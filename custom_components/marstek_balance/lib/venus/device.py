"""One Venus: polling it, and commanding it."""

import asyncio
from contextlib import AbstractAsyncContextManager

from modbus_connection import ModbusError

from ..battery.snapshot import Snapshot
from .commands import CAPS, CUT_OFFS, SETPOINT, WORK_MODE
from .control_registers import ControlAccess
from .g2 import G2Map
from .g3 import G3Map
from .link import Link
from .models import Family, VenusModel
from .reader import Reader
from .register_map import STATE, RegisterMap
from .registers import Depth, Registers

_SETTINGS_IN_DOUBT_S = 20


def map_of(model: VenusModel, registers: Registers) -> RegisterMap:
    """Return a model's register map."""
    return (G3Map if model.family is Family.G3 else G2Map)(model, registers)


class Venus:
    """A battery behind a link: a source of snapshots that also takes commands."""

    errors: tuple[type[Exception], ...] = (ModbusError,)
    longest_back_off_s = 60

    def __init__(
        self, link: Link, unit_id: int, model: VenusModel, mac: str | None
    ) -> None:
        self.link = link
        self.model = model
        self.reader = Reader(link, unit_id, model, mac)
        self.registers = self.reader.registers
        self.controls = ControlAccess(self.reader)
        self._map = map_of(model, self.registers)
        self._steadiness = self.reader.steadiness
        self._bms_silent = False
        self._slow_polls = 0
        self._now = asyncio.get_running_loop().time

    def in_use(self) -> AbstractAsyncContextManager[None]:
        """Keep the connection open."""
        return self.link.in_use()

    async def poll(self, *, close: bool) -> Snapshot:
        """Read what is due. A close poll keeps everything fresh enough to act on."""
        steady = close and self._steadiness.holds(self._now())
        depth = Depth.STEADY if steady else Depth.CLOSE if close else Depth.SLOW
        snapshot = await self._poll(depth)
        turned = self._steadiness.follow(snapshot)
        if snapshot.charge_refused:
            self._doubt_the_settings()
        self._slow_polls += not close
        if not close and self._slow_polls == 2 and snapshot.control.free:
            # A known value takes fewer replies, so this shortens the first take.
            await self.reader.read([*SETPOINT, WORK_MODE], polling=True)
        if steady and not self._steadiness.holds(self._now()):
            return await self._poll(Depth.CLOSE)
        if turned and not close:
            # The inverter's state is read seldom, and changes with the direction.
            await self.reader.read([STATE])
            return self._map.decode(self._now(), close)
        return snapshot

    def _doubt_the_settings(self) -> None:
        """Have the stored limits read soon: a new one can be what refuses a charge."""
        for block in (CAPS, CUT_OFFS):
            if self._now() - self.registers.read_at(block) >= _SETTINGS_IN_DOUBT_S:
                self.registers.make_due(block)

    async def _poll(self, depth: Depth) -> Snapshot:
        await self.reader.read(self._map.plan(self._now(), depth), polling=True)
        snapshot = self._map.decode(self._now(), depth is not Depth.SLOW)
        was_silent, self._bms_silent = self._bms_silent, snapshot.trusted is None
        if was_silent and not self._bms_silent:
            # A silent BMS shows zeros, which would now pass for 0 °C or a limit of 0 A.
            self.registers.make_all_due()
            return await self._poll(depth)
        return snapshot

    async def peek(self) -> int:
        """Return the connected pack's highest cell in mV, with a single request."""
        await self.reader.identify()
        highest, _ = await self.link.read(
            self.reader.unit_id, self._map.extremes_address(), 2
        )
        return highest

    def raw(self) -> tuple[dict[int, int], dict[int, float]]:
        """Return the registers, and when each block was read. No MAC is among them."""
        return self.registers.values, self.registers.read_times

    async def read_for_client(self, address: int, count: int) -> list[int]:
        """Read registers between two of our own polls."""
        return await self.reader.read_when_idle(address, count)
