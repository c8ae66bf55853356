"""An option's error stands at its field, and a power keeps to the model."""

import asyncio

from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers.service import async_get_all_descriptions
import pytest

from custom_components.marstek_balance.lib.settings import MAIN, PAGES, POWERS
from tests.entity_source.test_flow import suggested
from tests.support.publisher import Publisher, Row
from tests.support.rig import DOMAIN, HOUR, MINUTE

GRID = {"policy": "sun", "grid_power_entity": "sensor.grid"}


def shown(form):
    return form["data_schema"]({}) | suggested(form)


@pytest.mark.parametrize(
    ("page", "typed", "field"),
    [
        ("main", {"policy": "charging_or_idle", "schedule": "weekday"}, "policy"),
        ("balancing", {"policy": "sun", "hours_per_day": 3}, "policy"),
        ("balancing", {"stop_mv": 200}, "stop_mv"),
        ("estimates", {"plan_start_mv": 5}, "plan_start_mv"),
        ("limits", {"charge_soc_curve": "full", "max_soc": 90}, "charge_soc_curve"),
        ("gateway", {"gateway_host": "here", "gateway_port": 5020}, "gateway_host"),
        ("gateway", {"gateway_clients": "all"}, "gateway_clients"),
        ("inverter", {"max_discharge_current": 60}, "max_charge_current"),
        ("inverter", {"float_voltage": 9.0}, "float_voltage"),
        (
            "inverter",
            {"absorption_voltage": 3.4, "float_voltage": 3.42},
            "float_voltage",
        ),
    ],
)
async def test_a_wrong_option_is_named_and_kept(rig, hass, page, typed, field):
    if page == "inverter":
        battery = await Publisher(hass).watch(Row(0, 0, (3300,) * 16))
    else:
        battery = await rig.battery()
    form = await battery.set_options(page, **typed)
    assert (list(form["errors"]), battery.entry.options) == ([field], {})
    assert shown(form).items() >= typed.items()


@pytest.mark.parametrize("page", ["main", "general"])
async def test_emptying_a_sensor_that_is_needed_is_named_there(rig, page):
    form = await (await rig.battery(options=GRID)).set_options(page)
    assert form["errors"] == {"grid_power_entity": "policy_needs_grid_sensor"}


async def test_a_fault_on_another_page_blocks_nothing(rig):
    battery = await rig.battery(options={"policy": "sun"})
    await battery.set_options("full_charge", hold_hours=2)
    assert battery.entry.options["hold_hours"] == 2


@pytest.mark.parametrize("stored", [{}, dict.fromkeys(POWERS, 2500)])
@pytest.mark.parametrize(("model", "most_w"), [("a", 1500), ("d", 2500)])
async def test_no_option_offers_more_than_a_model_takes(
    rig, hass, model, most_w, stored
):
    battery = await rig.battery(model, options=stored)
    flows, found = hass.config_entries.options, set()
    for page in (MAIN, *PAGES):
        flow = await flows.async_init(battery.entry.entry_id)
        form = await flows.async_configure(flow["flow_id"], {"next_step_id": page})
        for key, field in form["data_schema"].schema.items():
            box = getattr(field, "validators", [field])[0].config
            if box.get("unit_of_measurement") == "W":
                assert key.default() <= box["max"] == most_w
                found.add(str(key))
        assert (await flows.async_configure(flow["flow_id"], {}))["data"]
    assert found == set(POWERS)


async def test_no_action_takes_more_than_a_venus_a_does(rig, hass):
    battery = await rig.battery("a", soc=50, options={"max_charge_power": 2500})
    for action, data in (
        ("full_charge", {"power": 1501}),
        ("set_power", {"power": -2500, "duration": HOUR}),
    ):
        with pytest.raises(ServiceValidationError, match="at most 1500 W"):
            await battery.action(action, **data)
    assert battery.writes == []
    assert "2500" not in str((await async_get_all_descriptions(hass))[DOMAIN])
    await battery.switch("active_balance", True)
    await asyncio.sleep(MINUTE)
    assert 1200 < battery.venus.setpoint_w <= 1500
