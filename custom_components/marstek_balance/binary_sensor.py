"""The binary sensors of a battery."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, override

from homeassistant.components.binary_sensor import (
    BinarySensorEntity,
    BinarySensorEntityDescription,
)
from homeassistant.components.binary_sensor.const import BinarySensorDeviceClass
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .battery.snapshot import Snapshot
from .coordinator import MarstekConfigEntry
from .entity import MarstekEntity
from .health.bleeding import in_bleed_window

PARALLEL_UPDATES = 0


@dataclass(frozen=True, kw_only=True)
class FlagDescription(BinarySensorEntityDescription):
    """A binary sensor on the snapshot."""

    is_on_fn: Callable[[Snapshot], bool | None]
    attributes_fn: Callable[[Snapshot], dict[str, Any] | None] = lambda _: None


def _alarms(now: Snapshot) -> dict[str, Any]:
    return {
        "alarms": [
            f"{alarm.name} ({alarm.pack})" if alarm.pack else alarm.name
            for alarm in sorted(now.alarms)
        ]
    }


FLAGS = (
    FlagDescription(
        key="problem",
        device_class=BinarySensorDeviceClass.PROBLEM,
        is_on_fn=lambda now: any(alarm.problem for alarm in now.alarms),
        attributes_fn=_alarms,
    ),
    FlagDescription(
        key="bleeding",
        is_on_fn=lambda now: (
            in_bleed_window(pack, now.model) if (pack := now.trusted) else None
        ),
    ),
)


async def async_setup_entry(
    hass: HomeAssistant,
    entry: MarstekConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Add the binary sensors."""
    async_add_entities(Flag(entry.runtime_data, each) for each in FLAGS)


class Flag(MarstekEntity, BinarySensorEntity):
    """Something that holds at the last poll, or does not."""

    entity_description: FlagDescription
    needs_snapshot = True

    @property
    @override
    def is_on(self) -> bool | None:
        now = self.view.snapshot
        return self.entity_description.is_on_fn(now) if now else None

    @property
    @override
    def extra_state_attributes(self) -> dict[str, Any] | None:
        now = self.view.snapshot
        return self.entity_description.attributes_fn(now) if now else None
