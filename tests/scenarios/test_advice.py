"""The advice, the imbalance and the usable energy, as the owner sees them."""

import asyncio
from datetime import timedelta

import pytest
from pytest_homeassistant_custom_component.common import async_capture_events

from simulator import OTHER_MAKES, Scatter
from tests.notifications.test_alerts import DEGRADED, IMBALANCE
from tests.support.rig import DOMAIN, HOUR, MINUTE, until

from .test_verdict import cycle

REAL = {"curve": OTHER_MAKES["late_step"], "scatter": Scatter(), "taper": False}


def advice(battery, attribute=None):
    return (
        battery.attributes("advice")[attribute]
        if attribute
        else battery.state("advice")
    )


async def test_a_healthy_pack_is_cleared_by_one_cycle_and_never_called_degraded(rig):
    battery = await rig.charging("d", imbalance=1.5, **REAL)
    assert (advice(battery), advice(battery, "needs")) == ("learning", "full_charge")
    await battery.until_readings(1)
    assert advice(battery, "needs") == "deeper_discharge"
    assert battery.state("imbalance") == battery.state("usable_energy") == "unknown"
    assert battery.notifications[IMBALANCE].startswith(advice(battery, "message"))
    battery.dismiss_notifications()
    await cycle(battery, 2)
    assert battery.writes == []
    await battery.restart()
    assert (advice(battery), battery.state("cell_verdict")) == (
        "nothing_to_do",
        "balanced",
    )
    shown = battery.attributes("imbalance")
    assert shown["low"] <= 1.5 <= shown["high"] < 3
    assert battery.notifications == {}
    await battery.switch("active_balance", True)
    await asyncio.sleep(MINUTE)
    assert (
        "gains no energy" in battery.notifications["Active balancing started - Venus"]
    )


async def test_a_costly_pack_is_told_to_balance_whatever_its_band(rig, hass):
    events = async_capture_events(hass, f"{DOMAIN}_advice")
    options = {"bands": "factory_tolerance"}
    battery = await rig.charging("d", imbalance=10, options=options, **REAL)
    await battery.until_readings(1)
    await cycle(battery, 2)
    assert (advice(battery), battery.state("cell_verdict")) == (
        "balance",
        "out_of_balance",
    )
    assert battery.number("imbalance") == pytest.approx(battery.pack.imbalance, abs=1.5)
    assert "automatic balancing" in battery.notifications[IMBALANCE]
    assert DEGRADED not in battery.notifications
    assert [event.data["advice"] for event in events] == ["balance"]
    hours = battery.number("imbalance") * 500 / (50 * 0.3)
    assert battery.number("balancing_time_left") == pytest.approx(hours, rel=0.01)
    assert not battery.attributes("balancing_time_left")["lower_bound"]
    assert f"{advice(battery, 'days')} days" in advice(battery, "message")
    before = battery.number("imbalance")
    await battery.call("select", "select_option", "balance_strategy", option="fast")
    await battery.switch("active_balance", True)
    # The first percent of the job can be less than the imbalance's last digit.
    await until(lambda: (battery.run["expected_progress"] or 0) > 1, 4 * HOUR, every=60)
    shown = battery.attributes("imbalance")
    assert shown["expected"] < battery.number("imbalance") == before
    assert battery.run["progress"] == 0
    assert "We expect" in advice(battery, "message")
    assert "let the balancing go on" in advice(battery, "message")


async def test_a_weak_cell_is_told_in_the_owners_language(rig, hass):
    hass.config.language = "de"
    battery = await rig.battery("d", soc=40, imbalance=0.5)
    weak = battery.pack.cells[6]
    weak.capacity_ah, weak.charge_ah = 46, 16.2
    await cycle(battery, 1)
    assert (advice(battery), advice(battery, "cell")) == ("ask_dealer", 7)
    assert advice(battery, "message").startswith("Zelle 7 ")
    assert advice(battery, "message") in "".join(battery.notifications.values())


@pytest.mark.parametrize("recharged", [False, True])
async def test_usable_energy_is_what_came_out_from_full_to_empty(rig, recharged):
    battery = await rig.charging("d", taper=False)
    await battery.until_readings(1)
    if recharged:
        await battery.use(30)
        await until(lambda: battery.pack.true_soc > 90, HOUR, every=10)
        await battery.restart()
    before_wh = battery.venus.stats.ac_out_wh
    soc = battery.pack.reported_soc
    battery.venus.sun_w, battery.venus.house_w = 0, 1200
    await until(lambda: battery.state("usable_energy") != "unknown", 3 * HOUR, every=60)
    await asyncio.sleep(10 * MINUTE)
    delivered_wh = (battery.venus.stats.ac_out_wh - before_wh) * 88 / (soc - 12)
    assert battery.number("usable_energy") == pytest.approx(
        delivered_wh / 1000, rel=0.03
    )


async def test_a_fault_and_an_overdue_full_charge_are_advised_on(rig, clock):
    battery = await rig.battery(soc=60)
    clock.wall_offset = timedelta(days=14, hours=1)
    await until(lambda: advice(battery) == "full_charge_due", MINUTE)
    assert "14 days" in advice(battery, "message")
    battery.venus.faults.bms_silent = True
    await until(lambda: advice(battery) == "check_battery", HOUR, every=30)
    assert "BMS" in advice(battery, "message")


async def test_a_faded_pack_is_worn_and_its_state_of_health_outlasts_a_restart(rig):
    battery = await rig.charging("d", imbalance=0.3, fade=28, **REAL)
    await battery.until_readings(1)
    battery.venus.sun_w, battery.venus.house_w = 0, 1000
    await until(lambda: battery.pack.true_soc < 15, 4 * HOUR, every=30)
    battery.venus.house_w = 0
    await asyncio.sleep(5 * MINUTE)
    await battery.restart()
    shown = battery.attributes("state_of_health")
    assert shown["low"] <= battery.pack.state_of_health <= shown["high"]
    assert len(shown["history_ah"]) == 1 and shown["loss_per_year"] is None
    assert (advice(battery), advice(battery, "cause")) == ("worn", None)
    assert "warranty" in advice(battery, "message")
