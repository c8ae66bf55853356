"""One poll of a story, with troubles at the points that a plan names."""

from copy import copy
from dataclasses import dataclass, replace
from functools import cache
from types import SimpleNamespace
from typing import NamedTuple
from unittest.mock import patch

from modbus_connection import IllegalDataValueError, ModbusTimeoutError

from custom_components.marstek_balance.lib.control.arbiter import Command
from custom_components.marstek_balance.lib.reasons import FATAL
from custom_components.marstek_balance.lib.venus.custody.manager import CustodyManager
from custom_components.marstek_balance.lib.venus.custody.note import Debts
from custom_components.marstek_balance.lib.venus.device import Venus
from custom_components.marstek_balance.lib.venus.models import VENUS_C, VENUS_E3
from tests.support.samples import NOON

from ..bench import CHARGE, DIRECTION, MAXIMA, MODE, REMOTE, TARGET
from .battery import Battery, word
from .judge import RIVALS_W, Judge, check

POLL_S, TIMEOUT_S, LATE_S, OUTAGE_S = 2, 9, 3, 50
# Where custody only waits for a time limit, fewer polls show the same.
CONTESTED_POLL_S, SLOW_POLL_S = 5, 31
MOST_REQUESTS = 100
CRASHES = (("crash", 0), ("crash", 200))
# A write that changes nothing is the same when it is ignored or undone.
ON_IDLE_WRITE = (("lost",), ("late",), ("refused",))
ON_WRITE = (
    *ON_IDLE_WRITE,
    ("unanswered",),
    ("ignored",),
    ("undone", 1),
    ("undone", 40),
)
# What another register's reply can pass for: a zero, a state or a voltage.
CROSSED = {
    REMOTE: (0,),
    DIRECTION: (0, 1),
    CHARGE: (0, 3300),
    MODE: (0, 1),
    TARGET: (0,),
}
# The manager's own fields, which are all values.
_FIELDS = ("hold", "target", "_on_disk", "_told_at")


class Story(NamedTuple):
    g2: bool
    battery: Battery
    # The power that is wanted at each poll, and the seconds to the next. Then none is.
    wishes: tuple


@dataclass(slots=True)
class State:
    """All that lasts from one poll to the next."""

    battery: Battery
    judge: Judge
    wishes: tuple
    disk: Debts
    debts: Debts
    now: float = 0
    troubles: int = 0
    connection: int = 0
    # What the battery will yet do by itself: when, and to which fields.
    pending: tuple = ()
    # None while Home Assistant is down.
    manager: dict | None = None
    registers: dict | None = None
    expected: dict | None = None
    control_changed: bool = False
    held_on: int | None = None
    custody: str = "none"
    ended: bool = False

    @classmethod
    def first(cls, story):
        battery, debts = story.battery, Debts(note=None)
        judge = Judge(story.g2, battery.mode, battery.target)
        return cls(battery, judge, story.wishes, debts, debts)


@cache
def _outsiders(battery, owners_mode):
    """Return what others can do. A drop stands for a choice that reads alike."""
    words = {word(battery.mode), word(owners_mode)}
    return (
        *(("owner", mode) for mode in ("manual", "ai") if words != {word(mode)}),
        *(
            ("rival", power_w)
            for power_w in RIVALS_W
            if power_w < 0 or battery.charge_w
        ),
        ("reboot",),
        *([("drop",)] if battery.remote else ()),
    )


class _Crash(BaseException):
    pass


