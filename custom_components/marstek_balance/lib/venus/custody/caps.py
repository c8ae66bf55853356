"""Limits stored in the battery, for its own mode. They are EEPROM, and outlive us."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

from ...battery.source import Custody
from ...control.arbiter import Caps
from ...control.derating import Direction
from ..addresses import writable_settings
from ..commands import LEAST_CAP_W, Writable
from ..models import FULL_TARGET, VenusModel
from .move import OVERDUE_S, Attempts, Move
from .note import CapNote

# The EEPROM has no wear levelling. A restore is made past this number.
WRITES_A_DAY = 24
# The owner's app can change a limit behind our back.
CHECK_EVERY_S = 300

_TARGET = Writable.CHARGE_TARGET
_REGISTERS = {
    Direction.CHARGE: Writable.CHARGE_CAP,
    Direction.DISCHARGE: Writable.DISCHARGE_CAP,
}


@dataclass(frozen=True, slots=True)
class _Goal:
    """A value that a register is brought to, and then watched at."""

    value: int
    attempts: Attempts
    # Set once the value has settled.
    check_at: float = 0


@dataclass(frozen=True, slots=True)
class StoredCaps:
    """Writes the limits when they change, and restores the maxima afterwards."""

    model: VenusModel
    note: CapNote
    # The old value cannot be known: after a reboot a D reads 0, and an E v3 up to 3000.
    maxima: Caps
    owed_since: float
    wanted: Mapping[int, int] = field(default_factory=dict)
    goals: Mapping[int, _Goal] = field(default_factory=dict)

    def custody(self, now: float) -> Custody:
        """Return how far the restore has come. A wanted limit needs no close watch."""
        due = [each for each in self.owed if self._aim(each) == self._restored(each)]
        if not due:
            return Custody.NONE
        if all(map(self._verified, due)):
            return Custody.CHECKING
        overdue = now - self.owed_since > OVERDUE_S
        return Custody.FAILED if overdue else Custody.HANDING_BACK

    @property
    def owed(self) -> list[int]:
        """The registers that may hold less than they would without us."""
        written = self.note.written
        return [each for each in written if min(written[each]) < self._restored(each)]

    @property
    def managed(self) -> list[int]:
        """The registers that hold a limit of ours, or are about to."""
        return sorted({*self.wanted, *self.owed})

    def enforced(self, direction: Direction) -> bool:
        """Return whether the battery was seen to store the limit, or a lower one."""
        register = _REGISTERS[direction]
        return register in self.wanted and self._verified(register)

    def owners_value(self, register: int) -> int:
        """Return what a register would hold without our limits."""
        return self.note.owners.get(register, self._maximum(register))

    def wanting(self, caps: Caps | None, now: float) -> StoredCaps:
        """Return the state with these limits wanted or, without any, the maxima."""
        done = self.custody(now) in (Custody.NONE, Custody.CHECKING)
        wanted = self._values(caps) if caps else {}
        return replace(self, wanted=wanted, owed_since=now if done else self.owed_since)

    def due(self, now: float, time: datetime) -> list[int]:
        """Return the registers that have a new value to take, or are due a check."""
        return [
            register
            for register in self.managed
            if (goal := self.goals.get(register)) is None
            or now >= goal.check_at
            or self._affordable_value(register, time) not in (goal.value, None)
        ]

    def seen(self, register: int, shown: int | None) -> StoredCaps:
        """Record a value that we did not write as the owner's."""
        if shown is None or shown in self.note.written.get(register, ()):
            return self
        written = {k: v for k, v in self.note.written.items() if k != register}
        owners = {**self.note.owners, int(register): shown}
        return replace(self, note=replace(self.note, written=written, owners=owners))

    def step(
        self, register: int, shown: int | None, now: float, time: datetime
    ) -> Move[StoredCaps]:
        """Return the next move for a register that has just been `seen`."""
        if (value := self._affordable_value(register, time)) is None:
            waiting = _Goal(0, Attempts(now), now + CHECK_EVERY_S)
            return Move(self._with(register, waiting))
        goal = self.goals.get(register)
        pursued = goal and goal.value == value and not goal.check_at
        attempts = goal.attempts if goal and pursued else Attempts(now)
        right = shown == value or self._needs_no_write(register, value, shown)
        goal = _Goal(value, attempts.seen(right, now))
        unsettled = len(self.note.written.get(register, ())) > 1
        if right and (goal.attempts.settled(now) or not unsettled):
            goal = replace(goal, check_at=now + CHECK_EVERY_S)
            settled = self._noting(register, (), value) if unsettled else self
            return Move(settled._with(register, goal))
        restoring = register in self.owed and value == self._restored(register)
        allowed = restoring or self._affordable(register, time)
        if right or now < attempts.next_at or not allowed:
            return Move(self._with(register, goal))
        sent = self._noting(register, self._earlier(register, shown), value)
        sent = replace(sent, note=replace(sent.note, times=(*self._recent(time), time)))
        made = sent._with(register, _Goal(value, goal.attempts.made(now)))
        refused = sent._with(register, _Goal(value, goal.attempts.refused(now)))
        # A full disk must not keep the battery throttled.
        return Move(made, ((register, value),), made, refused, borrows=not restoring)

    def read_back(self, register: int, shown: int | None, now: float) -> StoredCaps:
        """Return the state after the read that follows a write."""
        value, attempts = self.goals[register].value, self.goals[register].attempts
        return self._with(register, _Goal(value, attempts.seen(shown == value, now)))

    def chosen(
        self, register: int, value: int, shown: int | None
    ) -> tuple[StoredCaps, int]:
        """Take a client's limit as the owner's, and return the lower of it and ours."""
        value = max(value, LEAST_CAP_W)
        stored = min(value, self._maximum(register), self.wanted.get(register, value))
        # What was the owner's need not be told from what the owner sets next.
        ours = stored < value or register in self.owed
        earlier = self._earlier(register, shown) if ours else ()
        note = self._noting(register, earlier, stored).note
        note = replace(note, owners={**note.owners, register: value})
        goals = {k: v for k, v in self.goals.items() if k != register}
        return replace(self, note=note, goals=goals), stored

    def _with(self, register: int, goal: _Goal) -> StoredCaps:
        return replace(self, goals={**self.goals, register: goal})

    def _noting(self, register: int, earlier: tuple[int, ...], last: int) -> StoredCaps:
        values = (*(each for each in earlier if each != last), last)
        written = {**self.note.written, int(register): values}
        return replace(self, note=replace(self.note, written=written))

    def _earlier(self, register: int, shown: int | None) -> tuple[int, ...]:
        """Until a write has settled, the register may as well hold what it did."""
        return self.note.written.get(register) or (shown or self._restored(register),)

    def _values(self, caps: Caps) -> dict[int, int]:
        allowed = writable_settings(self.model)
        wanted = (caps.charge_w, caps.discharge_w)
        values: dict[int, int] = {
            register: min(max(watts, LEAST_CAP_W), allowed[register][-1])
            for register, watts in zip(_REGISTERS.values(), wanted, strict=True)
        }
        return values | ({_TARGET: caps.target * 10} if caps.target else {})

    def _maximum(self, register: int) -> int:
        return self._values(self.maxima).get(register, FULL_TARGET)

    def _restored(self, register: int) -> int:
        """Return the maximum, or the owner's own value if that is lower."""
        return min(self._maximum(register), self.owners_value(register))

    def _aim(self, register: int) -> int:
        restored = self._restored(register)
        return min(self.wanted.get(register, restored), restored)

    def _verified(self, register: int) -> bool:
        goal = self.goals.get(register)
        return bool(goal and goal.value == self._aim(register) and goal.attempts.right)

    def _recent(self, time: datetime) -> tuple[datetime, ...]:
        return tuple(at for at in self.note.times if abs(time - at) < timedelta(days=1))

    def _affordable(self, register: int, time: datetime) -> bool:
        """Return whether today's write budget would still cover every restore."""
        return len(self._recent(time)) + 1 + len({register, *self.owed}) <= WRITES_A_DAY

    def _affordable_value(self, register: int, time: datetime) -> int | None:
        aim, restored = self._aim(register), self._restored(register)
        *_, last = self.note.written.get(register, (None,))
        if aim in (restored, last) or self._affordable(register, time):
            return aim
        if last is None or register not in self.owed:
            return None
        # With the budget spent, a limit that is too low is lifted altogether.
        return restored if aim > last else last

    def _needs_no_write(self, register: int, value: int, shown: int | None) -> bool:
        if written := self.note.written.get(register):
            # A Venus A or D shows nothing after a reboot, while the limit still holds.
            return shown is None and written == (value,)
        if register == _TARGET:
            return shown is None
        return value >= self.model.max_power_w or (
            shown is None and value == self.note.owners.get(register)
        )
