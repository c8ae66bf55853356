"""One Venus: polling it, and commanding it."""

import asyncio
from collections import Counter
from collections.abc import Iterable
from contextlib import AbstractAsyncContextManager

from modbus_connection import ModbusError, ModbusExceptionError, ModbusProtocolError

from ..battery.snapshot import Control, Snapshot
from .addresses import writable_settings
from .commands import (
    CAPS,
    CUT_OFFS,
    REMOTE,
    REMOTE_OFF,
    REMOTE_ON,
    SETPOINT,
    WORK_MODE,
    ForceMode,
    WorkMode,
    Writable,
    decode_control,
    setpoint_writes,
)
from .g2 import G2Map
from .g3 import G3Map
from .identity import ILLEGAL_REQUEST, read_mac
from .link import Link
from .models import POSSIBLE_TARGETS, Family, VenusModel
from .register_map import STATE, RegisterMap
from .registers import Block, Depth, Registers
from .steadiness import Steadiness

# Repeated reads of invalid addresses have been followed by hours of outage.
RETRY_REFUSED_S = 6 * 3600
_REFUSALS_TO_BELIEVE = 3
_CROSSED_REPLIES = 2
_IN_RAM = {address for block in (REMOTE, *SETPOINT) for address in block.addresses}


class WrongBatteryError(ModbusError):
    """Another battery answers at this address."""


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
        self.registers = Registers()
        self._unit_id = unit_id
        self._mac = mac
        self._identified_on: int | None = None
        self._map = map_of(model, self.registers)
        # How often in a row each optional block was refused.
        self._refusals: Counter[int] = Counter()
        # What our own writes should have left. One reply that shows it is enough.
        self._expected: dict[int, int] = {}
        self._steadiness = Steadiness()
        self._bms_silent = False
        self._reading = 0
        self._idle = asyncio.Event()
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
        if steady and not self._steadiness.holds(self._now()):
            return await self._poll(Depth.CLOSE)
        if turned and not close:
            # The inverter's state is read seldom, and changes with the direction.
            await self._read_all([STATE])
            return self._map.decode(self._now(), close)
        return snapshot

    async def _poll(self, depth: Depth) -> Snapshot:
        await self._read_all(self._map.plan(self._now(), depth))
        snapshot = self._map.decode(self._now(), depth is not Depth.SLOW)
        was_silent, self._bms_silent = self._bms_silent, snapshot.trusted is None
        if was_silent and not self._bms_silent:
            # A silent BMS shows zeros, which would now pass for 0 °C or a limit of 0 A.
            self.registers.make_all_due()
            return await self._poll(depth)
        return snapshot

    async def peek(self) -> int:
        """Return the connected pack's highest cell in mV, with a single request."""
        await self._identify()
        highest, _ = await self.link.read(
            self._unit_id, self._map.extremes_address(), 2
        )
        return highest

    def raw(self) -> tuple[dict[int, int], dict[int, float]]:
        """Return the registers, and when each block was read. No MAC is among them."""
        return self.registers.values, self.registers.read_times

    @property
    def control(self) -> Control:
        """The remote-control registers as last read."""
        return decode_control(self.registers)

    async def read_control(self, setpoint_age_s: float = 0) -> Control:
        """Read the remote-control registers, but for a setpoint this young."""
        now, read_at = self._now(), self.registers.read_at
        setpoint = [each for each in SETPOINT if now - read_at(each) >= setpoint_age_s]
        await self._read_all([*setpoint, REMOTE])
        return self.control

    async def read_work_mode(self, expected: WorkMode | None = None) -> WorkMode | None:
        """Read the owner's mode, if it is known. One reply confirms `expected`."""
        self.registers.forget(WORK_MODE)
        if expected is not None:
            self._expected[WORK_MODE.address] = expected
        await self._read_all([WORK_MODE])
        mode = self.registers.unsigned(WORK_MODE.address)
        return WorkMode(mode) if mode in WorkMode else None

    async def read_charge_target(self) -> int | None:
        """Read a G2's charge target in 0.1 %, if it gives a possible one."""
        await self._read_all([CUT_OFFS])
        target = self.registers.unsigned(CUT_OFFS.address)
        return target if target in POSSIBLE_TARGETS else None

    async def write_charge_target(self, target: int) -> bool:
        """Write a G2's charge target, in 0.1 %. False if refused."""
        accepted = await self._write(Writable.CHARGE_TARGET, target)
        self.registers.forget(CUT_OFFS)
        return accepted

    async def read_cap(self, register: Writable) -> int | None:
        """Read a stored power limit. A and D show 0 until it is next written."""
        await self._read_all([block := Block(register, 1, replies=2)])
        return self.registers.unsigned(block.address) or None

    async def write_setting(self, address: int, value: int) -> None:
        """Write a setting in EEPROM."""
        if address not in writable_settings(self.model):
            raise ValueError(f"{address} is no setting")
        await self._identify()
        await self.link.write(self._unit_id, int(address), value)
        self.registers.expire(address)
        for block in (CAPS, CUT_OFFS):
            if address in block.addresses:
                self.registers.make_due(block)

    async def read_for_client(self, address: int, count: int) -> list[int]:
        """Read registers between two of our own polls."""
        while self._reading:
            self._idle.clear()
            await self._idle.wait()
        await self._identify()
        return await self.link.read(self._unit_id, address, count)

    async def take_control(self, power_w: int) -> bool:
        """Switch to remote control, at a signed power. False if refused."""
        if self.control.setpoint_w:
            # Left by someone else, it would act the moment control is enabled.
            await self.clear_setpoint()
        enabled = await self._write(Writable.REMOTE, REMOTE_ON)
        return enabled and await self.set_power(power_w)

    async def set_power(self, power_w: int) -> bool:
        """Change the signed power under remote control. False if refused."""
        for register, value in setpoint_writes(power_w):
            if not await self._write(register, value):
                return False
        return True

    async def clear_setpoint(self) -> None:
        """Stop any forced power. G2 may refuse this while control is off."""
        await self._write(Writable.DIRECTION, ForceMode.STOP)

    async def release_control(self) -> None:
        """Ask the battery to go back to its own mode."""
        await self._write(Writable.REMOTE, REMOTE_OFF)

    async def write_work_mode(self, mode: WorkMode) -> bool:
        """Write the owner's mode, which ends remote control. False if refused."""
        return await self._write(Writable.WORK_MODE, mode)

    async def _write(self, register: Writable, value: int) -> bool:
        """Return False if the write is refused. Only reading back shows its effect."""
        await self._identify()
        self._steadiness.disturb(self._now())
        for block in SETPOINT:
            known = self.registers.values.keys() & block.addresses
            self._expected |= {each: self.registers.values[each] for each in known}
            self.registers.forget(block)
        if register in _IN_RAM:
            self._expected[register] = value
        try:
            await self.link.write(self._unit_id, int(register), int(value))
        except ModbusExceptionError:
            return False
        return True

    async def _read_all(self, blocks: Iterable[Block]) -> None:
        done: list[Block] = []
        self._reading += 1
        try:
            await self._identify()
            generation = self.link.generation
            for block in blocks:
                await self._read(block)
                done.append(block)
                if self.link.generation != generation:
                    # Another request has closed the connection, so these may be stale.
                    raise ModbusProtocolError("the connection was renewed")
        except ModbusError as err:
            self._steadiness.disturb(self._now())
            # Replies may have been out of step since before it showed.
            for block in done if isinstance(err, ModbusProtocolError) else ():
                self.registers.forget(block)
            raise
        finally:
            self._reading -= 1
            self._idle.set()

    async def _read(self, block: Block) -> None:
        try:
            values = await self._fetch(block)
        except ILLEGAL_REQUEST:
            if not block.optional:
                raise
            self._refusals[block.address] += 1
            if self._refusals[block.address] >= _REFUSALS_TO_BELIEVE:
                self.registers.postpone(block, self._now() + RETRY_REFUSED_S)
            elif self.registers.get(block.address) is not None:
                # It has answered before, so a poll without it would mislead.
                raise
        else:
            del self._refusals[block.address]
            self.registers.store(block, values, self._now())

    async def _fetch(self, block: Block) -> list[int]:
        known = [
            self._expected.pop(address, self.registers.get(address))
            for address in block.addresses
        ]
        replies: list[list[int]] = []
        for _ in range(block.replies + _CROSSED_REPLIES):
            values = await self.link.read(self._unit_id, block.address, block.count)
            replies.append(values)
            if values == known or replies[-block.replies :] == [values] * block.replies:
                return values
        raise ModbusProtocolError("the replies do not agree")

    async def _identify(self) -> None:
        """Check, on each new connection, that the same battery answers."""
        if self._mac is None or self._identified_on == self.link.generation:
            return
        mac = await read_mac(self.link, self._unit_id, self.model)
        if mac is None:
            raise ModbusProtocolError("the device gives no MAC")
        if mac != self._mac:
            raise WrongBatteryError("another battery answers at this address")
        self._identified_on = self.link.generation
