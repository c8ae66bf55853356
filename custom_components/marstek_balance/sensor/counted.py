"""Sensors on what is counted over time."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from statistics import fmean
from typing import override

from homeassistant.components.sensor import (
    SensorDeviceClass,
    SensorEntity,
    SensorEntityDescription,
    SensorStateClass,
)
from homeassistant.const import UnitOfEnergy
from homeassistant.helpers.typing import StateType

from ..coordinator import MarstekCoordinator
from ..entity import LiveEntity
from ..venus.snapshot import Snapshot
from . import kinds
from .kinds import DIAGNOSTIC, DISABLED

AMPERE_HOURS = "Ah"


@dataclass(frozen=True, kw_only=True)
class CountedDescription(SensorEntityDescription):
    """A sensor on the ledgers and meters."""

    value_fn: Callable[[MarstekCoordinator, Snapshot], StateType | datetime]


def _counted_soc(battery: MarstekCoordinator, now: Snapshot) -> float | None:
    counts = [battery.examiner.ledger(pack.number).counted_soc for pack in now.packs]
    known = [soc for soc in counts if soc is not None]
    return round(fmean(known), 1) if known and len(known) == len(counts) else None


def _drift(battery: MarstekCoordinator, now: Snapshot) -> float | None:
    counted = _counted_soc(battery, now)
    return None if counted is None or now.soc is None else round(now.soc - counted, 1)


def _consumed_ah(battery: MarstekCoordinator, now: Snapshot) -> float | None:
    counted = _counted_soc(battery, now)
    if (soc := now.soc if counted is None else counted) is None:
        return None
    return round(now.model.mah(100 - soc) * len(now.packs) / 1000, 1)


def _energy(name: str) -> CountedDescription:
    return CountedDescription(
        key=f"energy_{name}",
        device_class=SensorDeviceClass.ENERGY,
        native_unit_of_measurement=UnitOfEnergy.KILO_WATT_HOUR,
        state_class=SensorStateClass.TOTAL_INCREASING,
        suggested_display_precision=2,
        value_fn=lambda battery, _: (
            None if (wh := battery.examiner.energy_wh.get(name)) is None else wh / 1000
        ),
    )


COUNTED_SENSORS = (
    _energy("charged"),
    _energy("discharged"),
    CountedDescription(
        key="counted_soc", value_fn=_counted_soc, **kinds.PERCENT, **DISABLED
    ),
    CountedDescription(key="soc_drift", value_fn=_drift, **kinds.PERCENT, **DIAGNOSTIC),
    CountedDescription(
        key="consumed_charge",
        value_fn=_consumed_ah,
        **kinds.measured(None, AMPERE_HOURS, 1),
        **DISABLED,
    ),
    CountedDescription(
        key="last_confirmed_full",
        device_class=SensorDeviceClass.TIMESTAMP,
        value_fn=lambda battery, _: battery.caretaker.store.memory.all_confirmed_full,
        **DISABLED,
    ),
)


class CountedSensor(LiveEntity, SensorEntity):
    """A count."""

    entity_description: CountedDescription

    @property
    @override
    def native_value(self) -> StateType | datetime:
        battery, now = self.coordinator, self.coordinator.data
        return self.entity_description.value_fn(battery, now) if now else None
