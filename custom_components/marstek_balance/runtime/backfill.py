"""Giving a new battery its past, so that there is an answer in the first minute."""

import asyncio
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial
import logging

from homeassistant.core import HomeAssistant
from homeassistant.helpers.recorder import DATA_INSTANCE, get_instance
from homeassistant.util import dt as dt_util

from ..entity_source.history import oldest_time, read_piece
from ..entity_source.source import EntitySource
from ..lib.playback import Playback
from ..lib.reasons import Reason
from ..lib.recipe import HOUR_S
from ..lib.settings import Settings
from ..lib.words.sentences import sentence
from ..storage.records import Import
from .controller import Controller

_LOGGER = logging.getLogger(__name__)

# After this, the recorder by default holds nothing from before the battery was watched.
TRIED_FOR = timedelta(days=10)
_PIECE = timedelta(hours=2)
# The recorder leaves out both ends of a stretch.
_INSTANT = timedelta(microseconds=1)
_PROGRESS_STEP = 10
_LEAST_S = 600
_LOOK_EVERY_S = 5
# How long the other entities are waited for, once the current is there.
_STRAGGLERS_S = 60


class Backfill:
    """Watches the past, apart from the live battery, so that a thread can do it."""

    def __init__(
        self,
        hass: HomeAssistant,
        source: EntitySource,
        settings: Settings,
        begin: datetime,
    ) -> None:
        self._hass, self._setup, now = hass, source.setup, dt_util.utcnow()
        self._begin = begin
        # Snapshots are timed as live ones are, so that the live ones can follow on.
        offset_s = hass.loop.time() - now.timestamp()
        self.playback = Playback(
            source.setup, self._begin, settings, source.sign, offset_s
        )
        self.playback.gate.units.update(source.units)

    async def async_run(self, on_progress: Callable[[int], None]) -> None:
        """Read up to the present, a piece at a time."""
        hass, recorder = self._hass, get_instance(self._hass)
        begin = start = self._begin - _PIECE
        while start < (now := dt_util.utcnow()):
            if last := start + _PIECE >= now:
                await recorder.async_block_till_done()
            end = min(start + _PIECE, now)
            read = partial(read_piece, hass, self._setup, first=start == begin)
            rows = await recorder.async_add_executor_job(read, start - _INSTANT, end)
            await hass.async_add_executor_job(self.playback.play, rows, end.timestamp())
            if last:
                return
            start = end
            on_progress(int(100 * (end - begin) / (now - begin)))

    @property
    def outcome(self) -> Import:
        """What the recorder had. Its last minutes are only what the set-up saw."""
        playback = self.playback
        if playback.watched_s >= _LEAST_S:
            return Import.READ
        if playback.refused_s.total() < _LEAST_S:
            return Import.NOT_RECORDED
        reason = playback.refused_s.most_common()[0][0]
        silent = reason is Reason.ENTITY_UNAVAILABLE
        return Import.CELLS_NOT_RECORDED if silent else Import.UNUSABLE


def has_past_to_read(controller: Controller) -> bool:
    """Return whether the battery is new, and a recorder may know its entities."""
    memory = controller.store.memory
    watched = isinstance(controller.source, EntitySource)
    if (
        watched
        and not memory.history_read
        and DATA_INSTANCE not in controller.hass.data
    ):
        memory.imported = Import.NO_RECORDER
    memory.history_read |= not (watched and DATA_INSTANCE in controller.hass.data)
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
    try:
        hass = controller.hass
        begin = await get_instance(hass).async_add_executor_job(oldest_time, hass)
        backfill = Backfill(hass, source, controller.settings, begin)
        await backfill.async_run(show)
        outcome = backfill.outcome
    except Exception:
        _LOGGER.exception("%s: the history could not be read", controller.entry.title)
        outcome = Import.FAILED
    controller.history_progress = None
    before, memory.imported = memory.imported, outcome
    # The owner may have cleared the evidence meanwhile.
    if outcome is Import.READ and not memory.history_read:
        _take_over(controller, backfill.playback)
    elif outcome not in (before, Import.READ, Import.FAILED):
        why = controller.notifier.text(f"history_{outcome}")
        controller.notifier.async_notify("history_none", why)
    publish()
    # What was found is on disk before the import counts as done.
    await controller.async_save()
    too_late = dt_util.utcnow() - controller.entry.created_at > TRIED_FOR
    if outcome is Import.READ or too_late:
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


def _take_over(controller: Controller, past: Playback) -> None:
    """Go on from the past, and tell what it has shown in one notification."""
    profile, found = controller.store.memory.learnt, past.profile
    profile.capacity_ah = found.capacity_ah or profile.capacity_ah
    profile.lfp = profile.lfp or found.lfp
    profile.sign_votes = max(found.sign_votes, profile.sign_votes, key=abs)
    due = controller.analyzer.take_over(past.analyzer, dt_util.utcnow())
    controller.adopt((replace(controller.state, seen=controller.analyzer.seen), []))
    view = controller.view()
    texts, readings = view.texts, len(past.analyzer.history.readings)
    days = texts.days(round(past.watched_s / (24 * HOUR_S)))
    amount = (
        days
        if past.watched_s >= 24 * HOUR_S
        else f"{texts.number(past.watched_s / HOUR_S)} h"
    )
    read = texts.text("history_found", time=amount, readings=readings)
    controller.notifier.async_show(
        due[-1] if due else "history_read", [sentence(view), read]
    )
