"""Proposing a device's entities for a battery, and checking the owner's choice."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
import re
from statistics import fmean
from typing import Any

from homeassistant.const import (
    ATTR_DEVICE_CLASS,
    ATTR_UNIT_OF_MEASUREMENT,
    PERCENTAGE,
    Platform,
)
from homeassistant.core import HomeAssistant, split_entity_id
from homeassistant.helpers import device_registry as dr, entity_registry as er

from ..const import DOMAIN
from .layout import LEAST_CELLS, Candidate, Layout, Shape, lay_out, words_of
from .setup import (
    CONF_CELL_ENTITIES,
    CONF_CURRENT_ENTITY,
    CONF_SOC_ENTITY,
    CONF_TEMPERATURE_ENTITY,
)
from .slots import LFP_MEAN_MV, NO_CELL_FROM_MV
from .values import AMPERES, EMPTY_UNDER_MV, WATTS, cell_mv, listed_cells, number

_VOLTS = ("v", "mv")
# Words that mark a setting, or a figure of something else than the cells.
_SETTINGS = {
    "limit",
    "protection",
    "request",
    "start",
    "target",
    "set",
    "cutoff",
    "ovp",
    "uvp",
}
_NOT_THE_BATTERY = _SETTINGS | {
    *("max", "min", "balance", "balancing", "balancer", "health", "soh", "reserve"),
    *(
        "ac",
        "grid",
        "pv",
        "solar",
        "load",
        "input",
        "output",
        "charging",
        "discharging",
    ),
}
_TELLING = {"battery", "bat", "batcur", "soc", "cell"}


@dataclass
class PickError(Exception):
    """An error's translation key, its field, and the entity that is at fault."""

    key: str
    field: str
    entity_id: str = ""


@dataclass(frozen=True, slots=True)
class Sensor:
    """What Home Assistant knows of an entity, which may be disabled."""

    candidate: Candidate
    state: str | None
    # In lower case.
    unit: str
    device_class: str | None
    cells_mv: list[int | None]
    disabled: bool
    ours: bool

    @property
    def words(self) -> set[str]:
        """The words of its names."""
        return {word for name in self.candidate.names for word in words_of(name)}


def describe(hass: HomeAssistant, entity_id: str) -> Sensor | None:
    """Return an entity, if there is one of that id."""
    entry, state = er.async_get(hass).async_get(entity_id), hass.states.get(entity_id)
    if entry is None and state is None:
        return None
    attributes = state.attributes if state else {}
    unit = attributes.get(ATTR_UNIT_OF_MEASUREMENT, entry and entry.unit_of_measurement)
    kind = attributes.get(ATTR_DEVICE_CLASS, entry and entry.original_device_class)
    name = state.name if state else entry and (entry.name or entry.original_name)
    names = (
        entry.unique_id if entry else "",
        split_entity_id(entity_id)[1],
        name or "",
    )
    cells_mv = listed_cells(attributes)
    return Sensor(
        Candidate(entity_id, names, bool(cells_mv)),
        state.state if state else None,
        (unit or "").strip().lower(),
        kind,
        cells_mv,
        disabled=bool(entry and entry.disabled),
        ours=bool(entry and entry.platform == DOMAIN),
    )


def propose(hass: HomeAssistant, device_id: str) -> dict[str, Any]:
    """Return the fields of the form, from a device and those that it connects."""
    sensors = [
        sensor
        for entity_id in _entities_of(hass, device_id)
        if (sensor := describe(hass, entity_id)) and not sensor.ours
    ]
    layout = lay_out([each.candidate for each in sensors if _shows_cells(each)])
    packs = _without_repeated_pack(layout, sensors) if layout else []
    totals = _without_those_of_packs(sensors) if len(packs) > 1 else sensors
    currents = [each for each in totals if each.unit in AMPERES]
    powers = [each for each in totals if each.unit in WATTS]
    # With several packs, a current is usually that of one.
    first, second = (powers, currents) if len(packs) > 1 else (currents, powers)
    socs = [
        each
        for each in sensors
        if each.unit == PERCENTAGE
        and (each.device_class == "battery" or each.words & {"soc", "charge", "level"})
    ]
    temperatures = [each for each in sensors if each.unit in ("°c", "°f")]
    found = {
        CONF_CELL_ENTITIES: [entity_id for pack in packs for entity_id in pack],
        CONF_CURRENT_ENTITY: _likeliest(first) or _likeliest(second),
        CONF_SOC_ENTITY: _likeliest(socs),
        CONF_TEMPERATURE_ENTITY: _likeliest(temperatures, allowed={"max"}),
    }
    return {field: value for field, value in found.items() if value}


def _entities_of(hass: HomeAssistant, device_id: str) -> list[str]:
    devices, entities = dr.async_get(hass), er.async_get(hass)
    below = [
        child.id
        for entry in hass.config_entries.async_entries()
        for child in dr.async_entries_for_config_entry(devices, entry.entry_id)
        if child.via_device_id == device_id
    ]
    return [
        entry.entity_id
        for each in (device_id, *below)
        for entry in er.async_entries_for_device(entities, each, True)
        if entry.domain == Platform.SENSOR
    ]


