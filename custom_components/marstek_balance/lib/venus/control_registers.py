"""Looking at the control registers and the settings, and writing to them."""

import asyncio
from dataclasses import replace
import math

from modbus_connection import ModbusExceptionError, ModbusProtocolError

from ..battery.snapshot import Control
from .addresses import writable_settings
from .commands import (
    CAPS,
    CUT_OFFS,
    IN_RAM,
    POWERS,
    REMOTE,
    SETPOINT,
    SURE_DIRECTION,
    SURE_MODE,
    SURE_POWERS,
    WORK_MODE,
    Sight,
    WorkMode,
    Writable,
    decode_control,
)
from .models import POSSIBLE_TARGETS, Family
from .reader import Reader
from .registers import Block

_JUST_READ_S, _STALE_S = 3, 10
_MOST_PASSES = 5


class ControlAccess:
    """The part of a Venus that custody works on."""

    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self._registers = reader.registers
        self._now = asyncio.get_running_loop().time

    @property
    def last(self) -> Control:
        """The remote-control registers as last read."""
        return decode_control(self._registers)

    @property
    def setpoint_is_stale(self) -> bool:
        """Whether polls have left it unread for long, as they do while it is steady."""
        times, long_ago = self._registers.read_times, self._now() - _STALE_S
        # A block without a time is due, as after our own write, and not left unread.
        return any(times.get(block.address, math.inf) < long_ago for block in SETPOINT)

    def as_polled(self, control: Control) -> Sight:
        """Return what a poll has shown, parts of which may be some seconds old."""
        reader = self._reader
        return Sight(
            control=control,
            direction=self._registers.unsigned(Writable.DIRECTION),
            at=min(map(self._registers.read_at, SETPOINT)),
            obeyed=reader.held_on is not None,
            reconnected=reader.held_on != reader.link.generation,
            may_lose_mode=reader.model.family is Family.G2,
        )

    async def read_control(self) -> Control:
        """Read the remote-control registers."""
        await self._reader.read([*SETPOINT, REMOTE])
        return self.last

    async def look(
        self, *, anew: bool, glance: bool = False, rule_out_charge: bool = False
    ) -> Sight:
        """Read who is in control and, if no one is, the mode.

        Unless `anew`, a setpoint that has just been read is not read again. For a
        `glance`, one reply confirms the mode. To `rule_out_charge`, it takes three to
        confirm the direction, if the battery holds a charge power.
        """
        blocks = list(SETPOINT) if anew else self._old_setpoint()
        if rule_out_charge and self.last.stored_w[0]:
            blocks = [SURE_DIRECTION, *(each for each in blocks if each is POWERS)]
        mode = self._registers.get(WORK_MODE.address)
        mode_block = WORK_MODE if glance else SURE_MODE
        for _ in range(_MOST_PASSES):
            sight, _ = await self._read_holder(blocks)
            if sight.control.remote:
                return sight
            before, mode = mode, await self._read_mode(mode_block, mode)
            if mode == before:
                return replace(sight, mode=_work_mode(mode))
            # Remote control may have come on since it was read, and shown this mode.
            blocks, mode_block = [], WORK_MODE
        raise ModbusProtocolError("the work mode keeps changing")

    async def look_after_release(self) -> Sight:
        """Read the mode first, before the owner can have chosen another."""
        self._hurry()
        # A release can change the mode, so what has shown before it does not count.
        mode = await self._read_mode(WORK_MODE, before=None)
        sight, first_pass = await self._read_holder(self._old_setpoint())
        if sight.control.remote:
            return sight
        if first_pass:
            return replace(sight, mode=_work_mode(mode), at_once=True)
        # Remote control outlasted the release, so it hid the mode that was read.
        return await self.look(anew=False)

    async def _read_holder(self, blocks: list[Block]) -> tuple[Sight, bool]:
        """Read until a pass shows nothing new: others can write between two reads.

        Return what it shows, and whether it was the first.
        """
        for passes in range(_MOST_PASSES):
            await self._reader.read([*blocks, REMOTE])
            changed, self._reader.control_changed = self._reader.control_changed, False
            if not (self.last.remote and changed):
                return self.as_polled(self.last), not passes
            blocks = [SURE_DIRECTION, SURE_POWERS]
        raise ModbusProtocolError("the control registers keep changing")

    async def _read_mode(self, block: Block, before: int | None) -> int:
        """Read the mode, and keep it only once it has shown twice."""
        if before is not None:
            self._reader.expected[block.address] = before
        await self._reader.read([block])
        mode = self._registers.unsigned(block.address)
        if mode != before:
            self._registers.forget(block)
        return mode

    def _hurry(self) -> None:
        """Shorten a gap in which a choice of the owner's would go unseen."""
        if self._reader.model.family is Family.G2:
            self._reader.link.hurry()

    def _old_setpoint(self) -> list[Block]:
        now, read_at = self._now(), self._registers.read_at
        return [block for block in SETPOINT if now - read_at(block) >= _JUST_READ_S]

    async def read_setting(self, address: int) -> int | None:
        """Read a stored limit or a G2's charge target, if it shows a possible one."""
        if address == Writable.CHARGE_TARGET:
            await self._reader.read([CUT_OFFS])
            target = self._registers.unsigned(address)
            return target if target in POSSIBLE_TARGETS else None
        await self._reader.read([Block(address, 1, replies=2)])
        # A Venus A or D shows 0 until the limit is next written.
        return self._registers.unsigned(address) or None

    async def write(self, address: int, value: int) -> bool:
        """Write a control register, and return False if that is refused.

        Only reading back shows its effect.
        """
        register = Writable(address)
        try:
            if register in IN_RAM or register is Writable.WORK_MODE:
                await self._write_control(register, value)
            else:
                await self.write_setting(register, value)
        except ModbusExceptionError:
            return False
        return True

    async def write_setting(self, address: int, value: int) -> None:
        """Write a setting in EEPROM."""
        if address not in writable_settings(self._reader.model):
            raise ValueError(f"{address} is no setting")
        await self._reader.identify()
        await self._reader.link.write(self._reader.unit_id, int(address), int(value))
        self._registers.expire(address)
        for block in (CAPS, CUT_OFFS):
            if address in block.addresses:
                self._registers.make_due(block)

    async def _write_control(self, register: Writable, value: int) -> None:
        await self._reader.identify()
        self._reader.steadiness.disturb(self._now())
        for block in SETPOINT:
            if register in block.addresses:
                known = self._registers.values.keys() & block.addresses
                self._reader.expected |= {
                    each: self._registers.values[each] for each in known
                }
                self._registers.forget(block)
        if register in (Writable.REMOTE, Writable.WORK_MODE):
            self._hurry()
        if register is Writable.REMOTE:
            self._reader.held_on = None
        if register in IN_RAM:
            self._reader.expected[register] = value
        await self._reader.link.write(self._reader.unit_id, int(register), int(value))


def _work_mode(word: int) -> WorkMode | None:
    return WorkMode(word) if word in WorkMode else None
