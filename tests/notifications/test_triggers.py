"""The triggers, and who may command a battery."""

import asyncio

from homeassistant.core import Context
from homeassistant.exceptions import Unauthorized, UnknownUser
from homeassistant.helpers import (
    area_registry as ar,
    device_registry as dr,
    entity_registry as er,
)
from homeassistant.helpers.trigger import async_get_all_descriptions
from homeassistant.setup import async_setup_component
import pytest
from pytest_homeassistant_custom_component.common import async_mock_service

from tests.support.rig import DOMAIN, MINUTE, until

from .test_attention import BROKEN_WIRE

TRIGGERS = ("needs_attention", "advice_changed", "reading_taken", "run_ended")


@pytest.mark.parametrize("by", ["device_id", "entity_id", "area_id"])
async def test_each_trigger_fires_for_the_battery_in_its_target(rig, hass, by):
    battery, other = [await rig.charging(taper=False, soc=99) for _ in range(2)]
    devices, area = dr.async_get(hass), ar.async_get(hass).async_create("Cellar")
    device = dr.async_entries_for_config_entry(devices, battery.entry.entry_id)[0]
    devices.async_update_device(device.id, area_id=area.id)
    named = {"device_id": device.id, "entity_id": battery.entity_id("advice")}
    target = {by: named.get(by, area.id)}
    calls = async_mock_service(hass, "test", "note")
    data = {key: f"{{{{ trigger.{key} }}}}" for key in ("id", "name", "message")}
    automation = {
        "mode": "parallel",
        "triggers": [
            {"trigger": f"{DOMAIN}.{key}", "id": key, "target": target}
            for key in TRIGGERS
        ],
        "actions": {"action": "test.note", "data": data},
    }
    assert await async_setup_component(hass, "automation", {"automation": automation})
    await battery.until_readings(1)
    for each in (battery, other):
        await each.switch("active_balance", True)
        await each.switch("active_balance", False)
        each.venus.faults.register_overrides = BROKEN_WIRE
    await until(lambda: other.state("advice") == "check_battery", 5 * MINUTE)
    await asyncio.sleep(MINUTE)
    assert sorted(call.data["id"] for call in calls) == sorted(TRIGGERS)
    assert {call.data["name"] for call in calls} == {"Venus"}
    assert calls[-1].data["message"] == battery.attributes("advice")["message"]
    described = await async_get_all_descriptions(hass)
    assert all(described[f"{DOMAIN}.{key}"]["target"] for key in TRIGGERS)


COMMANDS = {
    "full_charge": {},
    "stop_full_charge": {},
    "set_power": {"power": 500, "duration": 60},
    "release": {},
    "clear_readings": {},
}


async def test_a_read_only_user_can_read_and_command_nothing(
    rig, hass, hass_read_only_user, hass_admin_user
):
    battery = await rig.battery()

    async def call(user_id, action, data, domain=DOMAIN, **more):
        context = Context(user_id=user_id)
        return await hass.services.async_call(
            domain, action, data, True, context, **more
        )

    reader = hass_read_only_user.id
    actions = set(hass.services.async_services_for_domain(DOMAIN))
    assert actions == {*COMMANDS, "get_readings"}
    for action, data in COMMANDS.items():
        with pytest.raises(Unauthorized):
            await call(reader, action, data)
        with pytest.raises(UnknownUser):
            await call("nobody", action, data)
    switch = {"entity_id": battery.entity_id("active_balance", "switch")}
    with pytest.raises(Unauthorized):
        await call(reader, "turn_on", switch, "switch")
    assert await call(reader, "get_readings", {}, return_response=True) == {
        "readings": []
    }
    await asyncio.sleep(MINUTE)
    assert battery.writes == []
    await call(hass_admin_user.id, "set_power", COMMANDS["set_power"])
    await until(lambda: battery.venus.remote, MINUTE)


async def test_disabled_entities_give_a_read_only_user_no_command(
    rig, hass, hass_read_only_user
):
    battery, registry = await rig.battery(), er.async_get(hass)
    for entity_id in list(registry.entities):
        registry.async_update_entity(
            entity_id, disabled_by=er.RegistryEntryDisabler.USER
        )
    await asyncio.sleep(MINUTE)
    context = Context(user_id=hass_read_only_user.id)
    with pytest.raises(Unauthorized):
        await hass.services.async_call(DOMAIN, "full_charge", {}, True, context)
    assert battery.writes == []