def _shows_cells(sensor: Sensor) -> bool:
    if sensor.cells_mv:
        return True
    words, mv = sensor.words, cell_mv(sensor.state)
    named = (
        bool(words & {"cell", "cells", "vol", "high", "low"}) and not words & _SETTINGS
    )
    in_volts = sensor.unit in _VOLTS or (not sensor.unit and "voltage" in words)
    return named and in_volts and (mv or 0) < NO_CELL_FROM_MV


def _without_repeated_pack(
    layout: Layout, sensors: Iterable[Sensor]
) -> list[list[str]]:
    """Drop the extremes of the whole battery where each pack has its own."""
    per_pack = {
        each.candidate.entity_id for each in sensors if each.words & {"pack", "module"}
    }
    numbered = [pack for pack in layout.packs if pack[0] in per_pack]
    return numbered if numbered and layout.shape is Shape.EXTREMES else layout.packs


def _without_those_of_packs(sensors: list[Sensor]) -> list[Sensor]:
    """Drop the sensors whose names differ from another's in a number alone."""
    kinds = [re.sub(r"\d+", "#", each.candidate.entity_id) for each in sensors]
    counts = Counter(kinds)
    return [
        each for each, kind in zip(sensors, kinds, strict=True) if counts[kind] == 1
    ]


def _likeliest(sensors: list[Sensor], allowed: Iterable[str] = ()) -> str | None:
    """Prefer a name that speaks of the battery, and then the shortest."""
    common = (
        set.intersection(*(each.words for each in sensors)) if sensors[1:] else set()
    )
    unwanted = _NOT_THE_BATTERY - common - set(allowed)
    ranked = sorted(
        (not each.words & _TELLING - common, len(each.words), each.candidate.entity_id)
        for each in sensors
        if not each.words & unwanted
    )
    return ranked[0][-1] if ranked else None


def check_choice(hass: HomeAssistant, choice: Mapping[str, Any]) -> Layout:
    """Return the layout of the chosen entities, or raise the first thing wrong."""
    entity_ids = dict.fromkeys(choice[CONF_CELL_ENTITIES])
    sensors = {name: _known(hass, name, CONF_CELL_ENTITIES) for name in entity_ids}
    layout = lay_out([sensor.candidate for sensor in sensors.values()])
    used = [name for pack in layout.packs for name in pack] if layout else sensors
    for entity_id in used:
        _check_cell(sensors[entity_id])
    if layout is None:
        raise PickError("cell_count", CONF_CELL_ENTITIES)
    packs_mv = [
        [mv for name in pack for mv in _cells_mv(sensors[name])]
        for pack in layout.packs
    ]
    _check_cells(layout.shape, packs_mv)
    current = _known(hass, choice[CONF_CURRENT_ENTITY], CONF_CURRENT_ENTITY)
    if current.unit not in AMPERES | WATTS and (current.unit or not current.disabled):
        raise PickError(
            "not_a_current", CONF_CURRENT_ENTITY, choice[CONF_CURRENT_ENTITY]
        )
    if entity_id := choice.get(CONF_SOC_ENTITY):
        soc = _known(hass, entity_id, CONF_SOC_ENTITY)
        if soc.unit not in ("", PERCENTAGE):
            raise PickError("not_a_soc", CONF_SOC_ENTITY, entity_id)
    return layout


def _known(hass: HomeAssistant, entity_id: str, field: str) -> Sensor:
    if (sensor := describe(hass, entity_id)) is None:
        raise PickError("unknown_entity", field, entity_id)
    if sensor.ours:
        raise PickError("own_entity", field, entity_id)
    return sensor


def _cells_mv(sensor: Sensor) -> list[int | None]:
    return sensor.cells_mv or [cell_mv(sensor.state, sensor.unit.replace("mv", "mV"))]


def _check_cell(sensor: Sensor) -> None:
    entity_id = sensor.candidate.entity_id
    if not sensor.cells_mv and sensor.unit not in ("", *_VOLTS):
        raise PickError("not_a_voltage", CONF_CELL_ENTITIES, entity_id)
    high_voltage = sensor.unit == "v" and 100 <= (number(sensor.state) or 0) < 1500
    too_high = any((mv or 0) >= NO_CELL_FROM_MV for mv in _cells_mv(sensor))
    if too_high or (high_voltage and not sensor.cells_mv):
        raise PickError("pack_voltage", CONF_CELL_ENTITIES, entity_id)


def _check_cells(shape: Shape, packs_mv: list[list[int | None]]) -> None:
    """Judge the values that there are. A disabled entity has none yet."""
    live = [[mv for mv in pack if mv and mv > EMPTY_UNDER_MV] for pack in packs_mv]
    all_mv = [mv for pack in live for mv in pack]
    if all_mv and not LFP_MEAN_MV[0] <= fmean(all_mv) <= LFP_MEAN_MV[1]:
        raise PickError("not_lfp", CONF_CELL_ENTITIES)
    waiting = any(None in pack for pack in packs_mv) or not all_mv
    if (
        shape is not Shape.EXTREMES
        and not waiting
        and max(map(len, live)) < LEAST_CELLS
    ):
        raise PickError("cell_count", CONF_CELL_ENTITIES)
