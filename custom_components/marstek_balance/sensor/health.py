"""Sensors on the health of the cells. They hold while the battery is away."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, override

from homeassistant.components.sensor import (
    SensorDeviceClass,
    SensorEntity,
    SensorEntityDescription,
    SensorStateClass,
)
from homeassistant.const import UnitOfTime
from homeassistant.helpers.typing import StateType

from .. import estimates
from ..coordinator import MarstekCoordinator
from ..entity import MarstekEntity
from ..estimates import Attributes
from ..health.verdict import Verdict
from .kinds import DISABLED

MILLIAMPERE_HOURS = "mAh"


@dataclass(frozen=True, kw_only=True)
class HealthDescription(SensorEntityDescription):
    """A sensor on one pack's health, or given None, on that of the worst."""

    show_fn: Callable[[MarstekCoordinator, int | None], tuple[StateType, Attributes]]


def _verdict(battery: MarstekCoordinator, pack: int | None) -> tuple[str, Attributes]:
    pack = pack or estimates.most_pressing_pack(battery)
    return battery.examiner.finding(pack).verdict, estimates.evidence(battery, pack)


def _extreme(key: str, *, highest: bool) -> HealthDescription:
    return HealthDescription(
        key=key,
        show_fn=lambda battery, pack: estimates.extreme_cell(
            battery, pack or estimates.most_pressing_pack(battery), highest=highest
        ),
    )


_VERDICT = HealthDescription(
    key="cell_verdict",
    device_class=SensorDeviceClass.ENUM,
    options=[verdict.value for verdict in Verdict],
    show_fn=_verdict,
)
_EXCESS = HealthDescription(
    key="excess_charge",
    native_unit_of_measurement=MILLIAMPERE_HOURS,
    state_class=SensorStateClass.MEASUREMENT,
    suggested_display_precision=0,
    show_fn=estimates.excess_charge,
)
_TIME_LEFT = HealthDescription(
    key="balancing_time_left",
    device_class=SensorDeviceClass.DURATION,
    native_unit_of_measurement=UnitOfTime.HOURS,
    suggested_display_precision=1,
    show_fn=lambda battery, _: estimates.time_left(battery),
)

HEALTH_SENSORS = (_VERDICT, _EXCESS, _TIME_LEFT)
SINGLE_CELL_SENSORS = (
    _extreme("highest_cell", highest=True),
    _extreme("lowest_cell", highest=False),
)
# A pack's ids do not end in the battery's keys, so that a search finds one of each.
PACK_HEALTH_SENSORS = (
    replace(_VERDICT, key="verdict", translation_key=_VERDICT.key),
    replace(_EXCESS, key="excess", translation_key=_EXCESS.key, **DISABLED),
)


class HealthSensor(MarstekEntity, SensorEntity):
    """A judgement or an estimate."""

    entity_description: HealthDescription
    _unrecorded_attributes = frozenset({"cells_excess_mah", "cells_soc"})

    @property
    @override
    def native_value(self) -> StateType:
        return self.entity_description.show_fn(self.coordinator, self.pack)[0]

    @property
    @override
    def extra_state_attributes(self) -> dict[str, Any]:
        return self.entity_description.show_fn(self.coordinator, self.pack)[1]
