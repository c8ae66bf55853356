"""Giving a new battery its past, so that there is an answer in the first minute."""

from collections.abc import Callable
from dataclasses import replace
import logging

from homeassistant.helpers.recorder import DATA_INSTANCE

from ..entities.source import EntitySource
from ..reporting.alerts import announce_past
from .backfill import Backfill
from .controller import Controller

_LOGGER = logging.getLogger(__name__)

_PROGRESS_STEP = 10


def has_past_to_read(controller: Controller) -> bool:
    """Return whether the battery is new, and a recorder may know its entities."""
    memory = controller.store.memory
    readable = isinstance(controller.source, EntitySource)
    memory.history_read |= not (readable and DATA_INSTANCE in controller.hass.data)
    return not memory.history_read


async def async_read_past(controller: Controller, publish: Callable[[], None]) -> None:
    """Read the history, and go on from its end. If that fails, start from now."""
    source, memory = controller.source, controller.store.memory
    assert isinstance(source, EntitySource)

    def show(percent: int) -> None:
        if (shown := percent - percent % _PROGRESS_STEP) != controller.history_progress:
            controller.history_progress = shown
            publish()

    backfill = Backfill(controller.hass, source, controller.settings)
    try:
        await backfill.async_run(show)
    except Exception:
        _LOGGER.exception("%s: the history could not be read", controller.entry.title)
        backfill.polls = 0
    controller.history_progress, memory.history_read = None, True
    if backfill.polls:
        _take_over(controller, backfill)
    publish()
    await controller.async_save()


def _take_over(controller: Controller, backfill: Backfill) -> None:
    backfill.hand_over(controller.store.memory)
    for reading in backfill.readings:
        controller.store.add_reading(reading)
    controller.cells.take_over(backfill.tracker)
    controller.adopt((replace(controller.state, seen=backfill.seen), []))
    controller.history.refresh()
    announce_past(controller.view(), controller.notifier)
