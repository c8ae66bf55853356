"""The event entity for a battery's alarms."""

from typing import override

from homeassistant.components.event import EventEntity, EventEntityDescription
from homeassistant.const import EntityCategory
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import MarstekConfigEntry, MarstekCoordinator
from .entity import MarstekEntity

PARALLEL_UPDATES = 0

_RAISED, _CLEARED = "raised", "cleared"
_ALARM = EventEntityDescription(
    key="alarm",
    event_types=[_RAISED, _CLEARED],
    entity_category=EntityCategory.DIAGNOSTIC,
)


async def async_setup_entry(
    hass: HomeAssistant,
    entry: MarstekConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Add the event entity."""
    if entry.runtime_data.view.model.polled:
        async_add_entities([AlarmEvent(entry.runtime_data)])


class AlarmEvent(MarstekEntity, EventEntity):
    """Fires for each alarm that comes or goes after the first poll."""

    def __init__(self, coordinator: MarstekCoordinator) -> None:
        super().__init__(coordinator, _ALARM)
        self._known = self.view.state.seen.alarms if self.view.snapshot else None

    @callback
    @override
    def _handle_coordinator_update(self) -> None:
        if (snapshot := self.view.snapshot) is None:
            return
        # A pack that has gone silent has not cleared its alarms.
        heard = {0, *(pack.number for pack in snapshot.packs)}
        before, alarms = self._known, self.view.state.seen.alarms
        self._known = alarms | {a for a in before or () if a.pack not in heard}
        for alarm in sorted(self._known ^ before) if before is not None else ():
            self._trigger_event(
                _RAISED if alarm in alarms else _CLEARED,
                {"alarm": alarm.name, "pack": alarm.pack or None},
            )
            self.async_write_ha_state()
