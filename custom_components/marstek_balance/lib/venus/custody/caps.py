"""Limits stored in the battery, for its own mode. They are EEPROM, and outlive us."""

import asyncio
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

from modbus_connection import ModbusExceptionError

from ...battery.source import Custody
from ...control.arbiter import Caps
from ...control.derating import Direction
from ..addresses import writable_settings
from ..commands import LEAST_CAP_W, Writable
from ..device import Venus
from ..models import FULL_TARGET
from .note import NoteStore
from .retry import OVERDUE_S, Retry

WRITES_A_DAY = 24
# The owner's app can change a limit behind our back.
CHECK_EVERY_S = 300

_TARGET = Writable.CHARGE_TARGET
_REGISTERS = {
    Direction.CHARGE: Writable.CHARGE_CAP,
    Direction.DISCHARGE: Writable.DISCHARGE_CAP,
}


@dataclass(slots=True)
class _Goal:
    """A value that a register is brought to, and then watched at."""

    value: int
    retry: Retry = field(default_factory=Retry)
    # Set once the value has settled.
    check_at: float = 0


def _ending_in(values: tuple[int, ...], last: int) -> tuple[int, ...]:
    return (*(each for each in values if each != last), last)


class StoredCaps:
    """Writes the limits when they change, and restores the maxima afterwards."""

    def __init__(
        self,
        venus: Venus,
        notes: NoteStore,
        maxima: Caps,
        utcnow: Callable[[], datetime],
    ) -> None:
        self._venus = venus
        self._notes = notes
        self.set_maxima(maxima)
        self._utcnow = utcnow
        self._now = asyncio.get_running_loop().time
        self._wanted: Mapping[int, int] = {}
        self._goals: dict[int, _Goal] = {}
        self._owed_since = self._now()

    def set_maxima(self, maxima: Caps) -> None:
        """Set what the limits go back to."""
        self._maxima = self._values(maxima) | {_TARGET: FULL_TARGET}

    @property
    def state(self) -> Custody:
        """How far the restore has come. A limit that is wanted needs no close watch."""
        due = [register for register in self._owed() if self._lifted(register)]
        if not due:
            return Custody.NONE
        if all(
            self._verified_at(register, self._restored(register)) for register in due
        ):
            return Custody.CHECKING
        overdue = self._now() - self._owed_since > OVERDUE_S
        return Custody.FAILED if overdue else Custody.HANDING_BACK

    @property
    def owes_target(self) -> bool:
        """Whether the charge target may be ours, and not the owner's."""
        return _TARGET in self._owed()

    def enforced(self, direction: Direction) -> bool:
        """Return whether the battery was seen to store the limit, or a lower one."""
        register = _REGISTERS[direction]
        return register in self._wanted and self._verified_at(
            register, self._goal_value(register)
        )

    def manages(self, register: int) -> bool:
        """Return whether a register holds a limit of ours, or is about to."""
        return register in self._wanted or register in self._owed()

    def owners_value(self, register: int) -> int:
        """Return what a register would hold without our limits."""
        return self._notes.debts.cap_note.owners.get(register, self._maxima[register])

    async def note_owners(self, register: int, value: int) -> None:
        """Note a value that a client has stored past us. A and D may not show it."""
        if register in self._notes.debts.cap_note.owners:
            await self._learn(register, max(value, LEAST_CAP_W))

    async def set_owners(self, register: int, value: int) -> None:
        """Take a client's limit as the owner's. The lower of it and ours is stored.

        The client's own writes are not counted against our budget.
        """
        value = max(value, LEAST_CAP_W)
        await self._learn(register, shown := await self._read(register))
        note = self._notes.debts.cap_note
        stored = min(value, self._maxima[register], self._wanted.get(register, value))
        earlier = note.written.get(register) or (shown or self._restored(register),)
        # What was the owner's need not be told from what the owner sets next.
        ours = stored < value or register in self._owed()
        await self._notes.async_write(
            cap_note=replace(
                note,
                written={
                    **note.written,
                    register: _ending_in(earlier if ours else (), stored),
                },
                owners={**note.owners, register: value},
            )
        )
        self._goals.pop(register, None)
        if shown != stored:
            await self._venus.write_setting(register, stored)

    def let_go(self) -> None:
        """Lift every limit. Nothing is sent until the next step."""
        self._want({})

    async def apply(self, caps: Caps | None) -> None:
        """Take a step towards these limits or, without any, back to the maxima."""
        self._want(self._values(caps) if caps else {})
        for register in sorted({*self._wanted, *self._owed()}):
            goal = self._goals.get(register)
            unchanged = goal and self._affordable_value(register) in (goal.value, None)
            if goal and unchanged and self._now() < goal.check_at:
                continue
            shown = await self._read(register)
            await self._learn(register, shown)
            if (value := self._affordable_value(register)) is None:
                self._goals[register] = _Goal(0, check_at=self._now() + CHECK_EVERY_S)
                continue
            if goal is None or goal.value != value or goal.check_at:
                goal = self._goals[register] = _Goal(value)
            await self._pursue(register, goal, shown)

    def _want(self, wanted: Mapping[int, int]) -> None:
        if self.state in (Custody.NONE, Custody.CHECKING):
            self._owed_since = self._now()
        self._wanted = wanted

    def _values(self, caps: Caps) -> dict[int, int]:
        allowed = writable_settings(self._venus.model)
        wanted = (caps.charge_w, caps.discharge_w)
        values: dict[int, int] = {
            register: min(max(watts, LEAST_CAP_W), allowed[register][-1])
            for register, watts in zip(_REGISTERS.values(), wanted, strict=True)
        }
        # A target that was lifted goes back to its owner first.
        if caps.target and self._notes.debts.owed_target is None:
            values[_TARGET] = caps.target * 10
        return values

    def _restored(self, register: int) -> int:
        """Return the maximum, or the owner's own value if that is lower."""
        most = self._maxima[register]
        return min(most, self._notes.debts.cap_note.owners.get(register, most))

    def _goal_value(self, register: int) -> int:
        return min(
            self._wanted.get(register, self._restored(register)),
            self._restored(register),
        )

    def _owed(self) -> list[int]:
        written = self._notes.debts.cap_note.written
        return [each for each in written if min(written[each]) < self._restored(each)]

    def _lifted(self, register: int) -> bool:
        return self._goal_value(register) == self._restored(register)

    def _verified_at(self, register: int, value: int) -> bool:
        goal = self._goals.get(register)
        return goal is not None and goal.value == value and goal.retry.verified

    def _recent(self) -> tuple[datetime, ...]:
        now, day = self._utcnow(), timedelta(days=1)
        return tuple(
            at for at in self._notes.debts.cap_note.times if abs(now - at) < day
        )

    def _affordable(self, register: int) -> bool:
        """Return whether today's write budget would still cover every restore."""
        return len(self._recent()) + 1 + len({register, *self._owed()}) <= WRITES_A_DAY

    def _affordable_value(self, register: int) -> int | None:
        aim, restored = self._goal_value(register), self._restored(register)
        *_, last = self._notes.debts.cap_note.written.get(register, (None,))
        if aim in (restored, last) or self._affordable(register):
            return aim
        if last is None or register not in self._owed():
            return None
        # With the budget spent, a limit that is too low is lifted altogether.
        return restored if aim > last else last

    async def _learn(self, register: int, shown: int | None) -> None:
        """Record a value that we did not write as the owner's."""
        note = self._notes.debts.cap_note
        if shown is None or shown in note.written.get(register, ()):
            return
        written = {
            each: ours for each, ours in note.written.items() if each != register
        }
        learnt = replace(
            note, written=written, owners={**note.owners, int(register): shown}
        )
        if learnt != note:
            await self._notes.async_write(cap_note=learnt)

    async def _pursue(self, register: int, goal: _Goal, shown: int | None) -> None:
        right = shown == goal.value or self._needs_no_write(register, goal.value, shown)
        goal.retry.observe(right)
        unsettled = len(self._notes.debts.cap_note.written.get(register, ())) > 1
        if right and (goal.retry.settled or not unsettled):
            await self._settle(register, goal)
        elif not right and goal.retry.due:
            await self._write(register, goal, shown)

    def _needs_no_write(self, register: int, value: int, shown: int | None) -> bool:
        written = self._notes.debts.cap_note.written.get(register)
        if written:
            # A Venus A or D shows nothing after a reboot, while the limit still holds.
            return shown is None and written == (value,)
        if register == _TARGET:
            return shown is None
        return value >= self._venus.model.max_power_w or (
            shown is None and value == self._notes.debts.cap_note.owners.get(register)
        )

    async def _write(self, register: int, goal: _Goal, shown: int | None) -> None:
        before = self._notes.debts.cap_note
        restoring = register in self._owed() and goal.value == self._restored(register)
        if not (restoring or self._affordable(register)):
            return
        # Until it has settled, the register may as well hold what it did before.
        earlier = before.written.get(register) or (shown or self._restored(register),)
        note = replace(
            before,
            written={**before.written, int(register): _ending_in(earlier, goal.value)},
            times=(*self._recent(), self._utcnow()),
        )
        goal.retry.count_attempt()
        # A full disk must not keep the battery throttled.
        if not await self._notes.async_write(cap_note=note) and not restoring:
            await self._notes.async_write(cap_note=before)
            return
        try:
            await self._venus.write_setting(register, goal.value)
        except ModbusExceptionError:
            goal.retry.excuse_refusal()
        goal.retry.observe(await self._read(register) == goal.value)

    async def _settle(self, register: int, goal: _Goal) -> None:
        goal.check_at = self._now() + CHECK_EVERY_S
        note = self._notes.debts.cap_note
        if len(note.written.get(register, ())) > 1:
            written = {**note.written, int(register): (goal.value,)}
            await self._notes.async_write(cap_note=replace(note, written=written))

    async def _read(self, register: int) -> int | None:
        if register == _TARGET:
            return await self._venus.read_charge_target()
        return await self._venus.read_cap(Writable(register))
