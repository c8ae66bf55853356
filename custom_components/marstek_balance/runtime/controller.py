"""The control loop's step: what becomes of each snapshot."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
import logging

from homeassistant.util import dt as dt_util

from ..display.view import View
from ..lib.battery.snapshot import Snapshot, Stops
from ..lib.battery.source import Source, SourceError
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
from ..lib.control.derating import Derating, Direction, derate
from ..lib.control.inputs import Inputs, Records
from ..lib.control.lull import is_lull
from ..lib.control.state import State
from ..lib.control.step import step
from ..lib.control.trace import Trace
from ..lib.health.bands import BANDS
from ..lib.health.readings import ReadingHistory
from ..lib.reasons import FATAL, Reason
from ..lib.settings import Settings, decode_settings, differ
from ..lib.venus.custody.note import Custody
from ..notifications.events import EventReporter
from ..notifications.notifier import Notifier
from ..notifications.trouble import TroubleReporter
from ..storage.records import Explanation
from ..storage.store import BatteryStore
from .cell_tracker import CellTracker
from .executor import Executor, maxima_of
from .grid import GridSensor
from .requests import Requests

_LOGGER = logging.getLogger(__name__)

# After a crash, the BMS's SOC bridges the count that was not saved.
SAVE_EVERY_S = 3600
# At most this much of a run's tally is lost in a crash.
SAVE_RUN_EVERY_S = 900


class Controller:
    """Keeps care's state for one battery. One that is only watched has no executor."""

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
        self.state = State.resume(store.memory.agenda, store.memory.visits)
        self.requests = Requests(self.hass.loop.time)
        self._options = options = decode_settings(source.model, self.entry.options)
        self.history = ReadingHistory(store, source, BANDS[options.bands])
        self.events = EventReporter(store, notifier, self.view)
        self.cells = CellTracker(store.memory)
        self._grid = GridSensor(self.hass, self.entry, options)
        self._trace = Trace(source)
        self._publish = publish
        self._inputs: Inputs | None = None
        self._decided: State | None = None
        self._failure: Reason | None = None
        self._save_at = self.hass.loop.time() + SAVE_EVERY_S
        self._broken: set[str] = set()
        self._trouble = TroubleReporter(notifier)
        # In percent, while the past is being read. The present then waits.
        self.history_progress: int | None = None

    async def async_step(self, snapshot: Snapshot) -> None:
        """Decide on a snapshot, act, record and publish."""
        if self._has_nothing_to_decide(snapshot):
            return
        self._trouble.follow(next(iter(snapshot.objections), None))
        if self.history_progress is not None:
            self.snapshot = snapshot
            self._publish()
            return
        if self._inputs is None:
            self._expire_after_absence()
        await self._async_yield_to_owner(snapshot)
        inputs = self._inputs = self._gather(snapshot)
        decision, self._failure = step(self.state, inputs), None
        self.adopt((decision.state, decision.events))
        self._decided = decision.state
        with self._contained("tracing"):
            self._trace.add(inputs, decision)
        try:
            if self.executor:
                self._fail(await self.executor.async_apply(decision.command, snapshot))
                await self._async_yield_to_owner(snapshot)
        finally:
            with self._contained("recording"):
                await self._async_record(snapshot)
        self.snapshot = snapshot
        with self._contained("publishing"):
            self._publish()

    def follow_options(self) -> None:
        """Go on under the entry's present options."""
        before = self._options
        self._options = options = decode_settings(self.source.model, self.entry.options)
        self.history.bands = BANDS[options.bands]
        if differ(before, options, "grid_power_"):
            self._grid = GridSensor(self.hass, self.entry, options)
        if self.executor:
            self.executor.custody.caps.set_maxima(maxima_of(options))
        # The curves hold their last value for a while, which was the old options'.
        derating = Derating(knee=self.state.derating.knee)
        if self._inputs:
            self._inputs = replace(self._inputs, settings=self.settings)
            derating = derate(derating, self._inputs)
        self.state = replace(self.state, derating=derating)

    def adopt(self, change: Change) -> None:
        """Go on from a new state, and put it and its events into the memory."""
        memory, (state, events) = self.store.memory, change
        before, agenda, now = memory.agenda, state.agenda, self.hass.loop.time()
        if (
            events
            or memory.visits.keys() != state.seen.visits.keys()
            or (before.order, before.calendar) != (agenda.order, agenda.calendar)
            or before.yielded_at != agenda.yielded_at
        ):
            self._save_at = now
        elif before != agenda:
            # A run's tally and allowance change at every poll.
            self._save_at = min(self._save_at, now + SAVE_RUN_EVERY_S)
        self.state, memory.agenda, memory.visits = state, agenda, {**state.seen.visits}
        for event in events:
            self.events.remember(event)

    async def async_save(self) -> None:
        """Write the memory and any new readings."""
        self._save_at = self.hass.loop.time() + SAVE_EVERY_S
        await self.store.async_save()

    async def async_steer(self) -> None:
        """Follow a new request at once, where the last poll is enough to go by."""
        assert self.executor
        custody = self.executor.custody
        async with self.executor.lock:
            if self._inputs is None or self._failure:
                return
            # A hand-back since the last poll has read the control registers anew.
            blocker = custody.blocker(self.executor.venus.control)
            request = self.requests.current
            inputs = replace(self._inputs, request=request, blocker=blocker)
            power_w = power_between_polls(self.state, inputs, self.hass.loop.time())
            if power_w is not None and not blocker:
                self._fail(await custody.steer(power_w))

    def miss_poll(self, trouble: SourceError | None) -> None:
        """Note a failure that is being ridden out. An inverter's limits cannot wait."""
        before = self.state
        self._lose_sight(trouble, for_good=False)
        if self.state is not before:
            with self._contained("publishing"):
                self._publish()

    async def async_lose_link(self, trouble: SourceError | None) -> None:
        """Pause all work and hand back, because there is no data to go by."""
        self._failure, self._inputs = Reason.LINK_LOST, None
        if work := self.state.work:
            self.state = replace(self.state, work=pause(work, Reason.LINK_LOST))
        self.snapshot = None
        self._lose_sight(trouble, for_good=True)
        if trouble:
            self._trouble.follow(trouble)
        if self.executor:
            await self.executor.async_hand_back()
        with self._contained("publishing"):
            self._publish()

    def stop(self) -> None:
        """Note that no more polls will come."""
        if self.state.seen.resting:
            missed = Explanation(dt_util.utcnow(), Reason.REST_BROKEN_BY_GAP)
            self.store.memory.missed_reading = missed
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
        return View(
            time=dt_util.utcnow(),
            texts=self.notifier,
            model=self.source.model,
            settings=self.settings,
            snapshot=self.snapshot,
            state=state,
            memory=self.store.memory,
            records=self._records(),
            history=self.history,
            trace=self._trace,
            energy_wh=self.cells.energy_wh,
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
        )

    def _lose_sight(self, trouble: SourceError | None, *, for_good: bool) -> None:
        stops = trouble.stops if trouble else Stops.NOTHING
        self.state = self.state.without_sight(stops, for_good=for_good)

    def _has_nothing_to_decide(self, snapshot: Snapshot) -> bool:
        """Return whether the owner, custody and the battery are as at the last step."""
        last = self._inputs
        return (
            last is not None
            and self.state is self._decided
            and last.settings is self.settings
            and last.request == self.requests.current
            and self._failure is None
            and self.custody is Custody.HELD
            and is_lull(self.state, last, snapshot)
        )

    def _gather(self, snapshot: Snapshot) -> Inputs:
        executor = self.executor
        return Inputs(
            snapshot=snapshot,
            time=dt_util.utcnow(),
            zone=dt_util.get_default_time_zone(),
            settings=self.settings,
            records=self._records(),
            grid_w=self._grid.import_w(snapshot),
            imbalances=self.cells.imbalances(self.history.latest, snapshot.model),
            request=self.requests.current,
            blocker=executor.custody.blocker(snapshot.control) if executor else None,
            failure=self._failure,
        )

    def _records(self) -> Records:
        memory, latest = self.store.memory, self.history.latest
        since = self.entry.created_at
        return Records(since, memory.confirmed_full, latest, memory.pack_missing)

    def _expire_after_absence(self) -> None:
        last_seen, now = self.store.memory.last_seen, dt_util.utcnow()
        if has_been_away(last_seen, now):
            self.adopt(expire(self.state, now))

    async def _async_record(self, snapshot: Snapshot) -> None:
        self.store.memory.polled_at = dt_util.utcnow()
        urgent = self.history.note_packs(snapshot)
        if self.events.untold:
            self.history.refresh()
        with self._contained("counting"):
            urgent |= self.cells.track(
                snapshot, self._options, self._records(), dt_util.utcnow()
            )
        with self._contained("reporting"):
            urgent |= self.events.tell()
        if urgent or self.hass.loop.time() >= self._save_at:
            await self.async_save()

    @contextmanager
    def _contained(self, job: str) -> Iterator[None]:
        """Keep a bug in a side job from ending control, and log it once."""
        try:
            yield
        except Exception:
            if job not in self._broken:
                _LOGGER.exception("%s: %s failed", self.entry.title, job)
            self._broken.add(job)

    def _fail(self, failure: Reason | None) -> None:
        """Note why a command failed. What ends a run also ends an outside request."""
        if failure is Reason.STORAGE_FAILED and self.store.disk.stalled:
            # Unlike a full disk, this passes.
            failure = Reason.DISK_STALLED
        self._failure = failure or self._failure
        if failure in FATAL:
            self._revoke_request(failure)

    def _revoke_request(self, reason: Reason) -> None:
        asked = self.requests.current
        self.requests.revoke()
        if asked:
            with self._contained("reporting"):
                why = self.notifier.reason(reason)
                self.notifier.async_notify("yielded", reason=why)

    async def _async_yield_to_owner(self, snapshot: Snapshot) -> None:
        """End all work if a hand-back has found the battery in another mode."""
        if not self.store.owed.debts.mode_changed:
            return
        reason, now = Reason.MODE_CHANGED, dt_util.now()
        time = dt_util.as_utc(now)
        self._revoke_request(reason)
        self.state = note_yield(self.state, reason, snapshot, time)
        self.adopt(end_run(self.state, reason, time))
        self.adopt(end_full_charge(self.state, reason, now.date()))
        await self.async_save()
        await self.store.owed.async_write(mode_changed=False)
