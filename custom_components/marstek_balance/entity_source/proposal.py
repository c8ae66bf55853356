"""Proposing a device's entities for a battery."""

from collections import Counter
from collections.abc import Iterable
import re
from typing import Any

from homeassistant.const import PERCENTAGE, Platform
from homeassistant.core import HomeAssistant

from ..lib.battery.model import NOMINAL_CELL_V
from ..lib.gate.setup import (
    CONF_ALARM_ENTITIES,
    CONF_BALANCER_ENTITY,
    CONF_CAPACITY_AH,
    CONF_CELL_COUNT,
    CONF_CELL_ENTITIES,
    CONF_CURRENT_ENTITY,
    CONF_MORE_TEMPERATURE_ENTITIES,
    CONF_SOC_ENTITY,
    CONF_TEMPERATURE_ENTITY,
    CONF_VOLTAGE_ENTITY,
    MOST_CELLS,
    Setup,
    Shape,
)
from ..lib.gate.values import AMPERES, VOLTS, WATTS, cell_mv
from .catalog import NO_CELL_FROM_MV, Catalog, Sensor, words_of
from .layout import Layout, lay_out
from .meanings import (
    ADJUSTED,
    CHARGING,
    DISCHARGING,
    HIGHEST,
    LOWEST,
    Role,
    is_setting,
    terms,
)
from .probes import cell_probes
from .review import doubts_about
from .series import ChosenGroup

LEAST_AH, MOST_AH = 1, 10_000

_ANSWERS = (
    CONF_CURRENT_ENTITY,
    CONF_SOC_ENTITY,
    CONF_TEMPERATURE_ENTITY,
    CONF_MORE_TEMPERATURE_ENTITIES,
    CONF_VOLTAGE_ENTITY,
    CONF_ALARM_ENTITIES,
    CONF_BALANCER_ENTITY,
    CONF_CAPACITY_AH,
    CONF_CELL_COUNT,
)
_OF_A_CELL = {"cell", "cells", "zelle", "cel", "vol", "high", "low"}
_NOT_THE_BATTERY = terms(
    r"balanc\w* equali[sz]\w* heat\w* fan health soh signal wi_fi efficiency starter",
    r"ac grid mains pv solar mppt load input output backup usb aux\w* phase l_[123]",
    "line dc_link generator",
)
_CHARGING, _DISCHARGING = terms(CHARGING), terms(DISCHARGING)
_SOC = terms("r?soc charge level coulomb ladezustand")
_NO_PACK_VOLTAGE = terms(
    HIGHEST, LOWEST, CHARGING, DISCHARGING, "cells? delta diff difference mid_point"
)
# The best word comes first: the cells' own power includes what PV adds to them.
_TELLING = (terms("cells?"), terms("battery batt? batcur soc total"))
_OF_ONE_PACK = terms(r"(?:pack|module|slave)_\d+")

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


def propose(hass: HomeAssistant, device_id: str) -> dict[str, Any]:
    """Return the fields of the form, from a device and those that belong to it."""
    catalog = Catalog(hass)
    sensors = catalog.on(catalog.family(device_id))
    layout = lay_out(list(filter(_shows_cells, sensors)))
    if layout is None:
        return {}
    layout = _without_repeated_pack(layout, sensors)
    totals = _totals(sensors, layout, device_id)
    currents, powers = _flows(totals, AMPERES), _flows(totals, WATTS)
    # With several packs, a current is usually that of one.
    flows = powers + currents if len(layout.packs) > 1 else currents + powers
    probes = [each.entity_id for each in cell_probes(sensors)]
    found = {
        CONF_CELL_ENTITIES: [entity_id for pack in layout.packs for entity_id in pack],
        CONF_CURRENT_ENTITY: _first(flows),
        CONF_SOC_ENTITY: _first(_socs(totals) + _socs(sensors)),
        CONF_TEMPERATURE_ENTITY: next(iter(probes), None),
        CONF_MORE_TEMPERATURE_ENTITIES: probes[1:],
        CONF_ALARM_ENTITIES: [each.entity_id for each in _alarms(sensors)],
        # One of several equal indicators is that of one cell or one pack.
        CONF_BALANCER_ENTITY: _first(_balancers(_unnumbered(totals))),
        **_size(ChosenGroup.all_in(catalog, layout), sensors, totals),
    }
    return {field: value for field, value in found.items() if value}


def with_answers(
    hass: HomeAssistant, proposal: dict[str, Any], earlier: Setup
) -> dict[str, Any]:
    """Return a proposal in which the owner's earlier answers stand.

    An entity gives way if it is gone or doubted, or its device has been replaced.
    """
    catalog = Catalog(hass)
    before, now = (
        {each.device_id for each in catalog.all(cells) if each.device_id}
        for cells in (earlier.cell_entities, proposal[CONF_CELL_ENTITIES])
    )
    doubted = {doubt.entity_id for doubt in doubts_about(hass, earlier)}
    standing = {
        each.entity_id
        for each in catalog.all(earlier.entities)
        if each.entity_id not in doubted and each.device_id not in before - now
    }

    def stands(answer: str | float | list[str]) -> bool:
        if isinstance(answer, list):
            return standing.issuperset(answer)
        return answer in standing or not isinstance(answer, str)

    answers = {field: getattr(earlier, field) for field in _ANSWERS}
    return proposal | {f: each for f, each in answers.items() if each and stands(each)}


