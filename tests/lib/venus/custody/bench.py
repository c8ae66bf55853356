"""Custody and the real driver, over bare registers and a clock that a test sets."""

from dataclasses import replace
from types import SimpleNamespace
from unittest.mock import patch

from modbus_connection import IllegalDataValueError, ModbusTimeoutError

from custom_components.marstek_balance.lib.control.arbiter import Caps, Command
from custom_components.marstek_balance.lib.venus.custody.manager import CustodyManager
from custom_components.marstek_balance.lib.venus.custody.note import Debts
from custom_components.marstek_balance.lib.venus.device import Venus
from custom_components.marstek_balance.lib.venus.models import VENUS_E3
from tests.support.samples import after, poll

REMOTE, DIRECTION, CHARGE, DISCHARGE = 42000, 42010, 42020, 42021
MODE, TARGET, CHARGE_CAP, DISCHARGE_CAP = 43000, 44000, 44002, 44003
ON, OFF = 0x55AA, 0x55BB
ENABLE, RELEASE, STOP = (REMOTE, ON), (REMOTE, OFF), (DIRECTION, 0)
MANUAL, OWN = 0, 1
MAXIMA = Caps(2400, 1200)


class Link:
    """A battery's control registers. A fault names an address, or a whole write."""

    def __init__(self, words):
        self.words = {REMOTE: OFF, TARGET: 1000, CHARGE_CAP: 2500, DISCHARGE_CAP: 2500}
        self.words |= words
        self.generation = self.reads = 0
        self.writes = []
        self.ignored, self.refused, self.unanswered = set(), set(), set()
        self.crossed = {}
        self.mode_after_release = None

    async def read(self, unit_id, address, count):
        self.reads += 1
        if replies := self.crossed.get(address):
            return [replies.pop(0)] * count
        if address == MODE and self.words[REMOTE] == ON:
            return [OWN]
        return [self.words.get(each, 0) for each in range(address, address + count)]

    async def write(self, unit_id, address, value):
        self.writes.append(write := (address, value))
        if self.unanswered & {address, write}:
            raise ModbusTimeoutError("no reply")
        if self.refused & {address, write}:
            raise IllegalDataValueError
        if self.ignored & {address, write}:
            return
        self.words[address] = value
        if address == MODE:
            self.words[REMOTE] = OFF
        if write == RELEASE and self.mode_after_release is not None:
            self.words[MODE] = self.mode_after_release

    def hurry(self):
        pass

    async def reconnect(self):
        self.generation += 1


class Notes:
    def __init__(self, debts):
        self.debts, self.full, self.saves = debts, False, 0

    async def async_write(self, **changes):
        self.debts = replace(self.debts, **changes)
        self.saves += 1
        return not self.full


class Bench:
    """Each call takes the time at which it is made, and else keeps the last."""

    def __init__(self, model=VENUS_E3, words=(), maxima=MAXIMA, **debts):
        self.now, self.notices = 0, []
        self.link = Link(dict(words))
        self.words = self.link.words
        self.notes = Notes(Debts(**{"note": None} | debts))
        with self._clock():
            self.venus = Venus(self.link, 1, model, None)
            self.custody = CustodyManager(
                self.venus,
                self.notes,
                self.notices.append,
                maxima,
                lambda: after(self.now),
            )

    def _clock(self):
        loop = SimpleNamespace(time=lambda: self.now)
        return patch("asyncio.get_running_loop", lambda: loop)

    def run(self, coroutine, at=None):
        self.now = self.now if at is None else at
        with self._clock():
            try:
                coroutine.send(None)
            except StopIteration as done:
                return done.value
        raise AssertionError("nothing here has to wait")

    def apply(self, power_w=None, at=None, *, control=None, **command):
        """Poll, unless the poll's control is given, and carry out a command."""
        snapshot = replace(
            poll().snapshot,
            control=control or self.control,
            charge_target=self.words[TARGET] / 10,
        )
        return self.run(self.custody.apply(Command(power_w, **command), snapshot), at)

    def steer(self, power_w, at=None):
        return self.run(self.custody.steer(power_w), at)

    def hand_back(self, *times):
        """Take a step at each of these times, and return the last state."""
        for at in times:
            self.run(self.custody.hand_back(), at)
        return self.state

    def let_go(self):
        with self._clock():
            self.custody.let_go()

    def choose(self, address, value):
        self.run(self.custody.write_setting(address, value))

    def rival(self, power_w):
        self.words |= {REMOTE: ON, DIRECTION: 1, CHARGE: power_w}

    def sent(self):
        """Return the writes since this was last asked."""
        writes, self.link.writes = self.link.writes, []
        return writes

    @property
    def control(self):
        return self.run(self.venus.controls.read_control())

    @property
    def blocker(self):
        return self.custody.blocker(self.control)

    @property
    def state(self):
        return self.custody.state

    @property
    def debts(self):
        return self.notes.debts


def holding(power_w=800, **kwargs):
    """Return a bench whose battery was taken at 0 s, and seen to obey."""
    bench = Bench(**kwargs)
    assert (bench.apply(power_w), bench.apply(power_w)) == (None, None)
    bench.sent()
    return bench
