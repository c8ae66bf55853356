"""Carrying out control's command, and owing the battery back afterwards."""

from collections.abc import Callable
from contextlib import suppress
from datetime import datetime

from modbus_connection import ModbusExceptionError

from ...battery.snapshot import Control, Snapshot
from ...battery.source import Custody
from ...control.arbiter import Caps, Command
from ...reasons import Reason
from ..commands import Writable
from ..device import Venus
from ..models import FULL_TARGET
from .caps import StoredCaps
from .hand_back import Notice
from .note import NoteStore, Stage
from .remote import RemoteControl
from .target import ChargeTarget


class CustodyManager:
    """Remote control, the charge target and the stored limits of one battery."""

    def __init__(
        self,
        venus: Venus,
        notes: NoteStore,
        notify: Callable[[Notice], None],
        maxima: Caps,
        utcnow: Callable[[], datetime],
    ) -> None:
        self._venus = venus
        self._notes = notes
        self._remote = RemoteControl(venus, notes, notify)
        self._target = ChargeTarget(venus, notes)
        self.caps = StoredCaps(venus, notes, maxima, utcnow)

    @property
    def state(self) -> Custody:
        """Where custody stands."""
        parts = (self._remote.state, self._target.state, self.caps.state)
        if self._remote.state is Custody.HELD and Custody.FAILED not in parts:
            return Custody.HELD
        return max(parts, key=list(Custody).index)

    @property
    def power_w(self) -> int | None:
        """The signed power that was last commanded, while the battery is held."""
        return self._remote.power_w

    def blocker(self, control: Control) -> Reason | None:
        """Return why no command could be carried out now."""
        return self._remote.blocker(control)

    async def apply(self, command: Command, snapshot: Snapshot) -> Reason | None:
        """Carry out a command, or return why that is not possible.

        A hand-back has then begun, if one is owed.
        """
        if not command.lift_target:
            self._target.let_go()
        # The power goes first: at the top, seconds count.
        reason = await self._remote.apply(command.power_w, snapshot.control)
        # A target of our own goes back to the owner's before that is lifted.
        lifts = command.lift_target and not self.caps.owes_target
        if lifts and not reason:
            reason = await self._target.lift(snapshot.charge_target)
        if reason:
            await self._remote.hand_back()
        if reason or not command.lift_target:
            await self._target.restore()
        await self.caps.apply(command.caps)
        await self._write_chosen_mode()
        return reason

    async def steer(self, power_w: int) -> Reason | None:
        """Change the power between two polls, or return why that is not possible."""
        if reason := await self._remote.steer(power_w):
            self._remote.let_go()
        return reason

    def let_go(self) -> None:
        """End custody. Nothing is sent until the next hand-back step."""
        self._remote.let_go()
        self._target.let_go()
        self.caps.let_go()

    async def hand_back(self) -> None:
        """Take the next step of any hand-back that is owed."""
        self.let_go()
        await self._remote.hand_back()
        await self._target.restore()
        await self.caps.apply(None)
        await self._write_chosen_mode()

    def owners_setting(self, address: int) -> int | None:
        """Return a setting as the owner has it, where our custody changes it."""
        debts = self._notes.debts
        if address == Writable.CHARGE_TARGET and debts.owed_target is not None:
            return debts.owed_target
        if self.caps.manages(address):
            return self.caps.owners_value(address)
        if address != Writable.WORK_MODE:
            return None
        if debts.chosen_mode is None and self._mode_is_borrowed() and debts.note:
            return debts.note.work_mode
        return debts.chosen_mode

    async def write_setting(self, address: int, value: int) -> None:
        """Write a client's setting. One that would end custody is deferred."""
        if address == Writable.WORK_MODE and self._mode_is_borrowed():
            await self._notes.async_write(chosen_mode=value)
        elif address == Writable.CHARGE_TARGET and self._target.lifted:
            owed = None if value == FULL_TARGET else value
            await self._notes.async_write(owed_target=owed)
        elif self.caps.manages(address):
            await self.caps.set_owners(address, value)
        else:
            await self._venus.write_setting(address, value)
            await self.caps.note_owners(address, value)

    def _mode_is_borrowed(self) -> bool:
        note = self._notes.debts.note
        return note is not None and note.stage is not Stage.RELEASED

    async def _write_chosen_mode(self) -> None:
        mode = self._notes.debts.chosen_mode
        # Another controller has come since, and the mode would end its control.
        overruled = self._remote.yielded
        if mode is None or (self._mode_is_borrowed() and not overruled):
            return
        if not overruled:
            with suppress(ModbusExceptionError):
                await self._venus.write_setting(Writable.WORK_MODE, mode)
        await self._notes.async_write(chosen_mode=None)
