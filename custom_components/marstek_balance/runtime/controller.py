"""The control loop's step: what becomes of each snapshot."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
import logging

from homeassistant.util import dt as dt_util

from ..display.view import View
from ..entity_source.venus import is_a_venus
from ..lib.battery.snapshot import Objection, Snapshot, Stops
from ..lib.battery.source import Custody, Source, SourceError
from ..lib.control.arbiter import limit, power_between_polls
from ..lib.control.balance.run import pause
from ..lib.control.changes import (
    Change,
    end_full_charge,
    end_run,
    expire,
    has_been_away,
    note_yield,
)
from ..lib.control.decider import Decider
from ..lib.control.derating import Derating, Direction, derate
from ..lib.control.events import Event
from ..lib.control.inputs import Inputs
from ..lib.control.request import Requests
from ..lib.control.state import State, is_uneventful
from ..lib.control.trace import Trace
from ..lib.gate.setup import CONF_CELL_ENTITIES
from ..lib.guard import Guard
from ..lib.health.analyzer import Analyzer
from ..lib.health.checkup import Checkup
from ..lib.reasons import FATAL, Reason
from ..lib.settings import Settings, differ
from ..notifications.events import Announcer
from ..notifications.notifier import Notifier
from ..notifications.trouble import TroubleReporter
from ..storage.entry import decode_settings, setup_of
from ..storage.store import BatteryStore
from .blocks import async_follow_blocks
from .executor import Executor, maxima_of
from .grid import GridSensor

_LOGGER = logging.getLogger(__name__)

# After a crash, the BMS's SOC bridges the count that was not saved.
SAVE_EVERY_S = 3600
# At most this much of a run's tally is lost in a crash.
SAVE_RUN_EVERY_S = 900
# A fit takes a tenth of a second, and must not hold up a poll while we command.
FIT_WITHIN_S, FIT_WITHIN_S_IF_HELD = 15, 1.5


class Controller:
    """Keeps one battery's control state. One that is only watched has no executor."""

    def __init__(
        self,
        source: Source,
        store: BatteryStore,
        notifier: Notifier,
        executor: Executor | None,
        publish: Callable[[], None],
    ) -> None:
        self.hass, self.entry = notifier.hass, notifier.entry
        self.source = source
        self.store = store
        self.notifier = notifier
        self.executor = executor
        self.snapshot: Snapshot | None = None
        self.requests = Requests(self.hass.loop.time)
        self._options = options = decode_settings(source.model, self.entry.options)
        self.analyzer = Analyzer(
            source.model, self.entry.created_at, options, store.memory, store.history
        )
        self.guard = self.analyzer.guard = Guard(self.entry.title)
        self._decider = Decider(self.analyzer, store.memory.agenda)
        # A bug in the advice must not end control, so its last result stands.
        self._checkup = Checkup(may_start=False)
        self.announcer = Announcer(notifier, self.analyzer.seen.faults)
        self._visited = set(store.memory.visits)
        self._untold: list[Event] = []
        self.event_count = 0
        # How many events have gone into the memory, and how many on to the disk.
        self._remembered = self._saved = 0
        self._grid = GridSensor(self.hass, self.entry, options)
        self._trace = Trace(source)
        self._unconnected_venus = is_a_venus(self.hass, setup_of(self.entry.data))
        self._publish = publish
        self._inputs: Inputs | None = None
        self._decided: State | None = None
        self._command_error: Reason | None = None
        self._save_at = self.hass.loop.time() + SAVE_EVERY_S
        self._trouble = TroubleReporter(notifier)
        self.blocks = async_follow_blocks(self.hass, self.entry, store)
        # In percent, while the past is being read. The present then waits.
        self.history_progress: int | None = None

    async def async_step(self, snapshot: Snapshot) -> None:
        """Decide on a snapshot, act, record and publish."""
        if self._has_nothing_to_decide(snapshot):
            return
        self._trouble.follow(self._objection_to(snapshot))
        self.store.memory.unreachable_since = None
        if self.history_progress is not None:
            self.snapshot = snapshot
            self._publish()
            return
        if self._inputs is None:
            self._expire_after_absence()
        await self._async_yield_to_owner(snapshot)
        inputs = self._inputs = self._gather(snapshot)
        decision, self._command_error = self._decider.decide(inputs), None
        self._remember(decision.events)
        self._decided = decision.state
        with self.guard("tracing"):
            self._trace.add(inputs, decision)
        try:
            if self.executor:
                self._fail(await self.executor.async_apply(decision.command, snapshot))
                await self._async_yield_to_owner(snapshot)
        finally:
            with self.guard("recording"):
                await self._async_record(snapshot)
        self.snapshot = snapshot
        with self.guard("publishing"):
            self._publish()

    def follow_options(self) -> None:
        """Go on under the entry's present options."""
        before = self._options
        self._options = options = decode_settings(self.source.model, self.entry.options)
        if differ(before, options, "grid_power_"):
            self._grid = GridSensor(self.hass, self.entry, options)
        if self.executor:
            self.executor.custody.maxima = maxima_of(options)
        # The curves hold their last value for a while, which was the old options'.
        derating = Derating(knee=self.state.derating.knee)
        if self._inputs:
            self._inputs = replace(self._inputs, settings=self.settings)
            derating = derate(derating, self._inputs)
        self.adopt((replace(self.state, derating=derating), []))

    @property
    def state(self) -> State:
        """The state of every machine."""
        return self._decider.state

    def adopt(self, change: Change) -> None:
        """Go on from a state that was changed outside a step."""
        self._decider.adopt(change)
        self._remember(change[1])

    def tell(self) -> bool:
        """Tell the owner of the events so far, and return whether to save now."""
        view, alerts = self.view(), []
        with self.guard("alerting"):
            alerts = self.analyzer.alerts(view.report)
        events, self._untold = [*alerts, *self._untold], []
        for event in events:
            with self.guard("notifying"):
                self.announcer.tell(event, view)
        memory, told = self.store.memory, self.store.memory.told
        with self.guard("notifying"):
            self.announcer.withdraw(view)
            if self.history_progress is None:
                memory.told = self.announcer.standing.follow(view, told)
        news = len(alerts) + (memory.told != told)
        self.event_count += news
        return bool(news)

    async def async_save(self) -> None:
        """Write the memory and any new readings."""
        self._save_at = self.hass.loop.time() + SAVE_EVERY_S
        remembered = self._remembered
        await self.store.async_save()
        self._saved = max(self._saved, remembered)

    @property
    def has_unsaved_events(self) -> bool:
        """Whether a step or a command is under way that will save, and then publish."""
        return self._saved != self._remembered

    async def async_steer(self) -> None:
        """Follow a new request at once, where the last poll is enough to go by."""
        assert self.executor
        custody = self.executor.custody
        async with self.executor.lock:
            if self._inputs is None or self._command_error:
                return
            # A hand-back since the last poll has read the control registers anew.
            inhibit = custody.blocker(self.executor.venus.controls.last)
            request = self.requests.current
            inputs = replace(self._inputs, request=request, control_inhibit=inhibit)
            power_w = power_between_polls(self.state, inputs, self.hass.loop.time())
            if power_w is not None and not inhibit:
                self._fail(await custody.steer(power_w))

    def miss_poll(self, trouble: SourceError | None) -> None:
        """Note a failure that is being ridden out. An inverter's limits cannot wait."""
        before = self.state
        self._lose_sight(trouble, for_good=False)
        if self.state is not before:
            with self.guard("publishing"):
                self._publish()

    async def async_lose_link(self, trouble: SourceError | None) -> None:
        """Pause all work and hand back, because there is no data to go by."""
        self._command_error, self._inputs = Reason.LINK_LOST, None
        if work := self.state.work:
            self.adopt((replace(self.state, work=pause(work, Reason.LINK_LOST)), []))
        self.snapshot = None
        self.analyzer.lose_sight()
        self._lose_sight(trouble, for_good=True)
        if trouble:
            self._trouble.follow(trouble)
        if self.executor:
            await self.executor.async_hand_back()
        memory = self.store.memory
        memory.unreachable_since = memory.unreachable_since or dt_util.utcnow()
        with self.guard("recording"):
            await self._async_tell_and_save(urgent=False)
        with self.guard("publishing"):
            self._publish()

    def stop(self) -> None:
        """Note that no more polls will come."""
        self.analyzer.stop(dt_util.utcnow())
        self._inputs = None

    @property
    def custody(self) -> Custody:
        """Where custody stands."""
        return self.executor.custody.state if self.executor else Custody.NONE

    @property
    def settings(self) -> Settings:
        """The options and the switches."""
        memory, known = self.store.memory, self._options
        if (known.taper, known.strategy) != (memory.taper, memory.strategy):
            self._options = replace(known, taper=memory.taper, strategy=memory.strategy)
        return self._options

    def needs_close_watch(self, snapshot: Snapshot) -> bool:
        """Return whether polls must come every few seconds."""
        in_custody = self.custody not in (Custody.NONE, Custody.FAILED)
        asked = self.requests.current is not None
        return in_custody or asked or self.state.needs_close_watch(snapshot)

    def view(self) -> View:
        """Return the battery as it stands."""
        state, inputs = self.state, self._inputs
        custody = self.executor.custody if self.executor else None
        self.analyzer.settings = self.settings
        report = self.analyzer.report(dt_util.utcnow())
        with self.guard("advising"):
            self._checkup = report.checkup
        return View(
            texts=self.notifier,
            run=state.work.run if state.work else None,
            last_run=self.store.memory.last_run,
            snapshot=self.snapshot,
            state=state,
            memory=self.store.memory,
            report=report,
            trace=self._trace,
            request=self.requests.current,
            limits={
                way: limit(state, inputs, way)
                for way in Direction
                if inputs and self.executor
            },
            trouble=self._trouble.current,
            history_progress=self.history_progress,
            custody=self.custody,
            commanded_w=custody.power_w if custody else None,
            enforced=tuple(filter(custody.caps.enforced, Direction)) if custody else (),
            unconnected_venus=self._unconnected_venus,
        )

    def _objection_to(self, snapshot: Snapshot) -> Objection | None:
        """Return the worst, which may be that an inverter's limits have had to go."""
        if self.state.regulator.frozen and not snapshot.objections:
            names = tuple(self.entry.data[CONF_CELL_ENTITIES])
            return Objection(Reason.FROZEN_VALUES, names)
        return next(iter(snapshot.objections), None)

    def _lose_sight(self, trouble: SourceError | None, *, for_good: bool) -> None:
        stops = trouble.stops if trouble else Stops.NOTHING
        self.adopt((self.state.without_sight(stops, for_good=for_good), []))

    def _has_nothing_to_decide(self, snapshot: Snapshot) -> bool:
        """Return whether the owner, custody and the battery are as at the last step."""
        last = self._inputs
        return (
            last is not None
            and self.state is self._decided
            and last.settings is self.settings
            and last.request == self.requests.current
            and self._command_error is None
            and self.custody is Custody.HELD
            and is_uneventful(self.state, last, snapshot)
        )

    def _gather(self, snapshot: Snapshot) -> Inputs:
        executor = self.executor
        return Inputs(
            snapshot=snapshot,
            time=dt_util.utcnow(),
            zone=dt_util.get_default_time_zone(),
            settings=self.settings,
            records=self.analyzer.records,
            grid_w=self._grid.import_w(snapshot),
            checkup=self._checkup,
            request=self.requests.current,
            control_inhibit=executor.custody.blocker(snapshot.control)
            if executor
            else None,
            command_error=self._command_error,
        )

    def _remember(self, events: list[Event]) -> None:
        """Put the state and its events into the memory, and note when to save that."""
        memory, now = self.store.memory, self.hass.loop.time()
        before, agenda, visited = memory.agenda, self.state.agenda, set(memory.visits)
        if (
            visited != self._visited
            or (before.order, before.calendar) != (agenda.order, agenda.calendar)
            or before.yielded_at != agenda.yielded_at
        ):
            self._save_at = now
        elif before != agenda:
            # A run's tally and allowance change at every poll.
            self._save_at = min(self._save_at, now + SAVE_RUN_EVERY_S)
        memory.agenda, self._visited = agenda, visited
        for event in events:
            _LOGGER.debug("%s: %s", self.entry.title, event)
            memory.note_ending(event, dt_util.utcnow())
        self._untold += events
        self._remembered += len(events)
        self.event_count += len(events)

    def _expire_after_absence(self) -> None:
        last_seen, now = self.store.memory.last_seen, dt_util.utcnow()
        if has_been_away(last_seen, now):
            self.adopt(expire(self.state, now))

    async def _async_record(self, snapshot: Snapshot) -> None:
        now = self.store.memory.polled_at = dt_util.utcnow()
        self.blocks.follow(snapshot)
        urgent = self.analyzer.count(snapshot, now)
        await self._async_tell_and_save(urgent=await self._async_fit() or urgent)

    async def _async_fit(self) -> bool:
        """Make the fits that are due off the event loop, and return whether one was."""
        analyzer, run = self.analyzer, self.hass.async_add_executor_job
        fittings = analyzer.fittings()
        within_s = (
            FIT_WITHIN_S_IF_HELD if self.custody is Custody.HELD else FIT_WITHIN_S
        )
        # What is not done by then is taken up again after the next poll.
        with suppress(TimeoutError):
            async with asyncio.timeout(within_s):
                for fitting in fittings:
                    analyzer.settle(fitting, await run(analyzer.fitted, fitting))
        return bool(fittings)

    async def _async_tell_and_save(self, *, urgent: bool) -> None:
        due = self.has_unsaved_events or self.hass.loop.time() >= self._save_at
        if self.tell() or urgent or due:
            await self.async_save()

    def _fail(self, error: Reason | None) -> None:
        """Note why a command failed. What ends a run also ends an outside request."""
        if error is Reason.STORAGE_FAILED and not self.store.disk.refuses:
            # Unlike a full disk, a stall passes, and may have done so by now.
            error = Reason.DISK_STALLED
        self._command_error = error or self._command_error
        if error in FATAL:
            self._revoke_request(error)

    def _revoke_request(self, reason: Reason) -> None:
        asked = self.requests.current
        self.requests.revoke()
        if asked:
            with self.guard("notifying"):
                why = self.notifier.reason(reason)
                self.notifier.async_notify("yielded", reason=why)

    async def _async_yield_to_owner(self, snapshot: Snapshot) -> None:
        """End all work if a hand-back has found the battery in another mode."""
        if not self.store.owed.debts.mode_changed:
            return
        reason, now = Reason.MODE_CHANGED, dt_util.now()
        time = dt_util.as_utc(now)
        self._revoke_request(reason)
        self.adopt((note_yield(self.state, reason, snapshot, time), []))
        self.adopt(end_run(self.state, reason, time))
        self.adopt(end_full_charge(self.state, reason, now.date()))
        await self.async_save()
        await self.store.owed.async_write(mode_changed=False)
