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
from .hand_back import OVERDUE_S, PLAIN_ATTEMPTS, WATCH_S
from .note import Hold, Notebook
from .target import RETRY_WHEN_FAILED_S

WRITES_A_DAY = 24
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
    settled: bool = False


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
        self._maxima = self._values(maxima)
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

    def stands(self, register: Writable) -> bool:
        """Return whether the battery was seen to hold the wanted limit, or a lower."""
        return register in self._wanted and self._seen(register, self._wanted[register])

    def let_go(self) -> None:
        """Want no limit any more. Nothing is sent until the next step."""
        self._want({})

    async def apply(self, caps: Caps | None) -> None:
        """Take a step towards these limits or, without any, back to the maxima."""
        self._want(self._values(caps) if caps else {})
        for register in sorted({*self._wanted, *self._owed()}):
            value = self._affordable_value(register)
            goal = self._goals.get(register)
            if value is not None and (goal is None or goal.value != value):
                goal = self._goals[register] = _Goal(value)
            if value is not None and goal and not goal.settled:
                await self._pursue(Writable(register), goal)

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
        """Return what a register goes back to. A stored power cannot be read back."""
        if register == _TARGET:
            return self._notebook.cap_note.owners_target or 0
        return self._maxima[register]

    def _owed(self) -> list[int]:
        written = self._notebook.cap_note.written
        return [each for each in written if written[each] < self._free(each)]

    def _over(self, register: int) -> bool:
        return self._wanted.get(register, math.inf) >= self._free(register)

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
        owed = register in self._owed()
        if owed and self._over(register):
            return self._free(register)
        wanted = self._wanted[register]
        written = self._notebook.cap_note.written.get(register)
        if (
            self._affordable(register)
            or wanted == written
            or self._seen(register, wanted)
        ):
            return wanted
        if not owed or written is None:
            return None
        # Too low a limit must not stay for want of a write.
        begun = (goal := self._goals.get(register)) and goal.value == self._free(
            register
        )
        return self._free(register) if wanted > written or begun else written

    async def _pursue(self, register: Writable, goal: _Goal) -> None:
        shown, now = await self._read(register), self._now()
        if shown == goal.value or (
            not goal.writes and self._stays(register, goal, shown)
        ):
            goal.seen_since = goal.seen_since or now
            if now - goal.seen_since >= WATCH_S:
                await self._settle(register, goal)
            return
        goal.seen_since = None
        if goal.writes < PLAIN_ATTEMPTS or now - goal.written_at >= RETRY_WHEN_FAILED_S:
            await self._write(register, goal, shown)

    def _stays(self, register: Writable, goal: _Goal, shown: int | None) -> bool:
        """Return whether a register that shows another value needs no write."""
        written = self._notebook.cap_note.written.get(register)
        if register is _TARGET and written is not None:
            # Any value but ours is one that the owner has set since.
            return shown not in (written, None)
        if shown is None and (register is _TARGET or written == goal.value):
            return True
        if register in self._owed():
            return False
        if shown is not None and shown < goal.value:
            # The owner's own limit is the lower one.
            return True
        unlimited = goal.value >= self._venus.model.max_power_w
        return unlimited and (written or goal.value) >= goal.value

    async def _write(self, register: Writable, goal: _Goal, shown: int | None) -> None:
        before = self._notebook.cap_note
        restoring = register in self._owed() and goal.value == self._free(register)
        if not (restoring or self._affordable(register)):
            return
        note = replace(before, times=(*self._recent(), self._utcnow()))
        if not restoring:
            note = replace(note, written={**note.written, int(register): goal.value})
        if register is _TARGET and before.owners_target is None:
            note = replace(note, owners_target=shown)
        goal.writes, goal.written_at = goal.writes + 1, self._now()
        # A full disk must not keep the battery throttled.
        if not await self._notebook.async_write_cap_note(note) and not restoring:
            await self._notebook.async_write_cap_note(before)
            return
        with suppress(*REFUSALS):
            await self._venus.write_setting(register, goal.value)
        if await self._read(register) == goal.value:
            goal.seen_since = self._now()

    async def _settle(self, register: Writable, goal: _Goal) -> None:
        goal.settled = True
        if register not in self._owed() or goal.value != self._free(register):
            return
        note = self._notebook.cap_note
        written = {**note.written, int(register): goal.value}
        if register is _TARGET:
            del written[register], self._goals[register]
            note = replace(note, owners_target=None)
        await self._notebook.async_write_cap_note(replace(note, written=written))

    async def _read(self, register: Writable) -> int | None:
        if register is _TARGET:
            return await self._venus.read_charge_target()
        return await self._venus.read_cap(register)
