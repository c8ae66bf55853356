"""The steps that set up a battery from another integration's entities."""

from typing import Any

from homeassistant.config_entries import (
    SOURCE_RECONFIGURE,
    ConfigFlow,
    ConfigFlowResult,
)
from homeassistant.const import CONF_DEVICE_ID, CONF_NAME, Platform
from homeassistant.helpers import (
    device_registry as dr,
    entity_registry as er,
    selector,
    translation,
)
from homeassistant.util.ulid import ulid_now
import voluptuous as vol

from ..const import DOMAIN
from ..entity_source.choice import check_choice, is_too_large
from ..entity_source.proposal import LEAST_AH, MOST_AH, propose, with_answers
from ..issues import FormError
from ..lib.gate.setup import (
    CONF_ALARM_ENTITIES,
    CONF_BALANCER_ENTITY,
    CONF_CAPACITY_AH,
    CONF_CELL_COUNT,
    CONF_CELL_ENTITIES,
    CONF_CURRENT_ENTITY,
    CONF_MORE_TEMPERATURE_ENTITIES,
    CONF_SOC_ENTITY,
    CONF_TEMPERATURE_ENTITY,
    CONF_VOLTAGE_ENTITY,
    MOST_CELLS,
)
from ..lib.gate.values import LEAST_CELLS, MOST_VALUES
from ..storage.entry import setup_of
from ..storage.records import Memory
from .forms import PAGE_LINK, whole_number
from .moving import async_change_memory
from .names import check_name, free_name

WATCHING_STEPS = ("device", "entities")
_CONF_ENABLE = "enable"
_DOMAINS = ["sensor", "input_number", "number"]
_SENSOR = selector.EntitySelector({"domain": _DOMAINS})
_SENSORS = selector.EntitySelector({"domain": _DOMAINS, "multiple": True})
_INDICATORS = ["binary_sensor", "sensor"]
_LIMIT = {"limit": str(MOST_VALUES)}
_FIELDS = {
    vol.Required(CONF_CELL_ENTITIES): _SENSORS,
    vol.Required(CONF_CURRENT_ENTITY): _SENSOR,
    vol.Optional(CONF_SOC_ENTITY): _SENSOR,
    vol.Optional(CONF_TEMPERATURE_ENTITY): _SENSOR,
    vol.Optional(CONF_MORE_TEMPERATURE_ENTITIES): _SENSORS,
    vol.Optional(CONF_VOLTAGE_ENTITY): _SENSOR,
    vol.Optional(CONF_ALARM_ENTITIES): selector.EntitySelector(
        {"domain": _INDICATORS, "multiple": True}
    ),
    vol.Optional(CONF_BALANCER_ENTITY): selector.EntitySelector(
        {"domain": _INDICATORS}
    ),
    vol.Optional(CONF_CAPACITY_AH): selector.NumberSelector(
        {
            "min": LEAST_AH,
            "max": MOST_AH,
            "step": "any",
            "mode": selector.NumberSelectorMode.BOX,
            "unit_of_measurement": "Ah",
        }
    ),
    vol.Optional(CONF_CELL_COUNT): whole_number(LEAST_CELLS, MOST_CELLS),
}


