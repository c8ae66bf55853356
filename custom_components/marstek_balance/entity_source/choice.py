"""Checking the entities that the owner has chosen."""

from collections.abc import Callable, Mapping
from itertools import chain
from statistics import fmean
from typing import Any

from homeassistant.const import PERCENTAGE
from homeassistant.core import HomeAssistant

from ..issues import FormError
from ..lib.gate.setup import (
    CONF_ALARM_ENTITIES,
    CONF_BALANCER_ENTITY,
    CONF_CELL_COUNT,
    CONF_CELL_ENTITIES,
    CONF_CURRENT_ENTITY,
    CONF_MORE_TEMPERATURE_ENTITIES,
    CONF_SOC_ENTITY,
    CONF_TEMPERATURE_ENTITY,
    CONF_VOLTAGE_ENTITY,
    MOST_CELLS,
    Shape,
)
from ..lib.gate.values import (
    AMPERES,
    LEAST_CELLS,
    MOST_VALUES,
    VOLTS,
    WATTS,
    degrees_of,
    volts,
)
from .catalog import NO_CELL_FROM_MV, Catalog, Sensor
from .layout import Layout, lay_out, left_out
from .series import ChosenGroup

# An LFP pack passes these only for minutes, while LTO and NMC cells rest there.
_LFP_MEAN_MV = (2450, 3620)
_LFP_HIGHEST_FROM_MV = 2600
_MOST_NAMED = 8


def _is_a_flow(sensor: Sensor) -> bool:
    return sensor.unit in AMPERES | WATTS or (sensor.disabled and not sensor.unit)


def _is_a_temperature(sensor: Sensor) -> bool:
    return not sensor.unit or degrees_of(sensor.unit) is not None


def _is_a_pack_voltage(sensor: Sensor) -> bool:
    mv = (volts(sensor.state, sensor.unit) or 0) * 1000
    return sensor.unit in ("", *VOLTS) and not 0 < mv < NO_CELL_FROM_MV


# For each field, what its entities must be, and the error if one is not.
_DEMANDS: dict[str, tuple[Callable[[Sensor], bool], str]] = {
    CONF_CURRENT_ENTITY: (_is_a_flow, "not_a_current"),
    CONF_SOC_ENTITY: (lambda each: each.unit in ("", PERCENTAGE), "not_a_soc"),
    CONF_TEMPERATURE_ENTITY: (_is_a_temperature, "not_a_temperature"),
    CONF_MORE_TEMPERATURE_ENTITIES: (_is_a_temperature, "not_a_temperature"),
    CONF_VOLTAGE_ENTITY: (_is_a_pack_voltage, "not_a_pack_voltage"),
    CONF_ALARM_ENTITIES: (lambda each: not each.unit, "not_an_alarm"),
    CONF_BALANCER_ENTITY: (
        lambda each: not degrees_of(each.unit) and each.unit not in VOLTS,
        "not_a_balancer",
    ),
}


def check_choice(hass: HomeAssistant, choice: Mapping[str, Any]) -> dict[str, Any]:
    """Return the choice with its layout, or raise the first thing that is wrong."""
    if is_too_large(hass, choice):
        raise FormError("too_many_cells", CONF_CELL_ENTITIES)
    catalog = Catalog(hass)
    layout = _checked_layout(catalog, choice[CONF_CELL_ENTITIES])
    groups = ChosenGroup.all_in(catalog, layout)
    _check_values(groups)
    _check_complete(catalog, layout, choice.get(CONF_CELL_COUNT))
    for field, (fits, error) in _DEMANDS.items():
        chosen = choice.get(field) or []
        for entity_id in [chosen] if isinstance(chosen, str) else chosen:
            if not fits(_known(catalog, entity_id, field)):
                raise FormError(error, field, entity_id)
    voltage = catalog.get(choice.get(CONF_VOLTAGE_ENTITY))
    _check_series(groups, choice.get(CONF_CELL_COUNT), voltage)
    shown = filter(None, (group.in_series_by(voltage) for group in groups))
    in_series = choice.get(CONF_CELL_COUNT) or next(shown, None)
    return {
        **choice,
        **({CONF_CELL_COUNT: in_series} if in_series else {}),
        CONF_CELL_ENTITIES: [name for pack in layout.packs for name in pack],
        "shape": layout.shape.value,
        "packs": layout.packs,
    }


