"""Announcing a new reading, with the alerts that it calls for."""

from homeassistant.const import ATTR_CONFIG_ENTRY_ID, ATTR_DEVICE_ID, ATTR_NAME

from ..const import EVENT_READING
from ..health.alerts import due_alerts
from ..health.reading import Reading
from ..storage.records import Memory
from .devices import async_battery_device_id
from .notifications import Notifier
from .readings import ReadingHistory


def announce_reading(
    reading: Reading, history: ReadingHistory, memory: Memory, notifier: Notifier
) -> None:
    """Raise the alerts that are due, and fire the reading's event."""
    hass, entry, text = notifier.hass, notifier.entry, notifier.text
    which_pack = text("which_pack", pack=reading.pack) if len(memory.packs) > 1 else ""
    earlier = [r for r in history.of_trend(history.readings) if r is not reading]
    alerts = due_alerts([*earlier, reading], history.bands, memory.alerts)
    memory.alerts |= alerts
    meaning = text("what_the_delta_means") if alerts else ""
    for alert, raised in alerts.items():
        more = (which_pack, meaning, text("what_to_do"))
        notifier.async_notify(alert, *more, delta=reading.delta_mv, average=raised.mv)
    opening = text("imbalance_message", delta=reading.delta_mv).replace("**", "")
    about = next(reversed(alerts), "reading")
    data = {
        ATTR_CONFIG_ENTRY_ID: entry.entry_id,
        ATTR_DEVICE_ID: async_battery_device_id(hass, entry),
        ATTR_NAME: entry.title,
        "alerts": [alert.value for alert in alerts],
        "title": text(f"{about}_title", name=entry.title),
        "message": " ".join(filter(None, (opening, which_pack, meaning))),
    }
    hass.bus.async_fire(EVENT_READING, data | history.describe(reading))
