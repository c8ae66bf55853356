"""Which of a battery's temperatures are those of its cells."""

from collections.abc import Iterable
import re

from homeassistant.const import STATE_UNKNOWN, Platform

from ..lib.gate.values import LEAST_C, celsius, degrees_of
from .catalog import Sensor, words_of
from .layout import order_of
from .meanings import HIGHEST, LOWEST, Role, is_setting, terms

# An empty socket reads an end of its scale. Any other high value may be frost that
# has lost its sign, as 252 is.
_TOPS_OF_SCALE = (327.7, 655.4, 3276.7, 6553.5, 32767, 65535)

_OTHER_PARTS = terms(
    r"mos(?:_fet)?s?(?:temp\w*)? fets? \w*tube transistor igbt",
    r"(?:main|mother|power|bms)?board pcba? platine\w*",
    r"ambient\w* ambiante? env environ\w* umgebung\w* omgeving\w* outdoor outside air",
    r"heat_sink radiator cooler k[uü]e?hlk\w* heater heating fan shunt relay contactor",
    r"cpu mcu chip ic afe core esp_(?:32|8266)? balancer equali[sz]er transformer",
    "terminal connector bus_bar mppt pv pcs dc_dc component electronics? processor",
    r"power_(?:stage|temp\w*) driver geha\w* raum\w*",
)
# These may also say where the battery is, as in "inverter battery temperature".
_SURROUNDINGS = re.compile(
    terms(
        r"inverter wechselrichter omvormer onduleur inversor charger controller",
        r"intern\w* inner innen\w* inside room case cabinet enclosure housing device",
    ).pattern
    + r"(?!.*\b(?:cells?|batt?|battery)\b.*\btemp)"
)
_DIFFERENCE = terms("delta diff difference spread rise")
_WARMEST, _COLDEST = terms(HIGHEST, "warmest hottest"), terms(LOWEST, "coldest")
_ONE_PROBE = terms(r"cells? zell\w* probe ntc (?:t|temp\w*|sensor)_\d\d?")


def is_of_another_part(sensor: Sensor) -> bool:
    """Return whether a temperature is that of the electronics or of the air."""
    return sensor.says(_OTHER_PARTS) or sensor.says(_SURROUNDINGS)


def is_warmest(sensor: Sensor) -> bool:
    """Return whether a temperature is the highest of several."""
    return sensor.says(_WARMEST) and not sensor.says(_COLDEST)


def cell_probes(sensors: Iterable[Sensor]) -> list[Sensor]:
    """Return the cells' temperatures, the lowest first."""
    probes = list(filter(_may_be_a_probe, sensors))
    # An empty socket may also stay unknown while the others report.
    live = {each.device_id for each in probes if each.value is not None}
    probes = [p for p in probes if p.state != STATE_UNKNOWN or p.device_id not in live]
    measured = {each.device_id for each in probes if each.state_class}
    covered = {
        each.device_id for each in probes if _is_specific(each) and not is_warmest(each)
    }
    # Beside named probes, a plain "temperature" is a mean or the board's. And where
    # measurements have a state class, an entity without one is a setting.
    kept = [
        each
        for each in probes
        if _is_specific(each)
        or (
            each.device_id not in covered
            and (each.state_class or each.device_id not in measured)
        )
    ]
    return sorted(
        kept,
        key=lambda each: (not each.says(_COLDEST), order_of(words_of(each.entity_id))),
    )


def _may_be_a_probe(sensor: Sensor) -> bool:
    if sensor.domain != Platform.SENSOR or not degrees_of(sensor.unit):
        return False
    value = celsius(sensor.state, sensor.unit)
    if value is not None and (value < LEAST_C or value in _TOPS_OF_SCALE):
        return False
    return not (
        is_of_another_part(sensor)
        or is_setting(sensor, Role.TEMPERATURE)
        or sensor.says(_DIFFERENCE)
    )


def _is_specific(sensor: Sensor) -> bool:
    return any(map(sensor.says, (_ONE_PROBE, _WARMEST, _COLDEST)))
