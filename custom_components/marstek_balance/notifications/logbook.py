"""Tapers, readings and runs in the logbook, beside the status sensor's own lines."""

from homeassistant.const import (
    ATTR_DOMAIN,
    ATTR_ENTITY_ID,
    ATTR_NAME,
    EVENT_LOGBOOK_ENTRY,
    Platform,
)
from homeassistant.helpers import entity_registry as er

from ..const import DOMAIN
from ..display.view import View
from ..lib.control.events import (
    Event,
    FullChargeEnded,
    RunEnded,
    RunStarted,
    TaperEnded,
)
from ..lib.health.events import ReadingMissed, ReadingTaken
from .notifier import Notifier


def log_event(event: Event, view: View, notifier: Notifier) -> None:
    """Write an event's line, if it has one."""
    if (message := _line(event, notifier)) is None:
        return
    if len(view.report.packs) > 1 and (pack := _pack_of(event)):
        message = notifier.text("of_pack", text=message, pack=pack)
    hass, entry = notifier.hass, notifier.entry
    data = {ATTR_NAME: entry.title, "message": message, ATTR_DOMAIN: DOMAIN}
    status = f"{entry.unique_id}_integration_status"
    if entity_id := er.async_get(hass).async_get_entity_id(
        Platform.SENSOR, DOMAIN, status
    ):
        data[ATTR_ENTITY_ID] = entity_id
    hass.bus.async_fire(EVENT_LOGBOOK_ENTRY, data)


def _line(event: Event, notifier: Notifier) -> str | None:
    text, words = notifier.text, notifier.reason
    match event:
        case ReadingTaken(reading):
            return text("log_reading", delta=reading.delta_mv)
        case ReadingMissed(_, reason):
            return text("log_reading_missed", reason=words(reason))
        case TaperEnded(_, reason):
            return text("log_taper_ended", reason=words(reason))
        case FullChargeEnded(reason):
            return text("log_full_charge_ended", reason=words(reason))
        case RunStarted():
            return text("log_run_started")
        case RunEnded(_, reason):
            return text("log_run_ended", reason=words(reason))
    return None


def _pack_of(event: Event) -> int | None:
    if isinstance(event, ReadingTaken):
        return event.reading.pack
    return event.pack if isinstance(event, ReadingMissed | TaperEnded) else None
