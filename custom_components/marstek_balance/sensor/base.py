"""The one class of sensor, and its description."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from typing import Any, override

from homeassistant.components.sensor import SensorEntity, SensorEntityDescription
from homeassistant.const import EntityCategory
from homeassistant.helpers.typing import StateType

from ..display.view import View
from ..entity import MarstekEntity
from ..lib.battery.model import Model
from .kinds import Kind

# These lead the device page. Every other sensor is listed under Diagnostic.
_LEADING = frozenset(
    {"advice", "imbalance", "integration_status", "cell_delta", "usable_energy"}
    | {"state_of_charge", "state_of_health", "battery_power", "verdict"}
    | {"charge_current_limit", "discharge_current_limit", "charge_voltage_limit"}
)

type Value = StateType | datetime


@dataclass(frozen=True, kw_only=True)
class Description(SensorEntityDescription):
    """How a sensor follows from the view."""

    value_fn: Callable[[View], Value]
    attributes_fn: Callable[[View], dict[str, Any] | None] = lambda _: None
    exists_fn: Callable[[Model], bool] = lambda _: True
    available_fn: Callable[[View], bool] = lambda _: True


def describe[T](
    part_fn: Callable[[View], T | None],
    shared: Kind,
    *rows: tuple[str, Kind, Callable[[T], Value]],
) -> tuple[Description, ...]:
    """Describe sensors that show one part of the view, and are unknown without it."""

    def value(value_fn: Callable[[T], Value], view: View) -> Value:
        return None if (part := part_fn(view)) is None else value_fn(part)

    return tuple(
        Description(key=key, value_fn=partial(value, value_fn), **shared | kind)
        for key, kind, value_fn in rows
    )


class MarstekSensor(MarstekEntity, SensorEntity):
    """A sensor of a battery or a pack."""

    entity_description: Description
    _unrecorded_attributes = frozenset(
        {"active_balance", "normal_balance_protection", "request"}
        | {"cells_excess_mah", "cells_soc", "history_ah", "message"}
    )

    @property
    @override
    def entity_category(self) -> EntityCategory | None:
        leading = self.entity_description.key in _LEADING
        return None if leading else EntityCategory.DIAGNOSTIC

    @property
    @override
    def available(self) -> bool:
        return super().available and self.entity_description.available_fn(self.view)

    @property
    @override
    def native_value(self) -> Value:
        return self.entity_description.value_fn(self.view)

    @property
    @override
    def extra_state_attributes(self) -> dict[str, Any] | None:
        return self.entity_description.attributes_fn(self.view)
