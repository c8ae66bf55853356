"""Giving the battery back, and checking that it took."""

import asyncio
from collections.abc import Callable
from dataclasses import replace
from enum import StrEnum
import math

from ..battery.snapshot import Control
from ..venus.commands import WorkMode
from ..venus.device import Venus
from ..venus.models import Family
from .note import Note, NoteStore, Stage
from .retry import OVERDUE_S, QUICK_ATTEMPTS, Retry

MODE_SETTLES_S = 1.5
# A different work mode that is seen later than this may be the owner's choice.
MEND_MODE_WITHIN_S = 45
RETRY_S = 2
RETRY_WHEN_FAILED_S = 60
LAST_RESORT_EVERY_S = 3600


class Notice(StrEnum):
    """What the owner should hear of a hand-back."""

    WORK_MODE_WRITTEN = "work_mode_written"
    WORK_MODE_DIFFERS = "work_mode_differs"
    HOLDER_UNKNOWN = "holder_unknown"
    # The owner had freed the battery already, by choosing another mode.
    MODE_CHANGED = "mode_changed"


class HandBack:
    """One hand-back, advanced a step at a time."""

    def __init__(
        self,
        venus: Venus,
        notes: NoteStore,
        note: Note,
        notify: Callable[[Notice], None],
        undoable_until: float = -math.inf,
    ) -> None:
        self._venus = venus
        self._notes = notes
        self._notify = notify
        self._undoable_until = undoable_until
        self._now = asyncio.get_running_loop().time
        # The last quick attempt is the last resort: a write of the work mode.
        self._retry = Retry(QUICK_ATTEMPTS + 1, RETRY_S, RETRY_WHEN_FAILED_S)
        self._mode_written_at = -math.inf
        self._setpoint_cleared = False
        self._relapsing = False
        # G3 reloads the saved mode by itself. G2 may not, which shows at once.
        self._may_forget_mode = venus.model.family is Family.G2
        self._mode_lost = False
        self.note = note

    @property
    def released(self) -> bool:
        """Whether the battery was in its own mode when last seen."""
        return self._retry.verified and self.note.stage is Stage.RELEASED

    @property
    def failed(self) -> bool:
        """Whether the owner must be told."""
        return self._relapsing or (self._retry.age_s > OVERDUE_S and not self.released)

    async def step(self) -> bool:
        """Do what is due. Return whether the hand-back is complete."""
        control = await self._venus.read_control()
        if control.remote and not self.note.explains(control.setpoint_w):
            if self.note.stage is Stage.RELEASING and self._may_forget_mode:
                # Under the newcomer's control, the mode can no longer be checked.
                self._notify(Notice.WORK_MODE_DIFFERS)
            return True
        if control.remote and self.released and self._retry.exhausted:
            # Even the last resort has worked, so someone keeps taking the battery.
            self._notify(Notice.HOLDER_UNKNOWN)
            return True
        if control.remote:
            self._retry.verify(False)
            if not await self._release():
                return False
            control = await self._venus.read_control()
            self._mode_lost = (
                self._may_forget_mode
                and not control.remote
                and not await self._mode_came_back()
            )
        if control.remote:
            return False
        return await self._watch(control)

    async def _release(self) -> bool:
        """Make one attempt, if one is due."""
        self._relapsing = self._retry.exhausted
        if not self._retry.due:
            return False
        await self._venus.clear_setpoint()
        self._setpoint_cleared = True
        await self._advance(Stage.RELEASING)
        if self._retry.attempts >= QUICK_ATTEMPTS and self._may_write_mode():
            await self._write_mode()
        else:
            await self._venus.release_control()
        self._retry.count_attempt()
        return True

    async def _watch(self, control: Control) -> bool:
        self._retry.verify(True)
        if self._now() >= self._undoable_until:
            # A relapse can only bring back a power that the registers still hold.
            self.note = self.note.narrowed(*control.stored_w)
        ours = control.setpoint_w and self.note.explains(control.setpoint_w)
        if ours and not self._setpoint_cleared:
            # Our setpoint would act again for whoever next enables control.
            await self._venus.clear_setpoint()
            self._setpoint_cleared = True
        if self.note.stage is Stage.HELD and not await self._mode_came_back():
            self._notify(Notice.MODE_CHANGED)
        if self.note.stage is Stage.RELEASING:
            if self._retry.age_s < MODE_SETTLES_S:
                return False
            if not await self._mode_came_back() and not await self._mend_mode():
                return False
        await self._advance(Stage.RELEASED)
        return self._retry.settled

    async def _mode_came_back(self) -> bool:
        return await self._venus.read_work_mode() is self.note.work_mode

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
        return self._now() - self._mode_written_at >= LAST_RESORT_EVERY_S

    async def _write_mode(self) -> None:
        await self._venus.write_work_mode(self.note.work_mode)
        self._mode_written_at = self._now()
        if self.note.work_mode is WorkMode.SELF_CONSUMPTION:
            self._notify(Notice.WORK_MODE_WRITTEN)

    async def _advance(self, stage: Stage) -> None:
        if self.note.stage is not stage:
            self.note = replace(self.note, stage=stage)
            # The hand-back goes on even if the disk is full.
            await self._notes.async_write_note(self.note)
