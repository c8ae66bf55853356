"""Persistent notifications, in Home Assistant's language."""

from collections.abc import Iterable

from homeassistant.components import persistent_notification
from homeassistant.config_entries import ConfigEntry
from homeassistant.const import ATTR_CONFIG_ENTRY_ID, ATTR_DEVICE_ID, ATTR_NAME
from homeassistant.core import HomeAssistant, callback
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN, PAGE_PATH
from ..display.devices import async_battery_device_id
from ..display.texts import Texts

# The keys of the notifications shown for each config entry, across its reloads.
_SHOWN: HassKey[dict[str, set[str]]] = HassKey(f"{DOMAIN}_notifications")


class Notifier(Texts):
    """Tells the owner about one battery."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry) -> None:
        super().__init__(hass)
        self.entry = entry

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
        """Show these paragraphs under a notification's title.

        The battery's name is in the title alone, which is not read as Markdown.
        """
        shown = self.hass.data.setdefault(_SHOWN, {})
        shown.setdefault(self.entry.entry_id, set()).add(replaces or key)
        link = f"[{self.text('open_page')}](/{PAGE_PATH})"
        persistent_notification.async_create(
            self.hass,
            "\n\n".join(filter(None, (*paragraphs, link))),
            self.text(f"{key}_title", name=self.entry.title),
            self._id(replaces or key),
        )

    @callback
    def async_fire(self, event: str, about: str, message: str, **data: object) -> None:
        """Fire an event that has all that a message to a phone needs."""
        entry = self.entry
        data |= {
            ATTR_CONFIG_ENTRY_ID: entry.entry_id,
            ATTR_DEVICE_ID: async_battery_device_id(self.hass, entry),
            ATTR_NAME: entry.title,
            "title": self.text(f"{about}_title", name=entry.title),
            "message": message,
        }
        self.hass.bus.async_fire(event, data)

    @callback
    def async_dismiss(self, key: str) -> None:
        """Take a notification away that no longer holds."""
        persistent_notification.async_dismiss(self.hass, self._id(key))

    @callback
    def async_dismiss_all(self) -> set[str]:
        """Take every notification of this battery away, and return their keys."""
        keys = self.hass.data.get(_SHOWN, {}).pop(self.entry.entry_id, set())
        for key in keys:
            self.async_dismiss(key)
        return keys

    def _id(self, key: str) -> str:
        return f"{DOMAIN}_{key}_{self.entry.entry_id}"
