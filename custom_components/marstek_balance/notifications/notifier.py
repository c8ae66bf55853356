"""Notifications, events and logbook lines, in Home Assistant's language."""

from collections.abc import Iterable
from typing import override

from homeassistant.components import persistent_notification
from homeassistant.components.persistent_notification import Notification, UpdateType
from homeassistant.config_entries import ConfigEntry
from homeassistant.const import (
    ATTR_CONFIG_ENTRY_ID,
    ATTR_DEVICE_ID,
    ATTR_DOMAIN,
    ATTR_ENTITY_ID,
    ATTR_NAME,
    EVENT_LOGBOOK_ENTRY,
    Platform,
)
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.start import async_at_started
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN, PAGE_PATH
from ..display.devices import async_battery_device_id
from ..issues import battery_name
from ..lib.words.texts import Texts

# The key of each notification that was shown for a config entry, across its reloads,
# with the key of its title.
_SHOWN: HassKey[dict[str, dict[str, str]]] = HassKey(f"{DOMAIN}_notifications")
# The messages of those that have not been dismissed, by their ids.
_OPEN: HassKey[dict[str, str]] = HassKey(f"{DOMAIN}_open_notifications")


@callback
def async_follow_dismissals(hass: HomeAssistant) -> None:
    """Keep track of which of our notifications are still there."""

    @callback
    def on_update(update: UpdateType, changed: dict[str, Notification]) -> None:
        for each in changed if update is UpdateType.REMOVED else ():
            hass.data.get(_OPEN, {}).pop(each, None)

    persistent_notification.async_register_callback(hass, on_update)


class Notifier(Texts):
    """Tells the owner about one battery."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry) -> None:
        super().__init__()
        self.hass, self.entry = hass, entry

    @property
    @override
    def language(self) -> str:
        return self.hass.config.language

    @callback
    def async_notify(
        self, key: str, *more: str, replaces: str | None = None, **values: object
    ) -> None:
        """Show a notification, in place of its predecessor."""
        message = self.text(f"{key}_message", **values)
        self.async_show(key, (message, *more), replaces)

    @callback
    def async_show(
        self, key: str, paragraphs: Iterable[str], replaces: str | None = None
    ) -> None:
        """Show these paragraphs under a notification's title."""
        link = f"[{self.text('open_page')}]({self._page})"
        self._create(
            replaces or key, key, "\n\n".join(filter(None, (*paragraphs, link)))
        )

    def has_shown(self, key: str) -> bool:
        """Return whether a notification was shown since Home Assistant started."""
        return key in self._shown

    def is_open(self, key: str) -> bool:
        """Return whether a notification is still there."""
        return self._id(key) in self.hass.data.get(_OPEN, {})

    @callback
    def async_retitle(self) -> None:
        """Give the notifications that are still there the battery's present name."""
        for key, title in list(self._shown.items()):
            if message := self.hass.data.get(_OPEN, {}).get(self._id(key)):
                self._create(key, title, message)

    @callback
    def async_fire(self, event: str, about: str, message: str, **data: object) -> None:
        """Fire an event that has all that a message to a phone needs."""
        hass, entry = self.hass, self.entry
        name = battery_name(hass, entry)
        data |= {
            ATTR_CONFIG_ENTRY_ID: entry.entry_id,
            ATTR_DEVICE_ID: async_battery_device_id(hass, entry),
            ATTR_NAME: name,
            "title": self.text(f"{about}_title", name=name),
            "message": message,
            "url": self._page,
        }
        # Until Home Assistant has started, no automation listens.
        async_at_started(hass, callback(lambda _: hass.bus.async_fire(event, data)))

    @callback
    def async_log(self, message: str, sensor: str = "integration_status") -> None:
        """Write a line in the logbook, beside a sensor's own."""
        hass, entry = self.hass, self.entry
        name = battery_name(hass, entry)
        data = {ATTR_NAME: name, "message": message, ATTR_DOMAIN: DOMAIN}
        if entity_id := er.async_get(hass).async_get_entity_id(
            Platform.SENSOR, DOMAIN, f"{entry.unique_id}_{sensor}"
        ):
            data[ATTR_ENTITY_ID] = entity_id
        hass.bus.async_fire(EVENT_LOGBOOK_ENTRY, data)

    @callback
    def async_dismiss(self, key: str) -> None:
        """Take a notification away that no longer holds."""
        persistent_notification.async_dismiss(self.hass, self._id(key))

    @callback
    def async_dismiss_all(self) -> set[str]:
        """Take every notification of this battery away, and return their keys."""
        keys = set(self.hass.data.get(_SHOWN, {}).pop(self.entry.entry_id, ()))
        for key in keys:
            self.async_dismiss(key)
        return keys

    @property
    def _page(self) -> str:
        """The link to this battery. A removed one has no device any more."""
        device_id = async_battery_device_id(self.hass, self.entry)
        return f"/{PAGE_PATH}?device={device_id}" if device_id else f"/{PAGE_PATH}"

    @property
    def _shown(self) -> dict[str, str]:
        return self.hass.data.setdefault(_SHOWN, {}).setdefault(self.entry.entry_id, {})

    def _create(self, key: str, title_key: str, message: str) -> None:
        """Put the battery's name in the title alone, which is not read as Markdown."""
        hass, self._shown[key] = self.hass, title_key
        hass.data.setdefault(_OPEN, {})[self._id(key)] = message
        title = self.text(f"{title_key}_title", name=battery_name(hass, self.entry))
        persistent_notification.async_create(hass, message, title, self._id(key))

    def _id(self, key: str) -> str:
        return f"{DOMAIN}_{key}_{self.entry.entry_id}"
