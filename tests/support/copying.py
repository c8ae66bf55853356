"""The shipped blueprint, and an inverter's number entities for it to write to."""

from pathlib import Path
import shutil

from homeassistant.core import callback
from homeassistant.setup import async_setup_component

BLUEPRINTS = Path(__file__).parents[2] / "blueprints"


class Numbers:
    """Like `number`, this checks the range and never the step."""

    def __init__(self, hass):
        self.hass = hass
        self._takers = {}
        hass.services.async_register("number", "set_value", self._set_value)

    def add(self, entity_id, value, take, *, unit, least, most, step):
        """Add a setting. `take` is given each write, and returns what is kept."""
        self._takers[entity_id] = take
        attributes = {"min": least, "max": most, "step": step}
        attributes["unit_of_measurement"] = unit
        self.hass.states.async_set(entity_id, value, attributes)

    def show(self, entity_id, value):
        attributes = self.hass.states.get(entity_id).attributes
        self.hass.states.async_set(entity_id, value, attributes)

    @callback
    def _set_value(self, call):
        (entity_id,), value = call.data["entity_id"], float(call.data["value"])
        attributes = self.hass.states.get(entity_id).attributes
        assert attributes["min"] <= value <= attributes["max"]
        if (kept := self._takers[entity_id](value)) is not None:
            self.show(entity_id, kept)


async def start_copying(hass, *inputs):
    """Make one automation for each set of the blueprint's inputs."""
    await hass.async_add_executor_job(
        shutil.copytree, BLUEPRINTS, hass.config.path("blueprints")
    )
    path = "marstek_balance/copy_limit.yaml"
    automations = [{"use_blueprint": {"path": path, "input": each}} for each in inputs]
    await async_setup_component(hass, "persistent_notification", {})
    assert await async_setup_component(hass, "automation", {"automation": automations})


async def stop_copying(hass):
    await hass.services.async_call(
        "automation", "turn_off", {"entity_id": "all"}, blocking=True
    )
