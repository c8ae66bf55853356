"""Giving the battery back, and checking that it took."""

import asyncio
from collections.abc import Callable
from dataclasses import replace
from enum import StrEnum
import math

from modbus_connection import ModbusTimeoutError

from ...battery.snapshot import Control
from ..commands import WorkMode
from ..device import Venus
from ..models import Family
from .note import Note, NoteStore, Stage
from .retry import OVERDUE_S, QUICK_ATTEMPTS, Retry

MODE_SETTLES_S = 1.5
# A different work mode that is seen later than this may be the owner's choice.
MEND_MODE_WITHIN_S = 45
# A setpoint that is not ours must stand for this long to show another controller.
FOREIGN_S = 10
RETRY_S = 2
# A battery that was only busy may still be charging, and a release wears nothing.
RETRY_WHEN_FAILED_S = 20
LAST_RESORT_EVERY_S = 3600


class Notice(StrEnum):
    """What the owner should hear of a hand-back."""

    WORK_MODE_WRITTEN = "work_mode_written"
    WORK_MODE_DIFFERS = "work_mode_differs"
    HOLDER_UNKNOWN = "holder_unknown"


async def note_new_mode(notes: NoteStore, note: Note, mode: WorkMode | None) -> Note:
    """Store that the owner has taken the battery back, and return the new note."""
    if mode is not None:
        # Should the battery need another release, this mode is to come back.
        note = replace(note, work_mode=mode)
    await notes.async_write(note=note, mode_changed=True, chosen_mode=None)
    return note