class EntitiesFlow(ConfigFlow):
    """The part of the config flow that opens no connection."""

    _proposal: dict[str, Any] | None = None
    _chosen: dict[str, Any]
    _title = ""

    async def async_step_device(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask for a device, and propose its entities."""
        errors = {}
        if user_input is not None:
            if not (proposal := propose(self.hass, user_input[CONF_DEVICE_ID])):
                errors[CONF_DEVICE_ID] = "no_cells"
            elif is_too_large(self.hass, proposal):
                errors[CONF_DEVICE_ID] = "too_many_cells"
            else:
                self._proposal = self._with_earlier_answers(proposal)
                return await self.async_step_entities()
        # The picker cannot leave an integration out, so it is given all the others.
        others = {
            entry.platform
            for entry in er.async_get(self.hass).entities.values()
            if entry.device_id and entry.domain == Platform.SENSOR
        } - {DOMAIN}
        if not others:
            return await self.async_step_entities()
        picker = selector.DeviceSelector(
            {"entity": [{"domain": "sensor", "integration": i} for i in sorted(others)]}
        )
        schema = vol.Schema({vol.Required(CONF_DEVICE_ID): picker})
        return self.async_show_form(
            step_id="device",
            data_schema=self.add_suggested_values_to_schema(schema, user_input),
            errors=errors,
            description_placeholders=_LIMIT,
        )

    def _with_earlier_answers(self, proposal: dict[str, Any]) -> dict[str, Any]:
        again = self.source == SOURCE_RECONFIGURE
        earlier = setup_of(self._get_reconfigure_entry().data) if again else None
        return with_answers(self.hass, proposal, earlier) if earlier else proposal

    async def async_step_entities(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask for the entities, or for a proposal to be confirmed."""
        errors, at_fault, values = {}, "", user_input or self._proposal
        again = self.source == SOURCE_RECONFIGURE
        if user_input is not None:
            try:
                checked = check_choice(self.hass, user_input)
                self._check_unwatched(checked[CONF_CELL_ENTITIES])
                self._title = checked.pop(CONF_NAME, "").strip()
                check_name(self, self._title)
            except FormError as err:
                errors, at_fault = {err.field: err.key}, err.text
            else:
                self._chosen = checked | {"choice_id": ulid_now()}
                return await self.async_step_enable()
        elif again and not values:
            values = dict(self._get_reconfigure_entry().data)
        name = {} if again else {vol.Optional(CONF_NAME): selector.TextSelector()}
        return self.async_show_form(
            step_id="entities",
            data_schema=self.add_suggested_values_to_schema(
                vol.Schema(_FIELDS | name), values
            ),
            errors=errors,
            description_placeholders={"entity": at_fault, **_LIMIT},
        )

    async def async_step_enable(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Offer to enable the chosen entities that are disabled."""
        registry, setup = er.async_get(self.hass), setup_of(self._chosen)
        assert setup
        entries = filter(None, map(registry.async_get, setup.entities))
        disabled = [entry.entity_id for entry in entries if entry.disabled]
        if disabled and user_input is None:
            field = {
                vol.Required(_CONF_ENABLE, default=True): selector.BooleanSelector()
            }
            return self.async_show_form(
                step_id="enable",
                data_schema=vol.Schema(field),
                description_placeholders={"count": str(len(disabled))},
            )
        for entity_id in disabled if user_input and user_input[_CONF_ENABLE] else ():
            registry.async_update_entity(entity_id, disabled_by=None)
        if self.source == SOURCE_RECONFIGURE:
            entry = self._get_reconfigure_entry()
            if setup.capacity_ah not in (None, entry.data.get(CONF_CAPACITY_AH)):
                await async_change_memory(self.hass, entry, _forget_capacity)
            return self.async_update_reload_and_abort(entry, data=self._chosen)
        # Entities can be renamed and replaced, so none of them can be the identity.
        await self.async_set_unique_id(ulid_now().lower())
        title = self._title or await self._async_default_title(setup.cell_entities[0])
        return self.async_create_entry(
            title=title,
            data=self._chosen,
            description="watched",
            description_placeholders=PAGE_LINK,
        )

    def _check_unwatched(self, entity_ids: list[str]) -> None:
        if any(
            not set(entity_ids).isdisjoint(entry.data.get(CONF_CELL_ENTITIES, ()))
            for entry in self._async_current_entries()
            if entry.entry_id != self.context.get("entry_id")
        ):
            raise FormError("already_watched", CONF_CELL_ENTITIES)

    async def _async_default_title(self, entity_id: str) -> str:
        """Differ from the device's own name, or the two would share entity ids."""
        texts = await translation.async_get_translations(
            self.hass, self.hass.config.language, "common", [DOMAIN]
        )
        entry = er.async_get(self.hass).async_get(entity_id)
        device = (
            entry
            and entry.device_id
            and dr.async_get(self.hass).async_get(entry.device_id)
        )
        name = device and (device.name_by_user or device.name)
        key = "cells_of" if name else "battery_cells"
        text = texts[f"component.{DOMAIN}.common.{key}"]
        return free_name(self, text.format(name=name))


def _forget_capacity(memory: Memory) -> None:
    """Let a new rating count: a learnt capacity overrules one that it does not fit."""
    memory.learnt.capacity_ah = None
