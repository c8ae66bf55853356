"""The one class of sensor, and its description."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from typing import Any, override

from homeassistant.components.sensor import SensorEntity, SensorEntityDescription
from homeassistant.const import EntityCategory
from homeassistant.core import callback
from homeassistant.helpers.typing import StateType

from ..coordinator import MarstekCoordinator
from ..display.hold import Figures, HeldValue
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
# The attributes that a sensor may hold. A change of any other shows at once.
_TICKING = frozenset(
    {"max_cell_voltage", "min_cell_voltage", "delta_V", "cells_excess_mah", "cells_soc"}
    | {"hours", "bleed_window_hours", "drawn_kwh", "returned_kwh"}
)

type Value = StateType | datetime


@dataclass(frozen=True, kw_only=True)
class Description(SensorEntityDescription):
    """How a sensor follows from the view."""

    value_fn: Callable[[View], Value]
    attributes_fn: Callable[[View], dict[str, Any] | None] = lambda _: None
    exists_fn: Callable[[Model], bool] = lambda _: True
    available_fn: Callable[[View], bool] = lambda _: True
    # With these, a sensor holds its numbers until the figures call for new ones.
    figures_fn: Callable[[View], Figures] | None = None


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


def _without_ticks(attributes: dict[str, Any]) -> dict[str, Any]:
    """Reduce each ticking attribute to whether it is known."""
    facts = dict(attributes)
    for name, value in attributes.items():
        if name in _TICKING:
            facts[name] = value is None
        elif isinstance(value, dict):
            facts[name] = _without_ticks(value)
    return facts


class MarstekSensor(MarstekEntity, SensorEntity):
    """A sensor of a battery or a pack."""

    entity_description: Description
    _unrecorded_attributes = frozenset(
        {"active_balance", "normal_balance_protection", "request"}
        | {"cells_excess_mah", "cells_soc", "history_ah", "message"}
    )

    def __init__(
        self,
        coordinator: MarstekCoordinator,
        description: Description,
        pack: int | None = None,
    ) -> None:
        super().__init__(coordinator, description, pack)
        self._hold: HeldValue[tuple[Value, dict[str, Any] | None]] = HeldValue()

    @callback
    @override
    def _handle_coordinator_update(self) -> None:
        described, view = self.entity_description, self.view
        if described.figures_fn and self.available:
            value, attributes = described.value_fn(view), described.attributes_fn(view)
            facts = (
                self.coordinator.news_count,
                isinstance(value, int | float) or value,
                _without_ticks(attributes or {}),
            )
            figures, now = described.figures_fn(view), self.hass.loop.time()
            self._hold.offer((value, attributes), facts, figures, now)
        elif self._hold.shown:
            self._hold = HeldValue()
        # The same state again adds no row, and keeps `last_reported` fresh.
        super()._handle_coordinator_update()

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
        if shown := self._hold.shown:
            return shown[0]
        return self.entity_description.value_fn(self.view)

    @property
    @override
    def extra_state_attributes(self) -> dict[str, Any] | None:
        if shown := self._hold.shown:
            return shown[1]
        return self.entity_description.attributes_fn(self.view)
