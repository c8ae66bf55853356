"""The binary sensors of a battery."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, override

from homeassistant.components.binary_sensor import (  # type: ignore[attr-defined]
    BinarySensorDeviceClass,
    BinarySensorEntity,
    BinarySensorEntityDescription,
)
from homeassistant.const import EntityCategory
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import MarstekConfigEntry
from .display.attention import concerns
from .display.view import View
from .entity import MarstekEntity
from .lib.health.bleeding import in_bleed_window

PARALLEL_UPDATES = 0


@dataclass(frozen=True, kw_only=True)
class BinarySensorDescription(BinarySensorEntityDescription):
    """How a binary sensor follows from the view."""

    is_on_fn: Callable[[View], bool | None]
    attributes_fn: Callable[[View], dict[str, Any] | None] = lambda _: None
    # Such a sensor shows a poll of a Venus, and is unavailable without one.
    of_poll: bool = True


def _alarms(view: View) -> dict[str, Any]:
    return {
        "alarms": [
            f"{alarm.name} ({alarm.pack})" if alarm.pack else alarm.name
            for alarm in sorted(view.state.seen.alarms)
        ]
    }


def _concern(view: View) -> dict[str, Any]:
    reason, message = next(iter(concerns(view).items()), (None, None))
    return {"reason": reason, "message": message}


def _bleeding(view: View) -> bool | None:
    return in_bleed_window(view.trusted, view.model) if view.trusted else None


BINARY_SENSORS = (
    BinarySensorDescription(
        key="needs_attention",
        device_class=BinarySensorDeviceClass.PROBLEM,
        is_on_fn=lambda view: bool(concerns(view)),
        attributes_fn=_concern,
        of_poll=False,
    ),
    BinarySensorDescription(
        key="problem",
        entity_category=EntityCategory.DIAGNOSTIC,
        device_class=BinarySensorDeviceClass.PROBLEM,
        is_on_fn=lambda view: any(alarm.problem for alarm in view.state.seen.alarms),
        attributes_fn=_alarms,
    ),
    BinarySensorDescription(
        key="bleeding",
        entity_category=EntityCategory.DIAGNOSTIC,
        is_on_fn=_bleeding,
    ),
)


async def async_setup_entry(
    hass: HomeAssistant,
    entry: MarstekConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Add the binary sensors."""
    coordinator = entry.runtime_data
    async_add_entities(
        MarstekBinarySensor(coordinator, each)
        for each in BINARY_SENSORS
        if coordinator.view.model.polled or not each.of_poll
    )


class MarstekBinarySensor(MarstekEntity, BinarySensorEntity):
    """Something that holds of a battery, or does not."""

    entity_description: BinarySensorDescription
    _unrecorded_attributes = frozenset({"message"})

    @property
    @override
    def available(self) -> bool:
        return self.view.snapshot is not None or not self.entity_description.of_poll

    @property
    @override
    def is_on(self) -> bool | None:
        return self.entity_description.is_on_fn(self.view)

    @property
    @override
    def extra_state_attributes(self) -> dict[str, Any] | None:
        return self.entity_description.attributes_fn(self.view)
