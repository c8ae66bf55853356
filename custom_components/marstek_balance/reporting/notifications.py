"""Persistent notifications, in Home Assistant's language."""

from homeassistant.components import persistent_notification
from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import translation
from homeassistant.util.hass_dict import HassKey

from ..battery.snapshot import Alarm
from ..care.reasons import Reason
from ..const import DOMAIN

_REASONS = "sensor.integration_status.state_attributes.reason.state"
_ALARMS = "event.alarm.state_attributes.alarm.state"
# The keys of the notifications shown for each config entry, across its reloads.
_SHOWN: HassKey[dict[str, set[str]]] = HassKey(f"{DOMAIN}_notifications")


class Notifier:
    """Tells the owner about one battery."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry) -> None:
        self.hass = hass
        self.entry = entry

    def text(self, key: str, **values: object) -> str:
        """Return a translated sentence."""
        return self._translate("common", key).format(**values)

    def reason(self, reason: Reason) -> str:
        """Return a reason in the words that the status sensor uses."""
        return self._translate("entity", f"{_REASONS}.{reason}")

    def alarm(self, alarm: Alarm) -> str:
        """Return a flag's name in words, with its pack if it has one."""
        key = f"{_ALARMS}.{alarm.name}"
        if (name := self._translate("entity", key)) == key:
            name = self.text("fault_unnamed", code=alarm.name.replace("_", " "))
        return (
            self.text("fault_of_pack", fault=name, pack=alarm.pack)
            if alarm.pack
            else name
        )

    @callback
    def async_notify(
        self, key: str, *more: str, replaces: str | None = None, **values: object
    ) -> None:
        """Show a notification, in place of its predecessor.

        The battery's name is in the title alone, which is not read as Markdown.
        """
        shown = self.hass.data.setdefault(_SHOWN, {})
        shown.setdefault(self.entry.entry_id, set()).add(replaces or key)
        paragraphs = (self.text(f"{key}_message", **values), *more)
        persistent_notification.async_create(
            self.hass,
            "\n\n".join(filter(None, paragraphs)),
            self.text(f"{key}_title", name=self.entry.title),
            self._id(replaces or key),
        )

    @callback
    def async_dismiss(self, key: str) -> None:
        """Take a notification away that no longer holds."""
        persistent_notification.async_dismiss(self.hass, self._id(key))

    @callback
    def async_dismiss_all(self) -> None:
        """Take every notification of this battery away."""
        for key in self.hass.data.get(_SHOWN, {}).pop(self.entry.entry_id, ()):
            self.async_dismiss(key)

    def _id(self, key: str) -> str:
        return f"{DOMAIN}_{key}_{self.entry.entry_id}"

    def _translate(self, category: str, key: str) -> str:
        path = f"component.{DOMAIN}.{category}.{key}"
        # A newly chosen language takes a moment to load.
        for language in (self.hass.config.language, "en"):
            texts = translation.async_get_cached_translations(
                self.hass, language, category, DOMAIN
            )
            if path in texts:
                return texts[path]
        return key
