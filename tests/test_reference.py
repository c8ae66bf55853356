"""The reference page is today's, and its notes name what batteries really publish."""

import asyncio
from collections import defaultdict

from homeassistant.const import MATCH_ALL
from homeassistant.core import callback
from homeassistant.helpers import entity_registry as er
import pytest

from custom_components.marstek_balance import const
from custom_components.marstek_balance.lib.venus.models import MODELS
from script.reference_page import NOTES, PAGE, WATCHED, entities, page
from tests.entity_source.test_inverter import rated
from tests.notifications.test_attention import BROKEN_WIRE
from tests.scenarios.test_advice import REAL
from tests.scenarios.test_verdict import cycle
from tests.support.rig import DOMAIN, MINUTE, until

HOME_ASSISTANTS_OWN = {
    *("device_class", "event_type", "event_types", "friendly_name", "options"),
    *("state_class", "unit_of_measurement"),
}


def own_entities(battery):
    """Return each entity's id by its key, without those of the packs."""
    registry, prefix = er.async_get(battery.hass), f"{battery.entry.unique_id}_"
    return {
        f"{each.domain}.{each.unique_id.removeprefix(prefix)}": each.entity_id
        for each in er.async_entries_for_config_entry(registry, battery.entry.entry_id)
        if "_pack_" not in each.entity_id
    }


def listed_for(model):
    return {each.key for each in entities() if model in each.on}


def test_the_page_is_not_stale():
    assert PAGE.read_text(encoding="utf-8") == page(), "run script/reference"


def test_every_event_is_listed():
    events = {value for name, value in vars(const).items() if name.startswith("EVENT_")}
    assert set(NOTES["events"]) == events


@pytest.mark.parametrize("model", ["e_v2", "c", "e_v3", "a", "d"])
async def test_a_venus_has_the_entities_that_are_listed(rig, model):
    battery = await rig.battery(model)
    assert set(own_entities(battery)) == listed_for(MODELS[battery.entry.data["model"]])


async def test_the_notes_name_what_is_published(rig, hass):
    attributes, data = defaultdict(set), defaultdict(set)

    @callback
    def note_event(event):
        if event.event_type.startswith(DOMAIN):
            data[event.event_type] |= event.data.keys()

    def note_attributes(battery):
        for key, entity_id in own_entities(battery).items():
            if state := hass.states.get(entity_id):
                attributes[key] |= state.attributes.keys() - HOME_ASSISTANTS_OWN

    hass.bus.async_listen(MATCH_ALL, note_event)
    watched, play = await rated(hass)
    await play(3340, soc=70)
    # This one has no temperature probe.
    probe = {"sensor.max_cell_temperature"}
    assert set(own_entities(watched)) == listed_for(WATCHED) - probe
    note_attributes(watched)
    await watched.unload()

    options = {"bands": "factory_tolerance"}
    venus = await rig.charging("d", imbalance=10, options=options, **REAL)
    await venus.until_readings(1)
    await cycle(venus, 2)
    await venus.switch("active_balance", True)
    await venus.action("set_power", power=0, duration=5 * MINUTE)
    await asyncio.sleep(MINUTE)
    status = venus.attributes("integration_status")
    assert {name: keys.split() for name, keys in NOTES["status_keys"].items()} == {
        name: list(value) for name, value in status.items() if isinstance(value, dict)
    }
    note_attributes(venus)
    venus.venus.faults.register_overrides = BROKEN_WIRE
    await until(lambda: venus.state("advice") == "check_battery", 20 * MINUTE)
    await asyncio.sleep(MINUTE)
    note_attributes(venus)

    assert NOTES["entities"].keys() <= attributes.keys()
    assert attributes == {
        key: set(NOTES["entities"].get(key, {}).get("attributes", "").split())
        for key in attributes
    }
    assert data == {
        event: {*NOTES["in_every_event"].split(), *notes["data"].split()}
        for event, notes in NOTES["events"].items()
    }
