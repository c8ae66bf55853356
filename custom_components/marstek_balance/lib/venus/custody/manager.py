"""The reconciler: it looks at the battery, asks a pure step, and makes its move."""

import asyncio
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from typing import Any

from ...battery.snapshot import FULL_SOC, Control, Snapshot
from ...battery.source import Custody
from ...control.arbiter import Caps, Command
from ...reasons import Reason
from ..commands import LEAST_CAP_W, RELEASE, STOP, Sight, Writable
from ..device import Venus
from ..models import FULL_TARGET
from .caps import StoredCaps
from .hold import Hold, Phase
from .move import Attempts, Move
from .note import NoteStore, Notice
from .step import let_go, steer, step
from .target import Target

# Home Assistant saves a repair issue within 3 minutes. Until then, we keep it.
NOTICE_KEPT_S = 200

type Part = Hold | Target | StoredCaps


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
        self._venus, self._controls = venus, venus.controls
        self._notes, self._notify, self._utcnow = notes, notify, utcnow
        self.maxima = maxima  # What the stored limits go back to.
        self._now = asyncio.get_running_loop().time
        now, debts = self._now(), notes.debts
        self.hold = Hold.resumed(debts, now)
        self.target = Target(debts.owed_target, Attempts(now))
        self.caps = StoredCaps(venus.model, debts.cap_note, maxima, now)
        self._on_disk = True
        self._told_at: float | None = None

    @property
    def state(self) -> Custody:
        """Where custody stands."""
        now = self._now()
        parts = [each.custody(now) for each in (self.hold, self.target, self.caps)]
        if Custody.HELD in parts and Custody.FAILED not in parts:
            return Custody.HELD
        return max(parts, key=list(Custody).index)

    @property
    def power_w(self) -> int | None:
        """The signed power that was last commanded, while the battery is held."""
        return self.hold.power_w if self.hold.phase is Phase.HELD else None

    def blocker(self, control: Control) -> Reason | None:
        """Return why no command could be carried out now."""
        return self.hold.obstacle(control, self._now())

    async def apply(self, command: Command, snapshot: Snapshot) -> Reason | None:
        """Carry out a command, or return why not. A hand-back has then begun."""
        # A target of our own goes back to the owner's before that is lifted.
        lifts = command.lift_target and Writable.CHARGE_TARGET not in self.caps.owed
        if not lifts:
            self.target = self.target.wanting(lifted=False, now=self._now())
        if command.power_w is None:
            self.hold = let_go(self.hold, self._now())
        # The power goes first: at the top, seconds count.
        poll = self._controls.as_polled(snapshot.control)
        reason = await self._reconcile_hold(command.power_w, poll)
        if lifts and not reason:
            self.target = self.target.wanting(lifted=True, now=self._now())
            if snapshot.charge_target != FULL_SOC:
                reason = await self._reconcile_target()
        if reason:
            self.let_go()
            await self._reconcile_hold(None)
        await self._reconcile_settings(command.caps)
        return reason

    async def steer(self, power_w: int) -> Reason | None:
        """Change the power between two polls, or return why that is not possible."""
        if self.hold.phase is Phase.HELD and not self._controls.setpoint_is_stale:
            reason = await self._make(steer(self.hold, power_w, self._now()))
        else:
            async with self._venus.reader.before_polls:
                reason = await self._reconcile_hold(power_w)
        if reason:
            self.hold = let_go(self.hold, self._now())
        return reason

    def let_go(self) -> None:
        """End custody. Nothing is sent until the next hand-back step."""
        self.hold = let_go(self.hold, now := self._now())
        self.target = self.target.wanting(lifted=False, now=now)
        self.caps = self.caps.wanting(None, now)

    async def hand_back(self) -> None:
        """Take the next step of any hand-back that is owed."""
        self.let_go()
        await self._reconcile_hold(None)
        await self._reconcile_settings(None)

    def owners_setting(self, address: int) -> int | None:
        """Return a setting as the owner has it, where our custody changes it."""
        if address == Writable.CHARGE_TARGET and self.target.owed is not None:
            return self.target.owed
        if address in self.caps.managed:
            return self.caps.owners_value(address)
        if address != Writable.WORK_MODE:
            return None
        chosen = self._notes.debts.chosen_mode
        borrowed = chosen is None and self.hold.borrows_mode
        return self.hold.claim.work_mode if borrowed else chosen

    async def write_setting(self, address: int, value: int) -> None:
        """Write a client's setting. One that would end custody is deferred."""
        lifted = self.target.lifting and self.target.owed is not None
        if address == Writable.WORK_MODE and self.hold.borrows_mode:
            await self._save(chosen_mode=value)
        elif address == Writable.CHARGE_TARGET and lifted:
            owed = None if value == FULL_TARGET else value
            await self._make(Move(replace(self.target, owed=owed)))
        elif address in self.caps.managed:
            shown = await self._controls.read_setting(address)
            caps, stored = self.caps.seen(address, shown).chosen(address, value, shown)
            await self._make(Move(caps))
            if shown != stored:
                await self._controls.write_setting(address, stored)
        else:
            await self._controls.write_setting(address, value)
            # A Venus A or D may never show it.
            if address in self.caps.note.owners:
                await self._make(Move(self.caps.seen(address, max(value, LEAST_CAP_W))))

    async def _reconcile_hold(
        self, wish_w: int | None, poll: Sight | None = None
    ) -> Reason | None:
        if wish_w is None and self.hold.phase is Phase.FREE:
            return None
        if wish_w is not None and self._now() < self.hold.patience.paused_until:
            return Reason.WRITE_REFUSED
        blind = wish_w != self.hold.power_w and self._controls.setpoint_is_stale
        enough = poll and not blind and self.hold.is_borne_out_by(poll, self._now())
        sight = poll if poll and enough else await self._look(wish_w, anew=True)
        while True:
            move = step(self.hold, wish_w, sight, self._now())
            if (reason := await self._make(move)) or not move.look_again:
                return reason
            sight = await self._look(wish_w, anew=False)

    async def _look(self, wish_w: int | None, *, anew: bool) -> Sight:
        """Read no more than the next step rests on, since each request takes time."""
        if self.hold.sent == RELEASE and not anew:
            return await self._controls.look_after_release()
        phase, no_charge = self.hold.phase, wish_w is not None and wish_w <= 0
        return await self._controls.look(
            anew=anew and phase not in (Phase.SETTLING, Phase.WATCHING),
            glance=phase is Phase.WATCHING and wish_w is None,
            rule_out_charge=no_charge and phase is not Phase.HELD,
        )

    async def _reconcile_target(self) -> Reason | None:
        shown = await self._controls.read_setting(Writable.CHARGE_TARGET)
        reason = await self._make(self.target.step(shown, self._now()))
        return reason or (Reason.WRITE_REFUSED if self.target.refusals else None)

    async def _reconcile_settings(self, caps: Caps | None) -> None:
        if self.target.owed is not None and not self.target.lifting:
            await self._reconcile_target()
        if caps and self.target.owed is not None:
            # A target that was lifted goes back to its owner first.
            caps = replace(caps, target=None)
        self.caps = replace(self.caps, maxima=self.maxima).wanting(caps, self._now())
        for register in self.caps.due(self._now(), time := self._utcnow()):
            shown = await self._controls.read_setting(register)
            self.caps = self.caps.seen(register, shown)
            move = self.caps.step(register, shown, self._now(), time)
            if await self._make(move):
                # Nothing was written, but a full disk is not asked at every poll.
                self.caps = replace(self.caps, goals=move.state.goals)
            elif move.writes:
                shown = await self._controls.read_setting(register)
                self.caps = self.caps.read_back(register, shown, self._now())
        debts = self._notes.debts
        if debts.chosen_mode is not None and not self.hold.borrows_mode:
            # If another controller has come since, the mode would end its control.
            if (await self._controls.read_control()).free:
                await self._controls.write(Writable.WORK_MODE, debts.chosen_mode)
            self.hold = replace(self.hold, mode_writes=Attempts(0))
            await self._save(chosen_mode=None)
        if debts.notice and self._told_at is None:
            self._tell(debts.notice)
        elif self._told_at is not None and self._now() - self._told_at >= NOTICE_KEPT_S:
            await self._save(notice=None)

    async def _make[S: Part](self, move: Move[S]) -> Reason | None:
        """Store what a move owes, send its writes, and adopt what comes of them."""
        before, told = (self.hold, self.target, self.caps), self._notes.debts.notice
        self._adopt(move.state)
        self._told_at = None if move.notice else self._told_at
        # A stop needs no undoing, and does not wait for the disk.
        if move.borrows or move.writes != (STOP,):
            await self._save(move.borrows, notice=move.notice or told, **move.debts)
        if move.borrows and not self._on_disk:
            self.hold, self.target, self.caps = before
            await self._save()
            return Reason.STORAGE_FAILED
        if move.reconnect:
            await self._venus.link.reconnect()
        accepted = True
        for write in move.writes:
            accepted = accepted and await self._controls.write(*write)
        self._adopt((move.if_accepted if accepted else move.if_refused) or move.state)
        if move.notice and accepted:
            self._tell(told := move.notice)
        await self._save(notice=told)
        return move.reason

    def _adopt(self, part: Part) -> None:
        self.hold = part if isinstance(part, Hold) else self.hold
        self.target = part if isinstance(part, Target) else self.target
        self.caps = part if isinstance(part, StoredCaps) else self.caps

    def _tell(self, notice: Notice) -> None:
        self._told_at = self._now()
        self._notify(notice)

    async def _save(self, surely: bool = False, **debts: Any) -> None:
        """Store debts that have changed or, `surely`, that a save has failed on."""
        debts |= {"note": self.hold.note, "kept_mode": self.hold.kept_mode}
        debts |= {"owed_target": self.target.owed, "cap_note": self.caps.note}
        changes = {k: v for k, v in debts.items() if getattr(self._notes.debts, k) != v}
        if changes or (surely and not self._on_disk):
            self._on_disk = await self._notes.async_write(**changes)
