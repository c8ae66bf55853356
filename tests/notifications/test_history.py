from homeassistant.exceptions import ServiceValidationError
import pytest
from pytest_homeassistant_custom_component.common import async_capture_events
import voluptuous as vol

from tests.storage.test_store import fixture, stored
from tests.support.publisher import Publisher, rows_of, simulated
from tests.support.rig import DOMAIN, HOUR
from tests.venus.test_values import devices


async def get_readings(hass, **data):
    response = await hass.services.async_call(
        DOMAIN, "get_readings", data, blocking=True, return_response=True
    )
    return response["readings"]


async def with_history(rig):
    battery = await stored(rig, readings=fixture("readings_v1"))
    await battery.start()
    return battery


async def test_the_action_returns_the_stored_readings(rig, hass):
    await with_history(rig)
    assert [each["delta_mv"] for each in await get_readings(hass)] == [166, 170, 174]
    (newest,) = await get_readings(hass, limit=1, pack=1)
    assert (newest["time"], newest["status"]) == ("2026-05-31T12:00:00+00:00", "red")
    assert await get_readings(hass, pack=2) == []


@pytest.mark.parametrize(
    ("data", "error"),
    [({"limit": 0}, vol.Invalid), ({"config_entry_id": "x"}, ServiceValidationError)],
)
async def test_the_action_refuses_bad_input(rig, hass, data, error):
    await with_history(rig)
    with pytest.raises(error):
        await get_readings(hass, **data)


async def test_cleared_readings_stay_gone(rig, hass):
    battery = await rig.charging(taper=False)
    await battery.until_readings(1)
    assert battery.notifications
    await hass.services.async_call(DOMAIN, "clear_readings", {}, blocking=True)
    for key in ("cell_delta", "excess_charge", "balancing_time_left"):
        assert battery.state(key) == "unknown"
    assert not battery.notifications
    await battery.crash()
    await battery.start()
    assert await get_readings(hass) == []


async def test_a_restarted_trend_keeps_the_readings(rig, hass):
    battery = await with_history(rig)
    assert battery.state("delta_trend") == "rising"
    data = {"trend_only": True}
    await hass.services.async_call(DOMAIN, "clear_readings", data, blocking=True)
    await battery.crash()
    await battery.start()
    assert (battery.state("delta_trend"), battery.state("cell_delta")) == (
        "unknown",
        "174",
    )
    battery.venus.sun_w = 2500
    await battery.until_readings(4)
    assert battery.attributes("delta_avg_4w")["readings"] == 1
    assert list(battery.notifications) == ["Cell imbalance - Venus"]


async def test_an_event_fires_for_each_reading(rig, hass):
    events = async_capture_events(hass, "marstek_balance_reading")
    battery = await rig.charging("d", packs=2, taper=False)
    await battery.until_readings(2)
    await battery.restart()
    source = {
        "config_entry_id": battery.entry.entry_id,
        "device_id": devices(battery)["Venus"].id,
        "name": "Venus",
    }
    readings = await get_readings(hass)
    for event, reading in zip(events, readings, strict=True):
        assert event.data.items() >= (source | reading).items()
    assert [event.data["alerts"] for event in events] == [["imbalance"], []]


async def test_a_discharge_under_way_does_not_bring_cleared_evidence_back(rig, hass):
    venus, publisher = simulated(imbalance=8), Publisher(hass)
    rows = rows_of(venus, 1800, 30, sun_w=1500)
    rows += rows_of(venus, 3 * HOUR, 30, house_w=1800)
    battery = await publisher.watch(rows[0], capacity_ah=100)
    await publisher.play(rows)
    await battery.action("clear_readings")
    await publisher.play(rows_of(venus, 1800, 30, sun_w=1500))
    assert (battery.state("imbalance"), battery.readings) == ("unknown", [])


async def test_the_end_of_a_run_does_not_bring_a_cleared_reading_back(rig):
    battery = await rig.battery(soc=99, imbalance=1)
    await battery.switch("active_balance", True)
    await battery.until_phase("discharge")
    await battery.action("clear_readings")
    await battery.switch("active_balance", False)
    assert (battery.state("cell_delta"), battery.readings) == ("unknown", [])
