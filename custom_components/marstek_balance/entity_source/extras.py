"""Finding a BMS's alarms, its balancer and its rated capacity."""

from collections.abc import Iterable

from homeassistant.const import Platform

from ..lib.battery.model import NOMINAL_CELL_V
from ..lib.gate.values import AMPERES
from .catalog import Sensor
from .meanings import ADJUSTED, DISCHARGING, HIGHEST, LOWEST, terms

_SWITCHED = "switch enabled? disabled? allow mode function"
_TALLY = r"count\w* times? number history log last previous duration"
_RAW = terms("bit_mask bits raw code")

_ALARM = terms(r"faults? errors? problems? failures? alarms? \w*fehler \w*storung")
_NO_ALARM = terms(
    ADJUSTED,
    _SWITCHED,
    _TALLY,
    r"warn\w* pre_alarm soc buzzer volume sound no wi_fi cloud mqtt network crc",
)

_BALANCER = terms(r"balanc(?:e|er|ing) equali[sz]\w*")
_NO_BALANCER = terms(
    ADJUSTED, _SWITCHED, HIGHEST, LOWEST, r"conditions? faults? errors? alarms? last"
)

_AMPERE_HOURS = {"ah": 1, "mah": 0.001}
_WATT_HOURS = {"wh": 1, "kwh": 1000}
# The best name comes first.
_CAPACITIES = (
    terms(r"design\w* rated nominal installed nenn\w*"),
    terms("full total_(?:battery_)?capacity battery_total_energy"),
    terms("capacity kapazitat"),
)
_NO_CAPACITY = terms(
    r"remain\w* rest\w* residual left available stored current cycles? used consumed",
    r"today daily day month\w* year\w* life_time (?:dis)?charged alarm threshold",
    r"(?<!full\s)(?:charge|charging|chg)",
    DISCHARGING,
    LOWEST,
)


def alarms(sensors: Iterable[Sensor]) -> list[Sensor]:
    """Return the entities that show a fault, and not a mere warning."""
    found = [
        each
        for each in filter(_is_indicator, sensors)
        if (each.says(_ALARM) or each.device_class == "problem")
        and not (each.unit or each.says(_NO_ALARM))
    ]
    # A code repeats what the entity beside it says in words.
    worded = {each.device_id for each in found if not each.says(_RAW)}
    return [
        each for each in found if not (each.says(_RAW) and each.device_id in worded)
    ]


def balancers(sensors: Iterable[Sensor]) -> list[Sensor]:
    """Return the entities that show whether the balancer is at work, the best first."""
    found = [
        each
        for each in filter(_is_indicator, sensors)
        if each.says(_BALANCER)
        # Its current will do, but is not worth enabling.
        and (not each.unit or (each.unit in AMPERES and not each.disabled))
        and not each.says(_NO_BALANCER)
    ]
    return sorted(
        found,
        key=lambda each: (
            each.domain != Platform.BINARY_SENSOR,
            bool(each.unit),
            len(each.words),
            each.entity_id,
        ),
    )


def rated_capacities(sensors: list[Sensor], in_series: int | None) -> list[float]:
    """Return, in Ah, the capacities that have the best kind of name."""
    per_unit: dict[str, float] = dict(_AMPERE_HOURS)
    if in_series:
        volts = in_series * NOMINAL_CELL_V
        per_unit |= {unit: wh / volts for unit, wh in _WATT_HOURS.items()}
    usable = [
        (each, value * per_unit[each.unit])
        for each in sensors
        if each.unit in per_unit
        and (value := each.value or 0) > 0
        and each.state_class != "total_increasing"
        and not each.says(_NO_CAPACITY)
    ]
    for name in _CAPACITIES:
        for units in (_AMPERE_HOURS, _WATT_HOURS):
            if found := [ah for s, ah in usable if s.unit in units and s.says(name)]:
                return found
    return []


def _is_indicator(sensor: Sensor) -> bool:
    return sensor.domain != Platform.NUMBER and not sensor.configures
