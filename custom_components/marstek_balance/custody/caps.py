"""Limits stored in the battery, for its own mode. They are EEPROM, and outlive us."""

import asyncio
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
import math

from ..care.arbiter import Caps
from ..venus.addresses import settings_of
from ..venus.commands import Writable
from ..venus.device import Venus
from ..venus.identity import REFUSALS
from ..venus.models import FULL_TARGET
from .hand_back import OVERDUE_S, PLAIN_ATTEMPTS, WATCH_S
from .note import Hold, Notebook
from .target import RETRY_WHEN_FAILED_S

WRITES_A_DAY = 24
# The owner's app can change a limit behind our back.
LOOK_EVERY_S = 300
# After a reboot the inverter keeps a 0, and the controller no longer knows to lift it.
LEAST_W = 1

_TARGET = Writable.CHARGE_TARGET


@dataclass(slots=True)
class _Goal:
    """A value that a register is brought to, and then watched at."""

    value: int
    writes: int = 0
    written_at: float = -math.inf
    seen_since: float | None = None
    # Once it has settled, when it is next looked at.
    rests_until: float = 0


class CapKeeper:
    """Writes the limits when they change, and the maxima when they are over."""

    def __init__(
        self,
        venus: Venus,
        notebook: Notebook,
        maxima: Caps,
        utcnow: Callable[[], datetime],
    ) -> None:
        self._venus = venus
        self._notebook = notebook
        self._maxima = self._values(maxima) | {_TARGET: FULL_TARGET}
        self._utcnow = utcnow
        self._now = asyncio.get_running_loop().time
        self._wanted: Mapping[int, int] = {}
        self._goals: dict[int, _Goal] = {}
        self._owed_since = self._now()

    @property
    def hold(self) -> Hold:
        """Where the way back stands. A limit that is wanted needs no close watch."""
        due = [register for register in self._owed() if self._over(register)]
        if not due:
            return Hold.NONE
        if all(self._seen(register, self._free(register)) for register in due):
            return Hold.CHECKING
        overdue = self._now() - self._owed_since > OVERDUE_S
        return Hold.FAILED if overdue else Hold.HANDING_BACK

    @property
    def owes_target(self) -> bool:
        """Whether the charge target may be ours, and not the owner's."""
        return _TARGET in self._owed()

    def stands(self, register: Writable) -> bool:
        """Return whether the battery was seen to hold the wanted limit, or a lower."""
        return register in self._wanted and self._seen(register, self._aim(register))

    def let_go(self) -> None:
        """Want no limit any more. Nothing is sent until the next step."""
        self._want({})

    async def apply(self, caps: Caps | None) -> None:
        """Take a step towards these limits or, without any, back to the maxima."""
        self._want(self._values(caps) if caps else {})
        for register in sorted({*self._wanted, *self._owed()}):
            goal = self._goals.get(register)
            unchanged = goal and self._affordable_value(register) in (goal.value, None)
            if goal and unchanged and self._now() < goal.rests_until:
                continue
            shown = await self._read(register)
            await self._learn(register, shown)
            if (value := self._affordable_value(register)) is None:
                self._goals[register] = _Goal(0, rests_until=self._now() + LOOK_EVERY_S)
                continue
            if goal is None or goal.value != value or goal.rests_until:
                goal = self._goals[register] = _Goal(value)
            await self._pursue(register, goal, shown)

    def _want(self, wanted: Mapping[int, int]) -> None:
        if self.hold in (Hold.NONE, Hold.CHECKING):
            self._owed_since = self._now()
        self._wanted = wanted

    def _values(self, caps: Caps) -> dict[int, int]:
        allowed = settings_of(self._venus.model)
        values: dict[int, int] = {
            register: min(max(watts, LEAST_W), allowed[register][-1])
            for register, watts in (
                (Writable.CHARGE_CAP, caps.charge_w),
                (Writable.DISCHARGE_CAP, caps.discharge_w),
            )
        }
        # A target that was lifted goes back to its owner first.
        if caps.target and self._notebook.owed_target is None:
            values[_TARGET] = caps.target * 10
        return values

    def _free(self, register: int) -> int:
        """Return what a register goes back to, at most what the owner had."""
        most = self._maxima[register]
        return min(most, self._notebook.cap_note.owners.get(register, most))

    def _aim(self, register: int) -> int:
        return min(
            self._wanted.get(register, self._free(register)), self._free(register)
        )

    def _owed(self) -> list[int]:
        written = self._notebook.cap_note.written
        return [each for each in written if min(written[each]) < self._free(each)]

    def _over(self, register: int) -> bool:
        return self._aim(register) == self._free(register)

    def _seen(self, register: int, value: int) -> bool:
        goal = self._goals.get(register)
        return goal is not None and goal.value == value and goal.seen_since is not None

    def _recent(self) -> tuple[datetime, ...]:
        now, day = self._utcnow(), timedelta(days=1)
        return tuple(at for at in self._notebook.cap_note.times if abs(now - at) < day)

    def _affordable(self, register: int) -> bool:
        """Return whether a write leaves one for each way back."""
        return len(self._recent()) + 1 + len({register, *self._owed()}) <= WRITES_A_DAY

    def _affordable_value(self, register: int) -> int | None:
        aim, free = self._aim(register), self._free(register)
        *_, last = self._notebook.cap_note.written.get(register, (None,))
        if aim in (free, last) or self._affordable(register):
            return aim
        if last is None or register not in self._owed():
            return None
        # Too low a limit must not stay for want of a write.
        return free if aim > last else last

    async def _learn(self, register: int, shown: int | None) -> None:
        """Note a value that is not ours, and has taken the place of any that was."""
        note = self._notebook.cap_note
        if shown is None or shown in note.written.get(register, ()):
            return
        written = {
            each: ours for each, ours in note.written.items() if each != register
        }
        learnt = replace(
            note, written=written, owners={**note.owners, int(register): shown}
        )
        if learnt != note:
            await self._notebook.async_write_cap_note(learnt)

    async def _pursue(self, register: int, goal: _Goal, shown: int | None) -> None:
        now = self._now()
        if shown == goal.value or self._needs_no_write(register, goal.value, shown):
            goal.seen_since = goal.seen_since or now
            written = self._notebook.cap_note.written.get(register, ())
            if len(written) < 2 or now - goal.seen_since >= WATCH_S:
                await self._settle(register, goal)
            return
        goal.seen_since = None
        if goal.writes < PLAIN_ATTEMPTS or now - goal.written_at >= RETRY_WHEN_FAILED_S:
            await self._write(register, goal, shown)

    def _needs_no_write(self, register: int, value: int, shown: int | None) -> bool:
        written = self._notebook.cap_note.written.get(register)
        if written:
            # A Venus A or D shows nothing after a reboot, while the limit still holds.
            return shown is None and written == (value,)
        if register == _TARGET:
            return shown is None
        return value >= self._venus.model.max_power_w or (
            shown is None and value == self._notebook.cap_note.owners.get(register)
        )

    async def _write(self, register: int, goal: _Goal, shown: int | None) -> None:
        before = self._notebook.cap_note
        restoring = register in self._owed() and goal.value == self._free(register)
        if not (restoring or self._affordable(register)):
            return
        # Until it has settled, the register may as well hold what it did before.
        earlier = before.written.get(register) or (shown or self._free(register),)
        possible = (*(each for each in earlier if each != goal.value), goal.value)
        note = replace(
            before,
            written={**before.written, int(register): possible},
            times=(*self._recent(), self._utcnow()),
        )
        goal.writes, goal.written_at = goal.writes + 1, self._now()
        # A full disk must not keep the battery throttled.
        if not await self._notebook.async_write_cap_note(note) and not restoring:
            await self._notebook.async_write_cap_note(before)
            return
        with suppress(*REFUSALS):
            await self._venus.write_setting(register, goal.value)
        if await self._read(register) == goal.value:
            goal.seen_since = self._now()

    async def _settle(self, register: int, goal: _Goal) -> None:
        goal.rests_until = self._now() + LOOK_EVERY_S
        note = self._notebook.cap_note
        if len(note.written.get(register, ())) > 1:
            written = {**note.written, int(register): (goal.value,)}
            await self._notebook.async_write_cap_note(replace(note, written=written))

    async def _read(self, register: int) -> int | None:
        if register == _TARGET:
            return await self._venus.read_charge_target()
        return await self._venus.read_cap(Writable(register))