class World:
    """It stands in for the link and the disk, and for the controller above custody."""

    def __init__(self, story):
        self._story, self._now = story, State.first(story)
        self._start()

    def play(self, before, plan):
        """Return the state after a poll, and the troubles that each point allows."""
        self._now = state = copy(before)
        state.judge = copy(before.judge)
        self._plan, self._points, self.requests = dict(plan), [], []
        self._last, self._written = (None, ()), False
        self._resume()
        self._wish_w, wait_s = state.wishes[0] if state.wishes else (None, None)
        state.wishes = state.wishes[1:]
        try:
            self._offer((*CRASHES, ("outage",)))
            self._poll().send(None)
        except (StopIteration, *self._venus.errors):
            self._suspend()
        except _Crash:
            state.judge.on_crash(state.disk, disk_behind=state.disk != state.debts)
            state.manager, state.custody, state.debts = None, "down", state.disk
        if not plan:
            state.judge.on_clean_poll(state.battery)
        self._wait(wait_s or self._pause_s())
        untold = state.debts.notice not in (None, *state.judge.told)
        busy = state.wishes or state.pending or untold
        state.ended = state.custody == "none" and not busy
        if state.ended:
            state.judge.at_the_end(state.battery)
        return state, self._points

    def _pause_s(self):
        if self._now.custody in ("checking", "failed", "none"):
            return SLOW_POLL_S
        contested = self._custody.hold.foreign_since is not None
        return CONTESTED_POLL_S if contested else POLL_S

    async def _poll(self):
        state, custody = self._now, self._custody
        if self._wish_w is not None:
            control = await self._venus.controls.read_control()
            if custody.blocker(control):
                self._wish_w = None
        if self._wish_w is None:
            command, snapshot = (
                Command(),
                SimpleNamespace(control=self._venus.controls.last),
            )
        else:
            command = Command(self._wish_w, lift_target=self._story.g2)
            percent = state.battery.target / 10
            snapshot = SimpleNamespace(control=control, charge_target=percent)
        try:
            reason = await custody.apply(command, snapshot)
            if reason in FATAL:
                self._end_work(reason)
        finally:
            if state.debts.mode_changed:
                self._end_work("mode_changed")
                state.debts = replace(state.debts, mode_changed=False)
                state.disk = replace(state.disk, mode_changed=False)

    def _end_work(self, reason):
        self._now.judge.on_reason(reason, self._now.troubles)
        self._now.wishes = ()

    def _start(self):
        loop = SimpleNamespace(time=lambda: self._now.now)
        model = VENUS_C if self._story.g2 else VENUS_E3
        with patch("asyncio.get_running_loop", lambda: loop):
            self._venus = Venus(self, 1, model, None)
            self._custody = CustodyManager(
                self._venus, self, self._tell, MAXIMA, lambda: NOON
            )

    def _resume(self):
        state = self._now
        if state.manager is None:
            state.judge.on_start()
            self._start()
            return
        vars(self._custody).update(state.manager)
        self._venus.registers.values = dict(state.registers)
        self._venus.registers.read_times = {}
        self._venus.reader.expected = dict(state.expected)
        self._venus.reader.control_changed = state.control_changed
        self._venus.reader.held_on = state.held_on

    def _suspend(self):
        state, venus = self._now, self._venus
        state.manager = {name: getattr(self._custody, name) for name in _FIELDS}
        state.registers, state.expected = venus.registers.values, venus.reader.expected
        state.control_changed = venus.reader.control_changed
        state.held_on, state.custody = venus.reader.held_on, self._custody.state

    def _tell(self, notice):
        self._now.judge.on_notice(notice)

    def _wait(self, seconds):
        state = self._now
        state.now += seconds
        state.judge.wait(seconds)
        while state.pending and state.pending[0][0] <= state.now:
            (_, effect), state.pending = state.pending[0], state.pending[1:]
            if effect and effect[0] == "write":
                effect = state.battery.effect_of(*effect[1:])
            if word(state.battery.after(effect).mode) != word(state.battery.mode):
                state.judge.battery_changes_its_mode()
            self._change(effect)

    def _later(self, seconds, effect):
        state = self._now
        coming = [*state.pending, (state.now + seconds, effect)]
        state.pending = tuple(sorted(coming, key=lambda each: each[0]))

    def _change(self, effect):
        state = self._now
        state.battery = state.battery.after(effect)
        state.judge.at_any_time(state.battery, state.disk)

    def _offer(self, troubles):
        """Return the plan's trouble here, and act on one that needs no request."""
        state = self._now
        trouble = self._plan.get(len(self._points))
        self._points.append(troubles)
        if trouble is None:
            return (None,)
        state.troubles += 1
        self.requests.append(trouble)
        match trouble:
            case "crash", down_s:
                state.judge.lose_unsaved_notices()
                self._wait(down_s)
                raise _Crash
            case ("outage",):
                self._time_out(OUTAGE_S)
            case ("drop",):
                self._outsider((("remote", False),))
            case ("reboot",):
                state.connection += 1
                zeros = (("direction", 0), ("charge_w", 0), ("discharge_w", 0))
                self._outsider((("remote", False), *zeros))
            case "owner", mode:
                noted = state.disk.note and state.disk.note.stage == "held"
                at_work = bool(noted) and self._wish_w is not None
                state.judge.owner_chooses(state.battery, mode, at_work=at_work)
                self._outsider((("remote", False), ("mode", mode)))
            case "rival", power_w:
                way = ("charge_w", 1) if power_w > 0 else ("discharge_w", 2)
                effect = ("remote", True), (way[0], abs(power_w)), ("direction", way[1])
                state.judge.rival_comes(state.battery.after(effect))
                self._outsider(effect)
        return trouble

    def _outsider(self, effect):
        """Make another's change, which the battery does not undo along with ours."""
        state, names = self._now, {name for name, _ in effect} | {"write"}
        state.pending = tuple(
            (at, coming)
            for at, coming in state.pending
            if not names & {each if each == "write" else each[0] for each in coming[:1]}
        )
        if ("remote", False) in effect:
            state.judge.control_drops()
        self._change(effect)

    def _before_request(self, address):
        check(5, len(self.requests) < MOST_REQUESTS, "a poll without end")
        if address == TARGET:
            # No one else touches it, so they may as well come before the next request.
            return
        # Any number of these can come between two requests.
        while self._offer(_outsiders(self._now.battery, self._now.judge.owners_mode))[
            0
        ]:
            pass

    def _time_out(self, seconds):
        self._now.connection += 1
        self._now.judge.on_failed_look()
        self._wait(seconds)
        raise ModbusTimeoutError("no reply")

    @property
    def generation(self):
        return self._now.connection

    def hurry(self):
        pass

    async def reconnect(self):
        self._now.connection += 1

    async def read(self, unit_id, address, count):
        """Answer a read. Its repeats are one vote, and a trouble comes at its start.

        One in its middle only makes the vote start again.
        """
        state, request = self._now, f"read {address}"
        repeats, crossed_with = request == self._last[0], self._last[1]
        if not repeats:
            self._before_request(address)
        self.requests.append(request)
        values = [state.battery.read(address + each) for each in range(count)]
        wrong = CROSSED[address] if not repeats else crossed_with
        troubles = [("crossed", each) for each in wrong if [each] * count != values]
        # Before any write, a lost read is the same as an outage before the poll.
        trouble = self._offer(troubles + [("lost",)] * (self._written and not repeats))
        self._last = request, trouble[1:]
        if trouble[0] == "lost":
            self._time_out(TIMEOUT_S)
        if trouble[0]:
            return [trouble[1]] * count
        state.judge.on_true_read(state.battery, address)
        return values

    async def write(self, unit_id, address, value):
        self._before_request(address)
        self.requests.append(f"write {address} = {value}")
        state, self._last, self._written = self._now, (None, ()), True
        state.judge.on_write((address, value), state.battery, state.disk, self._wish_w)
        effect = state.battery.effect_of(address, value)
        changes = state.battery.after(effect) != state.battery
        trouble = self._offer(ON_WRITE if changes else ON_IDLE_WRITE)
        match trouble:
            case ("lost",):
                self._time_out(TIMEOUT_S)
            case ("refused",):
                raise IllegalDataValueError
            case ("late",):
                self._later(LATE_S, ("write", address, value))
            case "undone", after_s:
                self._later(after_s, state.battery.undoing(effect))
        if trouble[0] not in ("late", "ignored"):
            self._change(effect)
        if trouble[0] == "unanswered":
            self._time_out(TIMEOUT_S)
        state.judge.on_stored(address)
        self._offer(CRASHES)

    @property
    def debts(self):
        return self._now.debts

    async def async_write(self, **changes):
        state = self._now
        self.requests.append(f"save {changes}")
        state.debts = replace(state.debts, **changes)
        if self._offer((*CRASHES, ("full_disk",)))[0]:
            state.judge.causes |= {"full_disk"}
            return False
        state.disk = state.debts
        state.judge.on_note(state.battery, self._wish_w)
        state.judge.at_any_time(state.battery, state.disk)
        self._offer(CRASHES)
        return True
