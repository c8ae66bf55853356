import asyncio
from pathlib import Path
import shutil

from homeassistant.helpers import device_registry as dr
from homeassistant.setup import async_setup_component
import pytest
from pytest_homeassistant_custom_component.common import (
    MockConfigEntry,
    async_mock_service,
)

from tests.support.rig import MINUTE, until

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
