"""Finding what is doubtful in a stored choice of entities."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum

from homeassistant.core import HomeAssistant

from ..lib.gate.setup import Setup
from ..lib.gate.values import celsius
from .catalog import Catalog, Sensor
from .meanings import Role, is_setting
from .probes import cell_probes, is_of_another_part, is_warmest
from .series import ChosenGroup

# The probes of one pack differ by a few degrees anyway.
_COLDER_BY_C = 5


class Why(StrEnum):
    """The translation key of each kind of doubt."""

    NO_CELL_PROBE = "doubt_no_cell_probe"
    SETTING = "doubt_setting"
    WARMEST_ONLY = "doubt_warmest_only"
    SERIES_UNKNOWN = "doubt_series_unknown"
    SERIES_MISFIT = "doubt_series_misfit"


@dataclass(frozen=True, slots=True)
class Doubt:
    """What is doubtful about an entity, and which one would help."""

    why: Why
    entity_id: str
    better: str = ""


def doubts_about(hass: HomeAssistant, setup: Setup) -> list[Doubt]:
    """Return the doubts. An entity that has not appeared yet gives none."""
    catalog = Catalog(hass)
    return [
        *_about_probes(catalog, setup),
        *_about_settings(catalog, setup),
        *_about_series(catalog, setup),
    ]


def awaited_entities(hass: HomeAssistant, setup: Setup) -> list[str]:
    """Return the entities whose first value may change the doubts."""
    catalog = Catalog(hass)
    groups = ChosenGroup.all_in(catalog, setup)
    cells = [name for each in groups if not each.cells_mv for name in each.entity_ids]
    others = (setup.current_entity, setup.soc_entity, setup.voltage_entity)
    return cells + [
        name
        for name in filter(None, (*others, *setup.probes))
        if (sensor := catalog.get(name)) is None or sensor.value is None
    ]


def _about_probes(catalog: Catalog, setup: Setup) -> Iterator[Doubt]:
    chosen = []
    for probe in catalog.all(setup.probes):
        if is_setting(probe, Role.TEMPERATURE):
            yield Doubt(Why.SETTING, probe.entity_id)
        elif is_of_another_part(probe):
            yield Doubt(Why.NO_CELL_PROBE, probe.entity_id)
        else:
            chosen.append(probe)
    for other in cell_probes(catalog.on(each.device_id for each in chosen)):
        if all(_is_colder(other, each) for each in chosen):
            yield Doubt(Why.WARMEST_ONLY, chosen[0].entity_id, other.entity_id)
            return


def _is_colder(other: Sensor, chosen: Sensor) -> bool:
    if is_warmest(chosen):
        return not is_warmest(other)
    other_c, chosen_c = (celsius(each.state, each.unit) for each in (other, chosen))
    if other_c is None or chosen_c is None:
        return False
    return chosen_c - other_c >= _COLDER_BY_C


def _about_settings(catalog: Catalog, setup: Setup) -> Iterator[Doubt]:
    chosen: dict[Role, Sequence[str | None]] = {
        Role.CELL: setup.cell_entities,
        Role.CURRENT: [setup.current_entity],
        Role.SOC: [setup.soc_entity],
        Role.VOLTAGE: [setup.voltage_entity],
    }
    for role, entity_ids in chosen.items():
        for sensor in catalog.all(entity_ids):
            if not sensor.listed_mv and is_setting(sensor, role):
                yield Doubt(Why.SETTING, sensor.entity_id)


def _about_series(catalog: Catalog, setup: Setup) -> Iterator[Doubt]:
    count, voltage = setup.cell_count, catalog.get(setup.voltage_entity)
    for group in ChosenGroup.all_in(catalog, setup):
        if count and not group.fits(count, voltage):
            yield Doubt(Why.SERIES_MISFIT, group.entity_ids[0])
        elif not count and group.is_long_list and not group.in_series_by(voltage):
            yield Doubt(Why.SERIES_UNKNOWN, group.entity_ids[0])
