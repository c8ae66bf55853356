"""The simulator wired straight to the library, for runs too long for sockets."""

from datetime import timedelta

from custom_components.marstek_balance.lib.control.changes import switch_run_on
from custom_components.marstek_balance.lib.control.decider import Decider
from custom_components.marstek_balance.lib.control.events import Measured
from custom_components.marstek_balance.lib.control.inputs import Inputs
from custom_components.marstek_balance.lib.control.state import Agenda
from custom_components.marstek_balance.lib.health.analyzer import Analyzer
from custom_components.marstek_balance.lib.health.events import (
    ReadingTaken,
)
from custom_components.marstek_balance.lib.settings import Settings
from custom_components.marstek_balance.lib.venus.commands import setpoint_writes
from custom_components.marstek_balance.lib.venus.device import map_of
from custom_components.marstek_balance.lib.venus.models import MODELS
from custom_components.marstek_balance.lib.venus.registers import Depth, Registers
from simulator import Venus

from .clock import START

# A report costs more than a poll, and a run needs none fresher than this.
CHECKUP_EVERY_S = 20


class Direct:
    def __init__(self, model, *, settings=None, slow_s=30, **kwargs):
        self.venus = Venus(model, **kwargs)
        self.venus.user_mode = "self_consumption"
        self.model = MODELS["e_v1_v2" if model in ("e_v1", "e_v2") else model]
        rating_w = self.model.max_power_w
        self.settings = Settings(
            max_charge_power=rating_w, max_discharge_power=rating_w, **settings or {}
        )
        self.analyzer = Analyzer(self.model, START, self.settings)
        self._decider = Decider(self.analyzer, Agenda())
        # With every measurement of a run.
        self.readings = []
        self.snapshot = None
        self._map = map_of(self.model, Registers())
        self._power_w = None
        self._close = False
        self._plateau_s = slow_s
        self._checkup, self._checked_at = None, -CHECKUP_EVERY_S
        self.events = []

    @property
    def time(self):
        return START + timedelta(seconds=self.venus.time)

    @property
    def state(self):
        return self._decider.state

    @property
    def ledgers(self):
        return self.analyzer.record.ledgers

    def start_run(self):
        self._decider.adopt(switch_run_on(self.state, self.time))

    def run_until(self, condition, within):
        end = self.venus.time + within
        while not condition():
            assert self.venus.time < end, f"still not so after {within} s"
            self.step()

    def next_reading(self, within=6 * 3600):
        count = len(self.readings)
        self.run_until(lambda: len(self.readings) > count, within)
        return self.readings[-1]

    def step(self):
        self.venus.advance(self._close_s() if self._close else self._slow_s())
        snapshot = self._poll(self._close)
        if not self._close and self.state.needs_close_watch(snapshot):
            snapshot = self._poll(True)
        inputs = Inputs(
            snapshot=snapshot,
            time=self.time,
            settings=self.settings,
            records=self.analyzer.records,
            checkup=self._fresh_checkup(),
            grid_w=self.venus.grid_w if self.settings.grid_power_entity else None,
        )
        decision = self._decider.decide(inputs)
        self.snapshot = snapshot
        self._close = self.state.needs_close_watch(snapshot)
        self._command(decision.command.power_w)
        self.events += decision.events
        for event in decision.events:
            self._record(event)
        self.analyzer.estimate(snapshot, self.time)

    @property
    def report(self):
        return self.analyzer.report(self.time)

    def finding(self, number):
        return self.report.finding(number)

    def _fresh_checkup(self):
        if self.venus.time - self._checked_at >= CHECKUP_EVERY_S:
            self._checkup, self._checked_at = self.report.checkup, self.venus.time
        return self._checkup

    def _close_s(self):
        return 2

    def _slow_s(self):
        """Poll in place of the coordinator's peek where that could matter."""
        pack = self.snapshot and self.snapshot.active
        return 15 if pack and pack.max_mv >= 3400 else self._plateau_s

    def _poll(self, close):
        now, registers = self.venus.time, self._map.registers
        for block in self._map.plan(now, Depth.CLOSE if close else Depth.SLOW):
            registers.store(block, self.venus.read(block.address, block.count), now)
        return self._map.decode(now, close)

    def _command(self, power_w):
        if power_w == self._power_w:
            return
        writes = [(42010, 0), (42000, 0x55BB)]
        if power_w is not None:
            writes = [(42000, 0x55AA), *setpoint_writes(power_w)]
        for address, value in writes:
            self.venus.write(int(address), int(value))
        self._power_w = power_w

    def _record(self, event):
        match event:
            case ReadingTaken(reading):
                self.readings.append(reading)
            case Measured() if self.state.work:
                measured = self.state.work.run.measured.values()
                self.readings.append(max(measured, key=lambda reading: reading.time))
