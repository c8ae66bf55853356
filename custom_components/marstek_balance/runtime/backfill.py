"""Giving a new battery its past, so that there is an answer in the first minute."""

import asyncio
from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import partial
import logging

from homeassistant.core import HomeAssistant
from homeassistant.helpers.recorder import DATA_INSTANCE, get_instance
from homeassistant.util import dt as dt_util

from ..entity_source.history import Row, read_piece
from ..entity_source.source import EntitySource
from ..lib.battery.source import SourceError, SourceProfile
from ..lib.gate.gate import Gate
from ..lib.health.analyzer import Analyzer
from ..lib.settings import Settings
from ..lib.words.sentences import sentence
from .controller import Controller
from .pace import CLOSE_POLL_S, SLOW_POLL_S

_LOGGER = logging.getLogger(__name__)

# What the recorder keeps by default.
REACH = timedelta(days=10)
_PIECE = timedelta(hours=2)
# The recorder leaves out both ends of a stretch.
_INSTANT = timedelta(microseconds=1)
_PROGRESS_STEP = 10
_LOOK_EVERY_S = 5
# How long the other entities are waited for, once the current is there.
_STRAGGLERS_S = 60


class Backfill:
    """Watches the past, apart from the live battery, so that a thread can do it."""

    def __init__(
        self, hass: HomeAssistant, source: EntitySource, settings: Settings
    ) -> None:
        self._hass, self._setup, self.profile = hass, source.setup, SourceProfile()
        self.analyzer = Analyzer(source.model, dt_util.utcnow() - REACH, settings)
        self.found = False
        self._gate = Gate(source.setup, self.profile, source.sign)
        self._gate.units.update(source.units)
        # Snapshots are timed as live ones are, so that the live ones can follow on.
        self._offset_s = hass.loop.time() - dt_util.utcnow().timestamp()
        self._poll_at: float | None = None
        self._close = False

    async def async_run(self, on_progress: Callable[[int], None]) -> None:
        """Read up to the present."""
        hass, recorder = self._hass, get_instance(self._hass)
        begin = start = dt_util.utcnow() - REACH
        while start < (now := dt_util.utcnow()):
            if last := start + _PIECE >= now:
                await recorder.async_block_till_done()
            end = min(start + _PIECE, now)
            read = partial(read_piece, hass, self._setup, first=start == begin)
            rows = await recorder.async_add_executor_job(read, start - _INSTANT, end)
            await hass.async_add_executor_job(self._watch, rows, end.timestamp())
            if last:
                return
            start = end
            on_progress(int(100 * (end - begin) / (now - begin)))

    def _watch(self, rows: Iterable[Row], until: float) -> None:
        put, offset_s = self._gate.put, self._offset_s
        for timestamp, entity_id, state, attributes in rows:
            if self._poll_at is None:
                self._poll_at = timestamp + CLOSE_POLL_S
            elif timestamp > self._poll_at:
                self._poll_until(timestamp)
            put(entity_id, state, attributes, timestamp + offset_s)
        self._poll_until(until)

    def _poll_until(self, timestamp: float) -> None:
        while self._poll_at is not None and self._poll_at < timestamp:
            self._poll(self._poll_at)
            self._poll_at += CLOSE_POLL_S if self._close else SLOW_POLL_S

    def _poll(self, at: float) -> None:
        try:
            snapshot = self._gate.snapshot(at + self._offset_s, close=self._close)
        except SourceError:
            self._close = False
            return
        self.analyzer.take(snapshot, datetime.fromtimestamp(at, UTC))
        self.found, self._close = True, self.analyzer.seen.near_reading(snapshot)


def has_past_to_read(controller: Controller) -> bool:
    """Return whether the battery is new, and a recorder may know its entities."""
    memory = controller.store.memory
    readable = isinstance(controller.source, EntitySource)
    memory.history_read |= not (readable and DATA_INSTANCE in controller.hass.data)
    return not memory.history_read


async def async_read_past(controller: Controller, publish: Callable[[], None]) -> None:
    """Read the history, and go on from its end.

    If that gives nothing, start from now, and try again at the next start.
    """
    source, memory = controller.source, controller.store.memory
    assert isinstance(source, EntitySource)

    def show(percent: int | None) -> None:
        shown = percent and percent - percent % _PROGRESS_STEP
        if shown != controller.history_progress:
            controller.history_progress = shown
            publish()

    await _async_wait_for_units(controller.hass, source, show)
    backfill = Backfill(controller.hass, source, controller.settings)
    try:
        await backfill.async_run(show)
    except Exception:
        _LOGGER.exception("%s: the history could not be read", controller.entry.title)
        backfill.found = False
    controller.history_progress = None
    # The owner may have cleared the evidence meanwhile.
    if backfill.found and not memory.history_read:
        _take_over(controller, backfill)
    publish()
    # What was found is on disk before the import counts as done.
    await controller.async_save()
    # By then the recorder holds nothing from before the battery was watched.
    too_late = dt_util.utcnow() - controller.entry.created_at > REACH
    if backfill.found or too_late:
        memory.history_read = True
        await controller.async_save()


async def _async_wait_for_units(
    hass: HomeAssistant, source: EntitySource, show: Callable[[int | None], None]
) -> None:
    """Wait for the live entities, whose units give the recorded numbers a meaning."""
    setup = source.setup
    while not source.units.get(setup.current_entity):
        # The battery is unreachable, and the status must say so.
        show(None)
        await asyncio.sleep(_LOOK_EVERY_S)
    show(0)
    for _ in range(_STRAGGLERS_S // _LOOK_EVERY_S):
        if all(map(hass.states.get, setup.entities)):
            return
        await asyncio.sleep(_LOOK_EVERY_S)


def _take_over(controller: Controller, backfill: Backfill) -> None:
    """Go on from the past, and tell what it has shown in one notification at most."""
    profile, found = controller.store.memory.learnt, backfill.profile
    profile.capacity_ah = found.capacity_ah or profile.capacity_ah
    profile.lfp = profile.lfp or found.lfp
    profile.sign_votes = max(found.sign_votes, profile.sign_votes, key=abs)
    due = controller.analyzer.take_over(backfill.analyzer, dt_util.utcnow())
    controller.adopt((replace(controller.state, seen=controller.analyzer.seen), []))
    view = controller.view()
    if due or view.report.readings.latest:
        key = due[-1] if due else "history_read"
        controller.notifier.async_show(key, [sentence(view)])
