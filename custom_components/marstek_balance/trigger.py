"""The triggers for automations. Each follows one of our events."""

from typing import ClassVar, cast, override

from homeassistant.const import ATTR_CONFIG_ENTRY_ID, CONF_OPTIONS, CONF_TARGET
from homeassistant.core import CALLBACK_TYPE, Event, HomeAssistant, callback
from homeassistant.helpers import config_validation as cv, entity_registry as er
from homeassistant.helpers.target import (
    TargetSelection,
    async_extract_referenced_entity_ids,
)
from homeassistant.helpers.trigger import Trigger, TriggerActionRunner, TriggerConfig
from homeassistant.helpers.typing import ConfigType
import voluptuous as vol

from .const import EVENT_ADVICE_CHANGED, EVENT_ATTENTION, EVENT_READING, EVENT_RUN_ENDED

_SCHEMA = vol.Schema(
    {vol.Optional(CONF_TARGET): cv.TARGET_FIELDS, vol.Optional(CONF_OPTIONS): {}}
)


class BatteryTrigger(Trigger):
    """Fires with an event's data, for the batteries in its target or else for all."""

    event_type: ClassVar[str]

    @classmethod
    @override
    async def async_validate_config(
        cls, hass: HomeAssistant, config: ConfigType
    ) -> ConfigType:
        return cast(ConfigType, _SCHEMA(config))

    def __init__(self, hass: HomeAssistant, config: TriggerConfig) -> None:
        super().__init__(hass, config)
        self._target = TargetSelection(config.target or {})

    @override
    async def async_attach_runner(
        self, run_action: TriggerActionRunner, did_not_trigger: object = None
    ) -> CALLBACK_TYPE:
        @callback
        def on_event(event: Event) -> None:
            if self._is_targeted(event.data[ATTR_CONFIG_ENTRY_ID]):
                run_action(dict(event.data), event.data["title"], event.context)

        return self._hass.bus.async_listen(self.event_type, on_event)

    def _is_targeted(self, entry_id: str) -> bool:
        """Resolve the target each time, since areas and labels change."""
        if not self._target.has_any_target:
            return True
        found = async_extract_referenced_entity_ids(self._hass, self._target)
        own = er.async_entries_for_config_entry(er.async_get(self._hass), entry_id)
        named = found.referenced | found.indirectly_referenced
        return any(
            each.entity_id in named or each.device_id in found.referenced_devices
            for each in own
        )


class NeedsAttention(BatteryTrigger):
    """A battery has begun to need its owner."""

    event_type = EVENT_ATTENTION


class AdviceChanged(BatteryTrigger):
    """The advice is another one."""

    event_type = EVENT_ADVICE_CHANGED


class ReadingTaken(BatteryTrigger):
    """A reading is on record."""

    event_type = EVENT_READING


class RunEnded(BatteryTrigger):
    """A balancing run is over."""

    event_type = EVENT_RUN_ENDED


async def async_get_triggers(hass: HomeAssistant) -> dict[str, type[Trigger]]:
    """Return the triggers."""
    return {
        "needs_attention": NeedsAttention,
        "advice_changed": AdviceChanged,
        "reading_taken": ReadingTaken,
        "run_ended": RunEnded,
    }