class HandBack:
    """One hand-back, advanced a step at a time."""

    def __init__(
        self,
        venus: Venus,
        notes: NoteStore,
        note: Note,
        notify: Callable[[Notice], None],
        may_undo_until: float = -math.inf,
        *,
        yielded: bool = False,
    ) -> None:
        self._venus = venus
        self._notes = notes
        self._notify = notify
        self._may_undo_until = may_undo_until
        self._now = asyncio.get_running_loop().time
        # The last quick attempt is the last resort: a write of the work mode.
        self._retry = Retry(QUICK_ATTEMPTS + 1, RETRY_S, RETRY_WHEN_FAILED_S)
        self._mode_writes = Retry(1, slow_pause_s=LAST_RESORT_EVERY_S)
        self._foreign = Retry()
        self._unanswered = False
        self._setpoint_cleared = False
        self._relapsing = False
        # G3 reloads the saved mode by itself. G2 may not, which shows at once.
        self._may_forget_mode = venus.model.family is Family.G2
        self._mode_lost = False
        self.note = note
        # Another controller has the battery. The note stays until that has lasted.
        self.yielded = yielded

    @property
    def released(self) -> bool:
        """Whether the battery was in its own mode when last seen."""
        return self._retry.verified and self.note.stage is Stage.RELEASED

    @property
    def obeyed(self) -> bool:
        """Whether the battery has obeyed the release, and no mode needs mending."""
        told = self.note.stage is Stage.RELEASING
        return told and self._retry.verified and not self._mode_lost

    @property
    def failed(self) -> bool:
        """Whether the owner must be told."""
        overdue = self._retry.age_s > OVERDUE_S and not self.released
        return (self._relapsing or overdue) and not self.yielded

    async def step(self) -> bool:
        """Do what is due. Return whether the hand-back is complete."""
        control = await self._venus.read_control()
        self._foreign.observe(control.remote and not self._is_ours(control.setpoint_w))
        if self._foreign.verified:
            return self._yield()
        self.yielded = False
        if control.remote and self.released and self._retry.exhausted:
            # Released by every attempt, yet remote again: someone else keeps taking it.
            self._notify(Notice.HOLDER_UNKNOWN)
            return True
        if control.remote:
            self._retry.observe(False)
            if not await self._release():
                return False
            # At once, before the owner can have chosen another mode.
            differs = self._may_forget_mode and not await self._mode_came_back(
                trust_one_reply=True
            )
            control = await self._venus.read_control()
            self._mode_lost = differs and not control.remote
        if control.remote:
            return False
        return await self._watch(control)

    def _is_ours(self, setpoint_w: int) -> bool:
        # Another controller passes through 0 W, which is then no sign of ours.
        return self.note.explains(setpoint_w) and (bool(setpoint_w) or not self.yielded)

    def _yield(self) -> bool:
        if self._foreign.age_s >= FOREIGN_S and not self.yielded:
            self.yielded = True
            if self.note.stage is Stage.RELEASING and self._may_forget_mode:
                # Under the other's control, the mode can no longer be checked.
                self._notify(Notice.WORK_MODE_DIFFERS)
        return self._foreign.settled

    async def _release(self) -> bool:
        """Make one attempt, if one is due."""
        self._relapsing = self._retry.exhausted
        if not self._retry.due:
            return False
        await self._venus.clear_setpoint()
        self._setpoint_cleared = True
        await self._advance(Stage.RELEASING)
        try:
            if self._retry.attempts >= QUICK_ATTEMPTS and self._may_write_mode():
                await self._write_mode()
            else:
                await self._venus.release_control()
        except ModbusTimeoutError:
            # Once may be the link. Twice in a row, the release itself goes unanswered.
            if self._unanswered:
                self._retry.count_attempt()
            self._unanswered = True
            raise
        self._unanswered = False
        self._retry.count_attempt()
        return True

    async def _watch(self, control: Control) -> bool:
        self._retry.observe(True)
        if self._now() >= self._may_undo_until:
            # A relapse can only bring back a power that the registers still hold.
            self.note = self.note.narrowed(*control.stored_w)
        ours = control.setpoint_w and self.note.explains(control.setpoint_w)
        if ours and not self._setpoint_cleared:
            # Our setpoint would act again for whoever next enables control.
            await self._venus.clear_setpoint()
            self._setpoint_cleared = True
        if self.note.stage is Stage.HELD and not await self._came_free_by_itself():
            return False
        if self.note.stage is Stage.RELEASING:
            if self._retry.age_s < MODE_SETTLES_S:
                return False
            if not await self._mode_came_back() and not await self._mend_mode():
                return False
        await self._advance(Stage.RELEASED)
        return self._retry.settled

    async def _came_free_by_itself(self) -> bool:
        """Confirm that a battery is free without our release, and note a new mode."""
        mode = await self._venus.read_work_mode()
        # Replies may have been crossed, and under remote control the mode reads wrong.
        if (await self._venus.read_control()).remote:
            return False
        if self.note.work_mode not in (None, mode):
            self.note = await note_new_mode(self._notes, self.note, mode)
        return True

    async def _mode_came_back(self, *, trust_one_reply: bool = False) -> bool:
        mode = self.note.work_mode
        expected = mode if trust_one_reply else None
        return mode is None or await self._venus.read_work_mode(expected) is mode

    async def _mend_mode(self) -> bool:
        if not self._may_write_mode():
            return False
        late = self._now() - self._retry.attempted_at > MEND_MODE_WITHIN_S
        if late or not self._mode_lost:
            self._notify(Notice.WORK_MODE_DIFFERS)
            return True
        await self._write_mode()
        return await self._mode_came_back()

    def _may_write_mode(self) -> bool:
        return self._mode_writes.due and self.note.work_mode is not None

    async def _write_mode(self) -> None:
        assert self.note.work_mode is not None
        accepted = await self._venus.write_work_mode(self.note.work_mode)
        self._mode_writes.count_attempt()
        if not accepted:
            self._mode_writes.excuse_refusal()
        elif self.note.work_mode is WorkMode.SELF_CONSUMPTION:
            self._notify(Notice.WORK_MODE_WRITTEN)

    async def _advance(self, stage: Stage) -> None:
        if self.note.stage is not stage:
            self.note = replace(self.note, stage=stage)
            # The hand-back goes on even if the disk is full.
            await self._notes.async_write(note=self.note)
