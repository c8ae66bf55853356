"""What a new owner sees: set-up, the device page, the options, and no surprises."""

import asyncio

from homeassistant.components.energy.data import async_get_manager
from homeassistant.helpers import device_registry as dr, entity_registry as er
import pytest
from pytest_homeassistant_custom_component.common import async_capture_events

from tests.support.rig import DOMAIN, MINUTE, Battery, until

STARTED = "Active balancing started - Venus"


async def last_step(rig, venus):
    server, flows = await rig.serve(venus), rig.hass.config_entries.flow
    flow = await flows.async_init(DOMAIN, context={"source": "user"})
    await flows.async_configure(flow["flow_id"], {"next_step_id": "network"})
    address = {"host": "127.0.0.1", "port": server.port}
    return server, await flows.async_configure(flow["flow_id"], address)


@pytest.mark.parametrize("care", ["taper", "watch"])
async def test_the_owner_chooses_between_the_taper_and_watching(rig, hass, care):
    server, form = await last_step(rig, venus := rig.venus(soc=98.5))
    answer = {"name": "Venus", "care": care}
    done = await hass.config_entries.flow.async_configure(form["flow_id"], answer)
    assert (done["description"], done["description_placeholders"]) == (
        care,
        {"page": "/marstek-balance"},
    )
    battery = Battery(hass, venus, server, done["result"])
    venus.sun_w = 2500
    await battery.until_readings(1)
    assert bool(battery.writes) == (care == "taper")
    await battery.switch("charge_taper", True)
    await battery.restart()
    assert battery.state("charge_taper", "switch") == "on"


@pytest.mark.parametrize(
    ("sensors", "proposed"),
    [
        (["sensor.l1"], "sensor.l1"),
        (["sensor.l1", "sensor.l2"], None),
        (["sensor.gone"], None),
    ],
)
async def test_the_energy_dashboards_grid_sensor_is_proposed(
    rig, hass, sensors, proposed
):
    hass.config.components.add("energy")
    for phase in ("sensor.l1", "sensor.l2"):
        hass.states.async_set(phase, 100, {"device_class": "power"})
    sources = [{"type": "grid", "stat_rate": each} for each in sensors]
    (await async_get_manager(hass)).data = {
        "energy_sources": [*sources, {"type": "solar", "stat_rate": "sensor.sun"}]
    }
    _, form = await last_step(rig, rig.venus())
    (field,) = (key for key in form["data_schema"].schema if key == "grid_power_entity")
    assert field.description == {"suggested_value": proposed}


async def test_the_device_leads_with_few_entities_and_links_to_the_page(rig, hass):
    await rig.battery()
    entities = er.async_get(hass).entities.values()
    leading = [each for each in entities if not (each.entity_category or each.disabled)]
    (advice,) = (each for each in leading if each.translation_key == "advice")
    assert len([each for each in leading if each.device_id == advice.device_id]) == 12
    device = dr.async_get(hass).async_get(advice.device_id)
    assert device.configuration_url == "homeassistant://marstek-balance"


async def test_the_options_open_on_a_handful_and_keep_the_rest(rig, hass):
    battery = await rig.battery(options={"max_soc": 80})
    flows = hass.config_entries.options

    async def walk(*steps):
        result = await flows.async_init(battery.entry.entry_id)
        for step in steps:
            result = await flows.async_configure(
                result["flow_id"], {"next_step_id": step}
            )
        return result

    assert (await walk())["menu_options"] == ["main", "advanced"]
    assert len((await walk("main"))["data_schema"].schema) == 5
    await battery.set_options("main", schedule="weekday")
    assert battery.entry.options.items() >= {("max_soc", 80), ("schedule", "weekday")}
    limits = await walk("advanced", "limits")
    assert limits["errors"] == {"max_soc": "max_soc_not_enforced"}
    await flows.async_configure(limits["flow_id"], {"enforce_limits": True})
    assert (await walk("limits"))["errors"] == {}


async def test_a_run_names_its_power_and_the_sum_with_another_battery(rig):
    first = await rig.battery()
    second = await rig.battery(options={"max_charge_power": 1800})
    await first.switch("active_balance", True)
    await until(lambda: STARTED in first.notifications, MINUTE)
    await second.switch("active_balance", True)
    await until(lambda: f"{STARTED} 2" in first.notifications, MINUTE)
    alone, together = (
        first.notifications[title] for title in (STARTED, f"{STARTED} 2")
    )
    assert "**2500 W**" in alone and "together" not in alone
    assert "**1800 W**" in together and "**4300 W**" in together
    for battery, message in ((first, alone), (second, together)):
        device_id = (
            er.async_get(rig.hass).async_get(battery.entity_id("advice")).device_id
        )
        assert message.endswith(f"(/marstek-balance?device={device_id})")


async def test_a_full_battery_says_so_and_is_not_called_uncharged(rig):
    battery = await rig.battery(soc=100)
    await battery.action("full_charge")
    assert list(battery.notifications) == ["Already full - Venus"]
    await until(lambda: battery.full_charge_ending == "full", 5 * MINUTE)
    battery.venus.house_w = 1000
    await asyncio.sleep(20 * MINUTE)
    assert (
        battery.reason
        == battery.attributes("balance_status")["reason"]
        == "already_full"
    )
    assert battery.notifications == {}


async def test_tapers_readings_and_runs_are_in_the_logbook(rig, hass):
    lines = async_capture_events(hass, "logbook_entry")
    battery = await rig.charging(soc=99)
    await battery.until_readings(1)
    await battery.switch("active_balance", True)
    await asyncio.sleep(10)
    await battery.switch("active_balance", False)
    assert [line.data["message"] for line in lines] == [
        f"Reading: the cells are {battery.readings[0].delta_mv} mV apart",
        "Charge taper ended: The reading was taken",
        "Active balancing started",
        "Active balancing ended: Switched off",
    ]
    assert {line.data["entity_id"] for line in lines} == {
        "sensor.venus_integration_status"
    }