def _size(
    groups: list[ChosenGroup], sensors: list[Sensor], totals: list[Sensor]
) -> dict[str, Any]:
    """Return the voltage, the cells in series and the capacity."""
    group = max(groups, key=lambda each: len(each.cells_mv))
    counted = None
    if group.shape is not Shape.EXTREMES and not group.is_long_list:
        counted = len(group.cells_mv) or len(group.slots_mv)
    voltage = _pack_voltage(totals, group, needed=not counted)
    shown = group.in_series_by(voltage)
    worth_saying = shown and shown != counted and shown <= MOST_CELLS
    return {
        CONF_VOLTAGE_ENTITY: voltage and voltage.entity_id,
        CONF_CELL_COUNT: shown if worth_saying else None,
        CONF_CAPACITY_AH: _capacity_ah(groups, sensors, totals, shown or counted),
    }


def _shows_cells(sensor: Sensor) -> bool:
    if sensor.domain != Platform.SENSOR:
        return False
    if sensor.listed_mv:
        return True
    words = {word for name in sensor.names for word in words_of(name)}
    in_volts = sensor.unit in VOLTS or (not sensor.unit and "voltage" in words)
    return (
        in_volts
        and bool(words & _OF_A_CELL)
        and not is_setting(sensor, Role.CELL)
        and (cell_mv(sensor.state) or 0) < NO_CELL_FROM_MV
    )


def _without_repeated_pack(layout: Layout, sensors: Iterable[Sensor]) -> Layout:
    """Drop the extremes of the whole battery where each pack has its own."""
    per_pack = {
        each.entity_id
        for each in sensors
        if any({"pack", "module"} & set(words_of(name)) for name in each.names)
    }
    numbered = [pack for pack in layout.packs if pack[0] in per_pack]
    if numbered and layout.shape is Shape.EXTREMES:
        return Layout(layout.shape, numbered)
    return layout


def _totals(sensors: list[Sensor], layout: Layout, hub: str) -> list[Sensor]:
    """Drop the sensors that are those of one pack among several."""
    if len(layout.packs) == 1:
        return sensors
    firsts = {pack[0] for pack in layout.packs}
    homes = {each.device_id for each in sensors if each.entity_id in firsts}
    packs = homes - {hub} if len(homes) > 1 else set()
    return [
        each
        for each in _unnumbered(sensors)
        if each.device_id not in packs and not each.says(_OF_ONE_PACK)
    ]


def _unnumbered(sensors: list[Sensor]) -> list[Sensor]:
    """Drop the sensors whose names differ from another's in a number alone."""
    kinds = [re.sub(r"\d+", "#", each.entity_id) for each in sensors]
    counts = Counter(kinds)
    return [
        each for each, kind in zip(sensors, kinds, strict=True) if counts[kind] == 1
    ]


def _flows(sensors: list[Sensor], units: Iterable[str]) -> list[Sensor]:
    both_ways = [
        each
        for each in sensors
        if each.unit in units and each.says(_CHARGING) == each.says(_DISCHARGING)
    ]
    return _ranked(both_ways, Role.CURRENT)


def _socs(sensors: list[Sensor]) -> list[Sensor]:
    socs = [
        each
        for each in sensors
        if each.unit == PERCENTAGE
        and (each.device_class == "battery" or each.says(_SOC))
    ]
    return _ranked(socs, Role.SOC)


def _pack_voltage(
    sensors: list[Sensor], group: ChosenGroup, *, needed: bool
) -> Sensor | None:
    """Prefer a voltage that agrees with the cells, and take none that disagrees."""
    named = [s for s in sensors if s.unit in VOLTS and not s.says(_NO_PACK_VOLTAGE)]
    ranked = [
        each
        for each in _ranked(named, Role.VOLTAGE)
        if each.entity_id not in group.entity_ids
    ]
    agreeing = list(filter(group.in_series_by, ranked))
    # A disabled one cannot be checked, so it is only worth it if it tells the series.
    untried = [
        each
        for each in ranked
        if not (each.value and group.cells_mv) and (needed or not each.disabled)
    ]
    return next(iter(agreeing + untried), None)


def _capacity_ah(
    groups: list[ChosenGroup],
    sensors: list[Sensor],
    totals: list[Sensor],
    in_series: int | None,
) -> float | None:
    """Return the whole battery's capacity, or else the sum if every pack has one."""
    whole = _rated_capacities(_unnumbered(totals), in_series)
    each = _rated_capacities(sensors, in_series)
    used = [group for group in groups if group.cells_mv] or groups
    packs = sum(max(len(g.cells_mv) // (in_series or MOST_CELLS), 1) for g in used)
    ah = whole[0] if whole else sum(each) if len(each) == packs else 0
    return round(ah, 1) if LEAST_AH <= ah <= MOST_AH else None


def _ranked(sensors: list[Sensor], role: Role) -> list[Sensor]:
    """Prefer a declared measurement, a name that speaks of the battery, a short one."""
    return sorted(
        (
            each
            for each in sensors
            if not is_setting(each, role) and not each.says(_NOT_THE_BATTERY)
        ),
        key=lambda each: (
            not each.state_class,
            [not each.says(word) for word in _TELLING],
            len(each.words),
            each.entity_id,
        ),
    )


def _first(sensors: list[Sensor]) -> str | None:
    return sensors[0].entity_id if sensors else None


def _alarms(sensors: Iterable[Sensor]) -> list[Sensor]:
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


def _balancers(sensors: Iterable[Sensor]) -> list[Sensor]:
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


def _rated_capacities(sensors: list[Sensor], in_series: int | None) -> list[float]:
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
