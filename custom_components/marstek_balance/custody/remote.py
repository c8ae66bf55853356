"""Remote control: taking the battery, commanding it, and letting it go."""

import asyncio
from collections.abc import Callable
import math

from ..battery.snapshot import Control
from ..care.reasons import Reason
from ..venus.device import Venus
from .hand_back import HandBack, Notice
from .note import Custody, Note, NoteStore
from .retry import WATCH_S

RETRIES = 3
RETRIES_WITHIN_S = 1800


class RemoteControl:
    """Keeps the battery at the commanded power, and owes it back afterwards."""

    def __init__(
        self,
        venus: Venus,
        notes: NoteStore,
        notify: Callable[[Notice], None],
    ) -> None:
        self._venus = venus
        self._notes = notes
        self._notify = notify
        self._now = asyncio.get_running_loop().time
        self._held: Note | None = None
        self._hand_back: HandBack | None = None
        self._retried_at: list[float] = []
        # Until when each setpoint can still show, should a write of ours not stick.
        self._ours_until: dict[int, float] = {}
        self._steered = False
        self.power_w: int | None = None
        if note := notes.note:
            self._hand_back = HandBack(venus, notes, note, notify)

    @property
    def state(self) -> Custody:
        """Where custody stands."""
        if self._hand_back is None:
            return Custody.HELD if self._held else Custody.NONE
        if self._hand_back.failed:
            return Custody.FAILED
        return Custody.CHECKING if self._hand_back.released else Custody.HANDING_BACK

    def may_take(self, control: Control) -> bool:
        """Return whether a command could be carried out now."""
        if self.state is Custody.HELD:
            return True
        return control.free and self.state in (Custody.NONE, Custody.CHECKING)

    async def apply(self, power_w: int | None, control: Control) -> Reason | None:
        """Bring the battery to a signed power, or return why that is not possible.

        None hands it back.
        """
        if power_w is None:
            await self.hand_back()
            return None
        if self._held is None:
            return await self._take(power_w)
        if self._steered and not (
            control.remote and control.setpoint_w == self.power_w
        ):
            # The poll may have read the registers before they were written.
            control = await self._venus.read_control()
        self._steered = False
        return await self._keep(self._held, power_w, control)

    async def steer(self, power_w: int) -> Reason | None:
        """Change the power between two polls. The next one checks that it took."""
        self._steered = True
        if self._held is None:
            return await self._take(power_w)
        if power_w == self.power_w:
            return None
        control = Control(setpoint_w=self.power_w or 0)
        return await self._set(self._held, power_w, control)

    def let_go(self) -> None:
        """End remote control. Nothing is sent until the next hand-back step."""
        if note := self._held:
            until = max(self._ours_until.values(), default=-math.inf)
            self._hand_back = HandBack(
                self._venus, self._notes, note, self._notify, until
            )
        self._held = self.power_w = None

    async def hand_back(self) -> None:
        """Take the next step of any hand-back that is owed."""
        self.let_go()
        if self._hand_back and await self._hand_back.step():
            self._hand_back = None
            await self._notes.async_write_note(None)

    async def _take(self, power_w: int) -> Reason | None:
        if not self.may_take(control := await self._venus.read_control()):
            return Reason.OTHER_CONTROLLER
        if (work_mode := await self._venus.read_work_mode()) is None:
            return Reason.UNKNOWN_WORK_MODE
        note = Note(work_mode=work_mode).with_powers(power_w, *control.stored_w)
        if not await self._note_first(note):
            return Reason.STORAGE_FAILED
        self._hand_back, self._retried_at = None, []
        await self._enable(power_w, control)
        return None

    async def _enable(self, power_w: int, control: Control) -> None:
        self._expect(power_w, control)
        await self._venus.take_control(power_w)
        self.power_w = power_w

    async def _keep(self, note: Note, power_w: int, control: Control) -> Reason | None:
        if not control.remote:
            return await self._take_again(note, power_w)
        if not self._explains(control.setpoint_w):
            # The battery is theirs now; a hand-back would cancel their command.
            self._held = self.power_w = None
            await self._notes.async_write_note(None)
            return Reason.OTHER_CONTROLLER
        if control.setpoint_w != self.power_w and not self._may_retry():
            return Reason.CONTROL_LOST
        if not control.setpoint_w == self.power_w == power_w:
            return await self._set(note, power_w, control)
        return None

    async def _set(self, note: Note, power_w: int, control: Control) -> Reason | None:
        if not await self._note_first(note.with_powers(power_w)):
            return Reason.STORAGE_FAILED
        self._expect(power_w, control)
        await self._venus.set_power(power_w)
        self.power_w = power_w
        return None

    async def _take_again(self, note: Note, power_w: int) -> Reason | None:
        """Control can drop by itself, but a new mode is the owner's doing."""
        if await self._venus.read_work_mode() is not note.work_mode:
            return Reason.MODE_CHANGED
        control = await self._venus.read_control()
        if not (self._may_retry() and control.free):
            return Reason.CONTROL_LOST
        if not await self._note_first(note.with_powers(power_w, *control.stored_w)):
            return Reason.STORAGE_FAILED
        await self._enable(power_w, control)
        return None

    async def _note_first(self, note: Note) -> bool:
        """Return whether the note is on disk, and the battery may be held under it."""
        earlier = self._notes.note
        if note != self._held and not await self._notes.async_write_note(note):
            await self._notes.async_write_note(earlier)
            return False
        self._held = note
        return True

    def _expect(self, power_w: int, control: Control) -> None:
        """Allow for what the registers hold now, should the coming write not stick."""
        replaced = [stored for stored in control.stored_w if stored * power_w > 0]
        for possible in (power_w, control.setpoint_w, *replaced):
            self._ours_until[possible] = self._now() + WATCH_S

    def _explains(self, setpoint_w: int) -> bool:
        until = self._ours_until.get(setpoint_w, -math.inf)
        return setpoint_w in (0, self.power_w) or self._now() < until

    def _may_retry(self) -> bool:
        now = self._now()
        self._retried_at = [
            *(at for at in self._retried_at if now - at < RETRIES_WITHIN_S),
            now,
        ]
        return len(self._retried_at) <= RETRIES
