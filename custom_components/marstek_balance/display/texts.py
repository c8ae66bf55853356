"""The integration's own texts, in Home Assistant's language."""

from homeassistant.core import HomeAssistant
from homeassistant.helpers import translation

from ..const import DOMAIN
from ..lib.battery.snapshot import Alarm
from ..lib.reasons import Reason

_REASONS = "sensor.integration_status.state_attributes.reason.state"
_ALARMS = "event.alarm.state_attributes.alarm.state"


class Texts:
    """Looks up translated words and sentences."""

    def __init__(self, hass: HomeAssistant) -> None:
        self.hass = hass

    def text(self, key: str, **values: object) -> str:
        """Return a translated sentence."""
        return self._translate("common", key).format(**values)

    def reason(self, reason: Reason) -> str:
        """Return a reason in the words that the status sensor uses."""
        return self._translate("entity", f"{_REASONS}.{reason}")

    def sensor(self, path: str) -> str:
        """Return the name of a sensor, or of one of its attributes or states."""
        return self._translate("entity", f"sensor.{path}")

    def alarm(self, alarm: Alarm) -> str:
        """Return a flag's name in words, with its pack if it has one."""
        key = f"{_ALARMS}.{alarm.name}"
        if (name := self._translate("entity", key)) == key:
            name = self.text("fault_unnamed", code=alarm.name.replace("_", " "))
        return self.text("of_pack", text=name, pack=alarm.pack) if alarm.pack else name

    def number(self, value: float, decimals: int = 1) -> str:
        """Return a number with the language's decimal mark."""
        return f"{value:.{decimals}f}".replace(".", self.text("decimal_mark"))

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
