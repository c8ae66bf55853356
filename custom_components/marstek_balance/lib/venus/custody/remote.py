"""Remote control: taking the battery, commanding it, and letting it go."""

import asyncio
from collections.abc import Callable
import math

from ...battery.snapshot import Control
from ...battery.source import Custody
from ...reasons import Reason
from ..device import Venus
from .hand_back import FOREIGN_S, HandBack, Notice, note_new_mode
from .note import Note, NoteStore
from .retry import REFUSED_SPELLS, WATCH_S, Retry

RETRIES = 3
RETRIES_WITHIN_S = 1800
# A change between AI mode and self-consumption shows only as a drop of remote control.
DROPS = 3
DROPS_WITHIN_S = 6 * 3600
BACK_OFF_S = 60
_JUST_READ_S = 3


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
        self._dropped_at: list[float] = []
        # The connection on which the battery was last seen under our control.
        self._obeyed_on: int | None = None
        self._foreign = Retry()
        # The commands in a row that were refused, and the pauses that came of them.
        self._refusals = self._refused_spells = 0
        self._back_off_until = -math.inf
        self.power_w: int | None = None
        if note := notes.debts.note:
            self._hand_back = HandBack(venus, notes, note, notify)

    @property
    def state(self) -> Custody:
        """Where custody stands."""
        if self._hand_back is None:
            return Custody.HELD if self._held else Custody.NONE
        if self._hand_back.failed:
            return Custody.FAILED
        done = self._hand_back.released or self._hand_back.yielded
        return Custody.CHECKING if done else Custody.HANDING_BACK

    @property
    def yielded(self) -> bool:
        """Whether another controller has taken the battery from us."""
        return self._hand_back is not None and self._hand_back.yielded

    @property
    def _backs_off(self) -> bool:
        """Whether a battery that has refused our commands is left alone for now."""
        return self._now() < self._back_off_until

    def blocker(self, control: Control) -> Reason | None:
        """Return why no command could be carried out now."""
        if self._may_take(control):
            return Reason.WRITE_REFUSED if self._backs_off else None
        ours = self._hand_back is not None and not self.yielded
        return Reason.HANDING_BACK if ours else Reason.OTHER_CONTROLLER

    def _may_take(self, control: Control) -> bool:
        if self.state is Custody.HELD:
            return True
        done = self.state in (Custody.NONE, Custody.CHECKING)
        return control.free and (done or self._unchecked_note is not None)

    @property
    def _unchecked_note(self) -> Note | None:
        """The note of a hand-back that only has the work mode left to check."""
        hand_back = self._hand_back
        return hand_back.note if hand_back and hand_back.obeyed else None

    async def apply(self, power_w: int | None, control: Control) -> Reason | None:
        """Bring the battery to a signed power, or return why that is not possible.

        None hands it back.
        """
        if power_w is None:
            await self.hand_back()
            return None
        if self._held is None:
            return await self._take(power_w)
        if not (control.remote and control.setpoint_w == self.power_w):
            # The poll may be older than our last write, or a reply was crossed.
            control = await self._venus.read_control()
        return await self._keep(self._held, power_w, control)

    async def steer(self, power_w: int) -> Reason | None:
        """Change the power between two polls. The next one checks that it took."""
        if self._held is None:
            return await self._take(power_w)
        if power_w == self.power_w or self._foreign.verified:
            return None
        control = Control(setpoint_w=self.power_w or 0)
        return await self._set(self._held, power_w, control)

    def let_go(self, *, yielded: bool = False) -> None:
        """End remote control. Nothing is sent until the next hand-back step."""
        if note := self._held:
            until = max(self._ours_until.values(), default=-math.inf)
            self._hand_back = HandBack(
                self._venus, self._notes, note, self._notify, until, yielded=yielded
            )
        self._held = self.power_w = None

    async def hand_back(self) -> None:
        """Take the next step of any hand-back that is owed."""
        self.let_go()
        if self._hand_back and await self._hand_back.step():
            self._hand_back = None
            await self._notes.async_write(note=None)

    async def _take(self, power_w: int) -> Reason | None:
        if self._backs_off:
            return Reason.WRITE_REFUSED
        # A hand-back reads these at every poll, which spares the next take some reads.
        last = self._hand_back
        control = await self._venus.read_control(_JUST_READ_S if last else 0)
        if blocker := self.blocker(control):
            return blocker
        work_mode = await self._venus.read_work_mode(
            last.note.work_mode if last else None
        )
        if work_mode is None:
            return Reason.UNKNOWN_WORK_MODE
        if (owed := self._unchecked_note) and owed.work_mode is not work_mode:
            return Reason.HANDING_BACK
        note = Note(work_mode=work_mode).with_powers(power_w, *control.stored_w)
        if not await self._note_first(note):
            return Reason.STORAGE_FAILED
        if last and last.failed:
            # It would not let go, so its owner has most likely freed it.
            self._dropped_at = self._with_now(self._dropped_at, DROPS_WITHIN_S)
        self._hand_back, self._retried_at, self._refusals = None, [], 0
        await self._enable(power_w, control)
        return None

    async def _enable(self, power_w: int, control: Control) -> None:
        self._expect(power_w, control)
        self._obeyed_on, self._foreign = None, Retry()
        self._count_refusal(await self._venus.take_control(power_w))
        self.power_w = power_w

    async def _keep(self, note: Note, power_w: int, control: Control) -> Reason | None:
        if not control.remote:
            return await self._take_again(note, power_w, control)
        self._obeyed_on = self._venus.link.generation
        self._foreign.observe(not self._explains(control.setpoint_w))
        if self._foreign.verified:
            return await self._yield(note)
        if control.setpoint_w != self.power_w and (reason := self._why_not_retry()):
            return reason
        if not control.setpoint_w == self.power_w == power_w:
            return await self._set(note, power_w, control)
        return None

    async def _set(self, note: Note, power_w: int, control: Control) -> Reason | None:
        if not await self._note_first(note.with_powers(power_w)):
            return Reason.STORAGE_FAILED
        self._expect(power_w, control)
        self._count_refusal(await self._venus.set_power(power_w))
        self.power_w = power_w
        return None

    async def _yield(self, note: Note) -> Reason | None:
        """Write nothing while the setpoint is another's, and give up if that lasts."""
        if self._foreign.age_s < FOREIGN_S:
            return None
        self._held = note.narrowed(self.power_w or 0)
        await self._notes.async_write(note=self._held, chosen_mode=None)
        self.let_go(yielded=self.power_w != 0)
        return Reason.OTHER_CONTROLLER

    async def _take_again(
        self, note: Note, power_w: int, control: Control
    ) -> Reason | None:
        """Control can drop by itself, but a new mode is the owner's doing."""
        if (mode := await self._venus.read_work_mode()) is not note.work_mode:
            # Under remote control the mode reads wrong, so be sure that it is off.
            if (await self._venus.read_control()).remote:
                return None
            self._held = await note_new_mode(self._notes, note, mode)
            return Reason.MODE_CHANGED
        if not control.free or self._keeps_dropping():
            return Reason.CONTROL_LOST
        if reason := self._why_not_retry():
            return reason
        if self._obeyed_on is None:
            # Some batteries ignore the enable until the connection is made anew.
            await self._venus.link.reconnect()
            if not (control := await self._venus.read_control()).free:
                return None
        if not await self._note_first(note.with_powers(power_w, *control.stored_w)):
            return Reason.STORAGE_FAILED
        await self._enable(power_w, control)
        return None

    async def _note_first(self, note: Note) -> bool:
        """Return whether the note is on disk, and the battery may be held under it."""
        earlier = self._notes.debts.note
        if note != self._held and not await self._notes.async_write(note=note):
            await self._notes.async_write(note=earlier)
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

    def _count_refusal(self, accepted: bool) -> None:
        if accepted:
            self._refusals = self._refused_spells = 0
        else:
            self._refusals += 1

    def _why_not_retry(self) -> Reason | None:
        """Count a command that did not take. One that was refused may only pause."""
        if not self._refusals:
            self._retried_at = self._with_now(self._retried_at, RETRIES_WITHIN_S)
            return Reason.CONTROL_LOST if len(self._retried_at) > RETRIES else None
        if self._refusals <= RETRIES:
            return None
        self._back_off_until = self._now() + BACK_OFF_S
        self._refused_spells = (self._refused_spells + 1) % REFUSED_SPELLS
        return Reason.WRITE_REFUSED if self._refused_spells else Reason.CONTROL_LOST

    def _keeps_dropping(self) -> bool:
        """Count a drop, unless a reboot or a network fault explains it."""
        if self._obeyed_on != self._venus.link.generation:
            return False
        self._dropped_at = self._with_now(self._dropped_at, DROPS_WITHIN_S)
        return len(self._dropped_at) >= DROPS

    def _with_now(self, times: list[float], within_s: float) -> list[float]:
        now = self._now()
        return [*(at for at in times if now - at < within_s), now]
