"""Running the recorded polls through today's code."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime

from custom_components.marstek_balance.lib.battery.snapshot import Snapshot
from custom_components.marstek_balance.lib.control import changes
from custom_components.marstek_balance.lib.control.events import (
    Event,
    Measured,
    ReadingTaken,
)
from custom_components.marstek_balance.lib.control.full_charge import Order
from custom_components.marstek_balance.lib.control.inputs import Inputs, Records
from custom_components.marstek_balance.lib.control.state import State
from custom_components.marstek_balance.lib.control.step import step
from custom_components.marstek_balance.lib.control.trace import Frame
from custom_components.marstek_balance.lib.health.ledger import Ledger, Seen, book
from custom_components.marstek_balance.lib.health.reading import Reading
from custom_components.marstek_balance.lib.health.verdict import judge
from custom_components.marstek_balance.lib.reasons import Reason
from custom_components.marstek_balance.lib.settings import Policy, Schedule, Settings
from custom_components.marstek_balance.lib.venus.device import map_of
from custom_components.marstek_balance.lib.venus.models import VenusModel
from custom_components.marstek_balance.lib.venus.registers import Registers

from .report import Report


class Player:
    """Replays one report. The battery did what it did, whatever is decided now."""

    def __init__(self, report: Report) -> None:
        self._report = report
        # The frames say when a run or a full charge was on.
        self._settings = replace(
            report.settings, policy=Policy.NEVER, schedule=Schedule.OFF, hold_hours=0
        )
        model = report.model
        self._map = (
            map_of(model, Registers()) if isinstance(model, VenusModel) else None
        )
        self._state = State()
        self._confirmed_full: dict[int, datetime] = {}
        self._readings: dict[int, Reading] = {}
        self._books: dict[int, tuple[Ledger, Seen]] = defaultdict(
            lambda: (Ledger(), Seen())
        )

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
            self._book(snapshot, frame.time)
        for number, (ledger, _) in sorted(self._books.items()):
            readings = [self._readings[number]] if number in self._readings else []
            found = judge(
                readings, ledger, self._report.bands, self._report.model, frame.time
            )
            yield f"Pack {number}, by this trace: {found.verdict} ({found.evidence})"
        yield f"{len(self._report.frames)} polls, {differing} with another command now"

    def _step(self, frame: Frame) -> tuple[Snapshot, int | None, list[Event]]:
        self._confirmed_full |= frame.confirmed_full
        inputs = Inputs(
            snapshot=self._snapshot(frame),
            time=frame.time,
            settings=self._settings,
            records=Records(self._report.created, self._confirmed_full, self._readings),
            grid_w=frame.grid_w,
            request=frame.request,
            blocker=frame.obstacle,
            failure=frame.interruption,
        )
        decision = step(self._as_asked(frame), inputs)
        self._state = decision.state
        return inputs.snapshot, decision.command.power_w, decision.events

    def _snapshot(self, frame: Frame) -> Snapshot:
        if self._map is None:
            return Snapshot.of_packs(
                frame.at, self._report.model, frame.packs, close=frame.close
            )
        self._map.registers.values |= frame.registers
        self._map.registers.read_times |= frame.read_at
        return self._map.decode(frame.at, frame.close)

    def _as_asked(self, frame: Frame) -> State:
        state, time = self._state, frame.time
        if frame.run and not state.work:
            return changes.switch_run_on(state, time)[0]
        if state.work and not frame.run:
            return changes.end_run(state, Reason.SWITCHED_OFF, time)[0]
        if frame.full_charge_w and not state.full_charge:
            return changes.order_full_charge(state, Order(time, frame.full_charge_w))[0]
        return state

    def _book(self, snapshot: Snapshot, time: datetime) -> None:
        for pack in snapshot.packs:
            self._books[pack.number] = book(
                *self._books[pack.number],
                pack,
                self._report.model,
                Settings(),
                time=time,
                reading=self._readings.get(pack.number),
                confirmed_full=self._confirmed_full.get(pack.number),
            )

    def _describe(self, event: Event) -> str:
        if isinstance(event, ReadingTaken):
            return self._take(event.reading)
        if isinstance(event, Measured) and (work := self._state.work):
            return self._take(max(work.run.measured.values(), key=lambda r: r.time))
        return f"{type(event).__name__} {getattr(event, 'reason', '')}".strip()

    def _take(self, reading: Reading) -> str:
        self._readings[reading.pack] = reading
        status = self._report.bands.status(reading.delta_mv)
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
