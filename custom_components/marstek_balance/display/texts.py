"""The integration's own texts, in Home Assistant's language."""

from collections.abc import Iterable

from homeassistant.core import HomeAssistant
from homeassistant.helpers import translation

from ..const import DOMAIN
from ..lib.battery.snapshot import Alarm
from ..lib.reasons import Reason

_REASONS = "sensor.integration_status.state_attributes.reason.state"
_ALARMS = "event.alarm.state_attributes.alarm.state"
_REMEDIES = {
    "pack_offline": "fault_remedy_pack",
    "pack_cut_off": "fault_remedy_cut_off",
    "collapsed_cell": "fault_remedy_cell",
    "bms_alarm": "fault_remedy_bms",
}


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

    def faults(self, faults: Iterable[Alarm]) -> str:
        """Return faults in words."""
        return "; ".join(map(self.alarm, sorted(faults)))

    def remedies(self, faults: Iterable[Alarm]) -> list[str]:
        """Return what to do about faults."""
        return [self.text(key) for key in dict.fromkeys(map(_remedy, sorted(faults)))]

    def number(self, value: float, decimals: int = 1) -> str:
        """Return a number with the language's decimal mark."""
        return f"{value:.{decimals}f}".replace(".", self.text("decimal_mark"))

    def days(self, count: int) -> str:
        """Return a number of days, of which there is at least one."""
        return self.text("n_days", count=count) if count > 1 else self.text("one_day")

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


def _remedy(fault: Alarm) -> str:
    if fault.name.startswith("grid_"):
        return "fault_remedy_grid"
    if fault.name.endswith(("_too_cold", "_too_hot")):
        return "fault_remedy_temperature"
    if fault.name in _REMEDIES:
        return _REMEDIES[fault.name]
    return "fault_remedy_restart" if fault.passes else "fault_remedy_dealer"