def is_too_large(hass: HomeAssistant, choice: Mapping[str, Any]) -> bool:
    """Return whether a choice holds more cell values than are ever read."""
    entity_ids = set(choice[CONF_CELL_ENTITIES])
    if len(entity_ids) > MOST_VALUES:
        return True
    listed = sum(len(each.listed_mv) for each in Catalog(hass).all(entity_ids))
    return listed > MOST_VALUES


def _checked_layout(catalog: Catalog, entity_ids: list[str]) -> Layout:
    sensors = {name: _known(catalog, name, CONF_CELL_ENTITIES) for name in entity_ids}
    layout = lay_out(list(sensors.values()))
    used = [name for pack in layout.packs for name in pack] if layout else sensors
    for entity_id in used:
        _check_cell(sensors[entity_id])
    if layout is None:
        raise FormError("cell_count", CONF_CELL_ENTITIES)
    return layout


def _known(catalog: Catalog, entity_id: str, field: str) -> Sensor:
    if (sensor := catalog.get(entity_id)) is None:
        raise FormError("unknown_entity", field, entity_id)
    if sensor.ours:
        raise FormError("own_entity", field, entity_id)
    return sensor


def _check_cell(sensor: Sensor) -> None:
    if not sensor.listed_mv and sensor.unit not in ("", *VOLTS):
        raise FormError("not_a_voltage", CONF_CELL_ENTITIES, sensor.entity_id)
    high_voltage = sensor.unit == "v" and 100 <= (sensor.value or 0) < 1500
    too_high = any((mv or 0) >= NO_CELL_FROM_MV for mv in sensor.cells_mv)
    if too_high or (high_voltage and not sensor.listed_mv):
        raise FormError("pack_voltage", CONF_CELL_ENTITIES, sensor.entity_id)


def _check_values(groups: list[ChosenGroup]) -> None:
    """Judge the values that there are. A disabled entity has none yet."""
    if not (all_mv := [mv for group in groups for mv in group.cells_mv]):
        return
    usual = _LFP_MEAN_MV[0] <= fmean(all_mv) <= _LFP_MEAN_MV[1]
    if not usual or max(all_mv) < _LFP_HIGHEST_FROM_MV:
        raise FormError("not_lfp", CONF_CELL_ENTITIES)
    waiting = any(None in group.slots_mv for group in groups)
    too_few = max(len(group.cells_mv) for group in groups) < LEAST_CELLS
    if groups[0].shape is not Shape.EXTREMES and too_few and not waiting:
        raise FormError("cell_count", CONF_CELL_ENTITIES)


def _check_complete(catalog: Catalog, layout: Layout, cell_count: int | None) -> None:
    """Look for cells that were left out, unless the owner's count says none is."""
    if layout.shape is not Shape.CELLS:
        return
    others = catalog.beside(catalog.all(chain(*layout.packs)))
    missing = [
        entity_id
        for pack in layout.packs
        if not cell_count or len(pack) % cell_count
        for entity_id in left_out(catalog.all(pack), others)
    ]
    if missing:
        named = ", ".join(missing[:_MOST_NAMED])
        raise FormError("cell_missing", CONF_CELL_ENTITIES, named)


def _check_series(
    groups: list[ChosenGroup], cell_count: int | None, voltage: Sensor | None
) -> None:
    for group in groups:
        if cell_count:
            if not group.fits(cell_count, voltage):
                raise FormError("series_misfit", CONF_CELL_COUNT)
        elif not group.in_series_by(voltage):
            if group.is_long_list:
                raise FormError("series_unknown", CONF_CELL_COUNT)
            if len(group.entity_ids) > MOST_CELLS:
                raise FormError("cell_count", CONF_CELL_ENTITIES)
