import asyncio
import json
from pathlib import Path
import shutil

from homeassistant.core import CoreState
from homeassistant.helpers import device_registry as dr
from homeassistant.setup import async_setup_component
import pytest
from pytest_homeassistant_custom_component.common import (
    MockConfigEntry,
    async_mock_service,
)

from tests.storage.test_store import fixture
from tests.support.rig import DAY, MINUTE, until

BLUEPRINTS = Path(__file__).parents[2] / "blueprints"


async def phone_for(battery, **inputs):
    """Use the blueprint, and return the calls that reach the phone."""
    hass = battery.hass
    shutil.copytree(BLUEPRINTS, hass.config.path("blueprints"))
    (app := MockConfigEntry(domain="mobile_app")).add_to_hass(hass)
    phone = dr.async_get(hass).async_get_or_create(
        config_entry_id=app.entry_id, identifiers={("mobile_app", "1")}, name="My Phone"
    )
    inputs |= {"battery": battery.entry.entry_id, "phone": phone.id}
    blueprint = {"path": "marstek_balance/notify_phone.yaml", "input": inputs}
    config = {"automation": {"use_blueprint": blueprint}}
    assert await async_setup_component(hass, "automation", config)
    return async_mock_service(hass, "notify", "mobile_app_my_phone")


async def with_a_weak_cell(rig, **options):
    """Return a battery, not yet started, whose owner has yet to be told."""
    venus = rig.venus()
    battery = rig.entry(venus, await rig.serve(venus), options=options)
    memory = json.loads(fixture("memory_v1_with_sweeps"))
    memory["data"].pop("advised", None)
    battery.file().parent.mkdir(exist_ok=True)
    battery.file().write_text(json.dumps(memory))
    return battery


@pytest.mark.parametrize(
    ("only_alerts", "imbalance", "titles"),
    [
        (True, 1.5, ["Cell imbalance - {{ 1 + 1 }}"]),
        (True, 0.1, []),
        (False, 0.1, ["Cell reading - {{ 1 + 1 }}"]),
        ("false", 0.1, ["Cell reading - {{ 1 + 1 }}"]),
    ],
)
async def test_a_reading_reaches_the_phone(rig, hass, only_alerts, imbalance, titles):
    battery = await rig.charging(taper=False, imbalance=imbalance, title="{{ 1 + 1 }}")
    other = await rig.charging(taper=False)
    sent = await phone_for(battery, only_alerts=only_alerts)
    await battery.until_readings(1)
    await other.until_readings(1)
    assert [call.data["title"] for call in sent] == titles
    for call in sent:
        assert f"were {battery.readings[0].delta_mv} mV apart" in call.data["message"]
    battery.venus.faults.register_overrides = {34008: 1 << 14}
    await until(lambda: len(sent) > len(titles), 5 * MINUTE)
    await asyncio.sleep(MINUTE)
    assert [call.data["title"] for call in sent] == [
        *titles,
        "Battery fault - {{ 1 + 1 }}",
    ]


async def test_by_default_the_phone_gets_only_what_needs_the_owner(rig, hass):
    battery = await rig.charging(taper=False, imbalance=1.5)
    sent = await phone_for(battery)
    await battery.until_readings(1)
    assert (battery.state("balance_status"), sent) == ("orange", [])
    battery.venus.faults.register_overrides = {34008: 1 << 14}
    await until(lambda: sent, 5 * MINUTE)
    await battery.restart()
    await asyncio.sleep(10 * MINUTE)
    (call,) = sent
    assert call.data["message"] == battery.attributes("advice")["message"]
    assert call.data["data"]["url"].startswith("/marstek-balance?device=")


async def test_what_is_found_while_home_assistant_starts_reaches_the_phone(
    rig, hass, clock
):
    battery = await rig.battery()
    await battery.server.set_reachable(False)
    await battery.until_status("unreachable")
    await battery.unload()
    clock.skip(DAY)
    hass.set_state(CoreState.not_running)
    sent = await phone_for(battery)
    await battery.start()
    await asyncio.sleep(MINUTE)
    assert battery.state("needs_attention", "binary_sensor") == "on"
    await hass.async_start()
    await asyncio.sleep(MINUTE)
    assert [call.data["title"] for call in sent] == ["Battery needs attention - Venus"]


@pytest.mark.parametrize("alerts", ["when_it_matters", "by_band"])
@pytest.mark.parametrize("only_alerts", ["attention", "true", "false"])
async def test_a_bad_cell_reaches_the_phone_once_with_any_choice(
    rig, only_alerts, alerts
):
    battery = await with_a_weak_cell(rig, alerts=alerts)
    sent = await phone_for(battery, only_alerts=only_alerts)
    await battery.start()
    await asyncio.sleep(MINUTE)
    messages = [call.data["message"] for call in sent]
    assert messages == [battery.attributes("advice")["message"]]


async def test_each_new_fault_rings_and_a_known_bad_cell_does_not_ring_again(rig):
    battery = await with_a_weak_cell(rig)
    await battery.start()
    await asyncio.sleep(MINUTE)
    sent = await phone_for(battery)
    sensor, wire = 1 << 9, 1 << 14
    for flags, rings in ((sensor, 1), (sensor | wire, 2), (wire, 2)):
        battery.venus.faults.register_overrides = {34008: flags}
        await asyncio.sleep(8 * MINUTE)
        assert len(sent) == rings
        shown = battery.notifications["Battery fault - Venus"]
        assert ("sensor" in shown) == bool(flags & sensor)
    assert "wire" in sent[1].data["message"]
    battery.venus.faults.register_overrides = {}
    await until(lambda: battery.state("advice") == "ask_dealer", 8 * MINUTE)
    await asyncio.sleep(MINUTE)
    assert len(sent) == 2
