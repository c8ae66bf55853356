"""The translated texts, read from the files that Home Assistant reads too."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cache
import json
from pathlib import Path
from typing import Any

from ..battery.snapshot import Alarm
from ..reasons import Reason

LANGUAGES = ("en", "de", "es", "fr", "nl")
_FOLDER = Path(__file__).parents[2] / "translations"
_REASONS = "sensor.integration_status.state_attributes.reason.state"
_ALARMS = "event.alarm.state_attributes.alarm.state"
_REMEDIES = {
    "pack_offline": "fault_remedy_pack",
    "pack_cut_off": "fault_remedy_cut_off",
    "collapsed_cell": "fault_remedy_cell",
    "bms_alarm": "fault_remedy_bms",
}


def load_texts() -> None:
    """Read every language's file, so that no later text has to wait for the disk."""
    for language in LANGUAGES:
        _catalogue(language)


@cache
def _catalogue(language: str) -> dict[str, str]:
    tree = json.loads((_FOLDER / f"{language}.json").read_bytes())
    return dict(_flat({part: tree[part] for part in ("common", "entity", "device")}))


def _flat(tree: Mapping[str, Any], path: str = "") -> Iterator[tuple[str, str]]:
    for key, each in tree.items():
        if isinstance(each, str):
            yield f"{path}{key}", each
        else:
            yield from _flat(each, f"{path}{key}.")


class Texts:
    """Looks up words and sentences. A language that we lack gets English."""

    def __init__(self, language: str = "en", decimal_mark: str | None = None) -> None:
        self._language, self._decimal_mark = language, decimal_mark

    @property
    def language(self) -> str:
        """The reader's language, which may name a region too."""
        return self._language

    @property
    def code(self) -> str:
        """The language in which the texts come."""
        code = self.language.partition("-")[0].lower()
        return code if code in LANGUAGES else "en"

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
        """Return a number with the reader's decimal mark, or the language's."""
        mark = self._decimal_mark or self.text("decimal_mark")
        return f"{value:.{decimals}f}".replace(".", mark)

    def days(self, count: int) -> str:
        """Return a number of days, of which there is at least one."""
        return self.text("n_days", count=count) if count > 1 else self.text("one_day")

    def pack_name(self, battery: str, pack: int) -> str:
        """Return the name of a pack's device."""
        return self._translate("device", "pack.name").format(name=battery, pack=pack)

    def _translate(self, category: str, key: str) -> str:
        return _catalogue(self.code).get(f"{category}.{key}", key)


def _remedy(fault: Alarm) -> str:
    if fault.name.startswith("grid_"):
        return "fault_remedy_grid"
    if fault.name.endswith(("_too_cold", "_too_hot")):
        return "fault_remedy_temperature"
    if fault.name in _REMEDIES:
        return _REMEDIES[fault.name]
    return "fault_remedy_restart" if fault.passes else "fault_remedy_dealer"
