"""Giving a new battery its past, so that there is an answer in the first minute."""

import asyncio
from collections.abc import Callable
from dataclasses import replace
from datetime import timedelta
import logging

from homeassistant.core import HomeAssistant
from homeassistant.helpers.recorder import DATA_INSTANCE
from homeassistant.util import dt as dt_util

from ..entity_source.source import EntitySource
from ..notifications.alerts import announce_past
from .backfill import REACH, Backfill
from .controller import Controller

_LOGGER = logging.getLogger(__name__)

_PROGRESS_STEP = 10
_LOOK_EVERY_S = 5
# How long the other entities are waited for, once the current is there.
_STRAGGLERS_S = 60
# The history shows a reading at nearly the time at which it was taken live.
_SAME_READING = timedelta(minutes=30)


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
        backfill.polls = 0
    controller.history_progress = None
    if backfill.polls:
        _take_over(controller, backfill)
    publish()
    # What was found is on disk before the import counts as done.
    await controller.async_save()
    # By then the recorder holds nothing from before the battery was watched.
    too_late = dt_util.utcnow() - controller.entry.created_at > REACH
    if backfill.polls or too_late:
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
    store = controller.store
    backfill.hand_over(store.memory)
    own = list(store.history.readings)
    for reading in backfill.readings:
        if not any(
            each.pack == reading.pack and abs(each.time - reading.time) < _SAME_READING
            for each in own
        ):
            store.add_reading(reading)
    store.history.readings.sort(key=lambda reading: reading.time)
    controller.cells.take_over(backfill.tracker)
    # A fault that is still there must be found anew, so that the owner is told of it.
    seen = replace(backfill.seen, alarms=frozenset(), flags=())
    controller.adopt((replace(controller.state, seen=seen), []))
    controller.history.refresh()
    announce_past(controller.view(), controller.notifier)
