"""The units and classes that the sensors share."""

from collections.abc import Callable, Iterable
from typing import Any

from homeassistant.components.sensor import SensorDeviceClass, SensorStateClass
from homeassistant.const import (
    PERCENTAGE,
    UnitOfElectricCurrent,
    UnitOfElectricPotential,
    UnitOfEnergy,
    UnitOfPower,
    UnitOfTemperature,
    UnitOfTime,
)

from ..display.hold import Figures
from ..display.view import View

type Kind = dict[str, Any]


def measured(device_class: SensorDeviceClass | None, unit: str, decimals: int) -> Kind:
    """Return the fields that describe a measurement."""
    return {
        "device_class": device_class,
        "native_unit_of_measurement": unit,
        "state_class": SensorStateClass.MEASUREMENT,
        "suggested_display_precision": decimals,
    }


def one_of(states: Iterable[str]) -> Kind:
    """Return the fields that describe a sensor with these states."""
    return {"device_class": SensorDeviceClass.ENUM, "options": list(map(str, states))}


def held(kind: Kind, figures_fn: Callable[[View], Figures]) -> Kind:
    """Return the kind, for a sensor that does not show the noise of these figures."""
    return kind | {"figures_fn": figures_fn}


CELL_VOLTAGE = measured(SensorDeviceClass.VOLTAGE, UnitOfElectricPotential.VOLT, 3)
VOLTAGE = measured(SensorDeviceClass.VOLTAGE, UnitOfElectricPotential.VOLT, 2)
DELTA = measured(None, UnitOfElectricPotential.MILLIVOLT, 0)
CURRENT = measured(SensorDeviceClass.CURRENT, UnitOfElectricCurrent.AMPERE, 1)
POWER = measured(SensorDeviceClass.POWER, UnitOfPower.WATT, 0)
TEMPERATURE = measured(SensorDeviceClass.TEMPERATURE, UnitOfTemperature.CELSIUS, 1)
PERCENT = measured(None, PERCENTAGE, 1)
CAPACITY = measured(SensorDeviceClass.ENERGY_STORAGE, UnitOfEnergy.KILO_WATT_HOUR, 2)
MINUTES = measured(SensorDeviceClass.DURATION, UnitOfTime.MINUTES, 0)
HOURS: Kind = measured(SensorDeviceClass.DURATION, UnitOfTime.HOURS, 1) | {
    "state_class": None
}
COUNT: Kind = {"state_class": SensorStateClass.TOTAL}
TIMESTAMP: Kind = {"device_class": SensorDeviceClass.TIMESTAMP}

CONTROLLABLE: Kind = {"exists_fn": lambda model: model.controllable}
POLLED: Kind = {"exists_fn": lambda model: model.polled}
WITH_SOC: Kind = {"exists_fn": lambda model: model.reports_soc}
# It shows the last poll, and so is unavailable without one.
LIVE: Kind = {"available_fn": lambda view: view.snapshot is not None}
DISABLED: Kind = {"entity_registry_enabled_default": False}
