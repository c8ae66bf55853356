"""Running the recorded polls through today's code."""

from collections.abc import Iterator
from dataclasses import replace

from custom_components.marstek_balance.lib.battery.snapshot import Snapshot
from custom_components.marstek_balance.lib.control import changes
from custom_components.marstek_balance.lib.control.decider import Decider
from custom_components.marstek_balance.lib.control.events import Event, Measured
from custom_components.marstek_balance.lib.control.full_charge import Order
from custom_components.marstek_balance.lib.control.inputs import Inputs
from custom_components.marstek_balance.lib.control.state import Agenda
from custom_components.marstek_balance.lib.control.trace import TracedPoll
from custom_components.marstek_balance.lib.health.analyzer import Analyzer
from custom_components.marstek_balance.lib.health.bands import BANDS
from custom_components.marstek_balance.lib.health.events import ReadingTaken
from custom_components.marstek_balance.lib.health.reading import Reading
from custom_components.marstek_balance.lib.reasons import Reason
from custom_components.marstek_balance.lib.settings import Policy, Schedule
from custom_components.marstek_balance.lib.venus.device import map_of
from custom_components.marstek_balance.lib.venus.models import VenusModel
from custom_components.marstek_balance.lib.venus.registers import Registers

from .report import Recording


class Player:
    """Replays one report. The battery did what it did, whatever is decided now."""

    def __init__(self, report: Recording) -> None:
        self._report = report
        # The frames say when a run or a full charge was on.
        self._settings = replace(
            report.settings, policy=Policy.NEVER, schedule=Schedule.OFF, hold_hours=0
        )
        model = report.model
        self._map = (
            map_of(model, Registers()) if isinstance(model, VenusModel) else None
        )
        self._analyzer = Analyzer(model, report.created, self._settings)
        self._decider = Decider(self._analyzer, Agenda())

    def lines(self) -> Iterator[str]:
        """Yield what happened, and where today's code would differ."""
        shown: object = (None, None)
        differing = 0
        for frame in self._report.frames:
            snapshot, power_w, events = self._step(frame)
            when = f"{frame.time:%Y-%m-%d %H:%M:%S}  {_cells(snapshot)}"
            differing += power_w != frame.command_w
            if (frame.command_w, power_w) != shown:
                shown = (frame.command_w, power_w)
                other = (
                    "" if power_w == frame.command_w else f"; now {_command(power_w)}"
                )
                yield f"{when}  {_command(frame.command_w)}{other}"
            yield from (f"{when}  {self._describe(event)}" for event in events)
            self._analyzer.estimate(snapshot, frame.time)
        for number, found in self._analyzer.report(frame.time).findings.items():
            yield f"Pack {number}, by this trace: {found.verdict} ({found.evidence})"
        yield f"{len(self._report.frames)} polls, {differing} with another command now"

    def _step(self, frame: TracedPoll) -> tuple[Snapshot, int | None, list[Event]]:
        self._analyzer.record.confirmed_full |= frame.confirmed_full
        inputs = Inputs(
            snapshot=self._snapshot(frame),
            time=frame.time,
            settings=self._settings,
            records=self._analyzer.records,
            grid_w=frame.grid_w,
            request=frame.request,
            control_inhibit=frame.obstacle,
            command_error=frame.interruption,
        )
        self._decider.adopt(self._as_asked(frame))
        decision = self._decider.decide(inputs)
        return inputs.snapshot, decision.command.power_w, decision.events

    def _snapshot(self, frame: TracedPoll) -> Snapshot:
        if self._map is None:
            return Snapshot.of_packs(
                frame.at, self._report.model, frame.packs, close=frame.close
            )
        self._map.registers.values |= frame.registers
        self._map.registers.read_times |= frame.read_at
        return self._map.decode(frame.at, frame.close)

    def _as_asked(self, frame: TracedPoll) -> changes.Change:
        state, time = self._decider.state, frame.time
        if frame.run and not state.work:
            return changes.switch_run_on(state, time)
        if state.work and not frame.run:
            return changes.end_run(state, Reason.SWITCHED_OFF, time)
        if frame.full_charge_w and not state.full_charge:
            return changes.order_full_charge(state, Order(time, frame.full_charge_w))
        return state, []

    def _describe(self, event: Event) -> str:
        if isinstance(event, ReadingTaken):
            return self._describe_reading(event.reading)
        if isinstance(event, Measured) and (work := self._decider.state.work):
            return self._describe_reading(
                max(work.run.measured.values(), key=lambda r: r.time)
            )
        return f"{type(event).__name__} {getattr(event, 'reason', '')}".strip()

    def _describe_reading(self, reading: Reading) -> str:
        status = BANDS[self._settings.bands].status(reading.delta_mv)
        text = f"Reading: {reading.delta_mv} mV, {status}, {reading.kind}"
        if excess := reading.excess:
            bound = "at least " if excess.lower_bound else ""
            text += f", excess {bound}{self._report.model.mah(excess.percent):.0f} mAh"
        return text


def _cells(snapshot: Snapshot) -> str:
    if (pack := snapshot.active) is None:
        return "no pack"
    return f"pack {pack.number} {pack.max_mv}/{pack.min_mv} mV {pack.current:5.1f} A"


def _command(power_w: int | None) -> str:
    return "hands off" if power_w is None else f"{power_w} W"
