"""Bad news is kept and told once, and nothing else needs the owner."""

import asyncio
from datetime import timedelta

from homeassistant.components import persistent_notification
from homeassistant.helpers import device_registry as dr, issue_registry as ir
import pytest
from pytest_homeassistant_custom_component.common import async_capture_events

from tests.support.rig import DAY, DOMAIN, HOUR, MINUTE, until

BROKEN_WIRE = {34008: 1 << 14}
FAULT, UNREACHABLE = "Battery fault - Venus", "Battery out of reach - Venus"


def attention(battery):
    shown = battery.attributes("needs_attention", "binary_sensor")
    return battery.state("needs_attention", "binary_sensor"), shown["reason"]


async def restart_home_assistant(battery):
    """Restart, and lose the notifications as Home Assistant does."""
    await battery.run_shutdown_jobs()
    await battery.unload()
    persistent_notification.async_dismiss_all(battery.hass)
    battery.hass.data.pop(f"{DOMAIN}_notifications", None)
    await battery.start()
    await asyncio.sleep(30)


async def test_a_fault_outlasts_switching_the_battery_off_and_a_restart(rig, hass):
    events = async_capture_events(hass, f"{DOMAIN}_needs_attention")
    battery = await rig.battery()
    assert attention(battery) == ("off", None)
    battery.venus.faults.register_overrides = BROKEN_WIRE
    await until(lambda: battery.state("advice") == "check_battery", 5 * MINUTE)
    await battery.server.set_reachable(False)
    await restart_home_assistant(battery)
    await asyncio.sleep(HOUR)
    assert attention(battery) == ("on", "check_battery")
    assert "wire" in battery.attributes("advice")["message"]
    assert "wire" in battery.notifications[FAULT]

    battery.venus.faults.register_overrides = {}
    # Neither a short look nor a BMS that shows nothing clears it.
    for reachable, silent, minutes in (
        (True, False, 3),
        (False, False, 9),
        (True, True, 9),
    ):
        battery.venus.faults.bms_silent = silent
        await battery.server.set_reachable(reachable)
        await asyncio.sleep(minutes * MINUTE)
        assert battery.state("advice") == "check_battery"
    battery.venus.faults.bms_silent = False
    await until(lambda: attention(battery) == ("off", None), 7 * MINUTE)
    assert FAULT not in battery.notifications
    assert [event.data["reason"] for event in events] == ["check_battery"]


async def test_a_day_out_of_reach_is_told_and_withdrawn_on_return(rig, hass, clock):
    events = async_capture_events(hass, f"{DOMAIN}_needs_attention")
    battery = await rig.battery()
    await battery.server.set_reachable(False)
    await battery.until_status("unreachable")
    clock.wall_offset = timedelta(hours=23.5)
    await restart_home_assistant(battery)
    await asyncio.sleep(20 * MINUTE)
    assert (attention(battery), battery.notifications) == (("off", None), {})
    await asyncio.sleep(15 * MINUTE)
    assert attention(battery) == ("on", "unreachable")
    await restart_home_assistant(battery)
    assert list(battery.notifications) == [UNREACHABLE]
    await battery.server.set_reachable(True)
    await until(lambda: attention(battery) == ("off", None), 2 * MINUTE)
    assert (battery.notifications, len(events)) == ({}, 1)


async def test_a_home_assistant_that_was_off_does_not_blame_the_battery(rig, clock):
    battery = await rig.battery()
    await battery.run_shutdown_jobs()
    await battery.unload()
    await battery.server.set_reachable(False)
    clock.skip(3 * DAY)
    await battery.start()
    await asyncio.sleep(10 * MINUTE)
    assert attention(battery) == ("off", None)


async def test_a_full_charge_that_is_due_is_told_once(rig, clock):
    battery = await rig.battery(soc=97)
    clock.wall_offset = timedelta(days=14, hours=1)
    await until(lambda: battery.state("advice") == "full_charge_due", MINUTE)
    (message,) = battery.notifications.values()
    assert message.startswith(battery.attributes("advice")["message"])
    await restart_home_assistant(battery)
    assert (battery.notifications, attention(battery)) == ({}, ("off", None))


async def test_a_drift_is_not_forgotten_with_the_link(rig):
    battery = await rig.charging(taper=False)
    await battery.until_readings(1)
    await battery.use(10)
    battery.venus.sun_w = 0
    battery.pack.reported_soc -= 12
    await until(lambda: battery.state("advice") == "full_charge_due", 3 * MINUTE)
    await battery.server.set_reachable(False)
    await battery.until_status("unreachable")
    assert battery.state("advice") == "full_charge_due"
    await battery.server.set_reachable(True)
    battery.venus.sun_w = 2500
    await battery.until_readings(2)
    assert "Full charge due - Venus" not in battery.notifications


async def test_a_g2_that_has_run_empty_raises_no_alarm_and_takes_a_charge(rig):
    battery = await rig.battery("e_v2", soc=12)
    battery.venus.faults.register_overrides = {36101: 1 << 3}
    await asyncio.sleep(35 * MINUTE)
    assert battery.state("problem", "binary_sensor") == "off"
    assert (battery.status, battery.notifications) == ("monitoring", {})
    await battery.action("full_charge")
    await until(lambda: battery.venus.ac_w > 900, MINUTE)


async def test_a_stop_out_of_reach_is_taken_at_once_and_rings_only_if_it_lasts(
    rig, hass
):
    events = async_capture_events(hass, f"{DOMAIN}_needs_attention")
    battery = await rig.balancing(soc=80)
    await until(lambda: battery.venus.remote, MINUTE)
    await battery.server.set_reachable(False)
    await battery.until_status("unreachable")
    await battery.switch("active_balance", False)
    assert (battery.state("active_balance", "switch"), battery.run) == ("off", None)
    assert battery.attributes("integration_status")["hand_back_pending"]
    await asyncio.sleep(12 * MINUTE)
    assert (attention(battery), events) == (("on", "hand_back_failed"), [])
    await until(lambda: events, 5 * MINUTE)
    await battery.server.set_reachable(True)
    await until(lambda: attention(battery) == ("off", None), 2 * MINUTE)
    assert not (battery.venus.remote or battery.run)


async def test_a_link_that_flickers_rings_no_sooner_than_one_that_stays_down(rig, hass):
    events = async_capture_events(hass, f"{DOMAIN}_needs_attention")
    battery = await rig.balancing(soc=60)
    await until(lambda: battery.venus.remote, MINUTE)
    await battery.server.set_reachable(False)
    await asyncio.sleep(400)
    memory = battery.entry.runtime_data.view.memory
    await battery.server.set_reachable(True)
    await until(lambda: memory.unreachable_since is None, MINUTE, every=0.01)
    await battery.server.set_reachable(False)
    await asyncio.sleep(7 * MINUTE)
    assert (battery.venus.remote, events) == (True, [])
    await until(lambda: events, 2 * MINUTE)


async def test_nobody_is_asked_to_fill_a_battery_that_has_a_fault(rig, clock):
    battery = await rig.battery()
    clock.wall_offset = timedelta(days=15)
    await until(lambda: battery.notifications, MINUTE)
    (due,) = battery.notifications
    for flags, title in ((BROKEN_WIRE, FAULT), ({}, due)):
        battery.venus.faults.register_overrides = flags
        await asyncio.sleep(7 * MINUTE)
        assert list(battery.notifications) == [title]


@pytest.mark.parametrize("where", ["device", "entry"])
async def test_a_renamed_battery_has_its_new_name_everywhere(rig, hass, where):
    battery = await rig.battery("d", soc=80)
    entry, devices = battery.entry, dr.async_get(hass)
    await battery.switch("active_balance", True)
    await until(lambda: battery.venus.remote, MINUTE)
    await battery.server.set_reachable(False)
    await until(lambda: battery.issues, 5 * MINUTE)
    device, pack = dr.async_entries_for_config_entry(devices, entry.entry_id)
    lines = async_capture_events(hass, "logbook_entry")
    if where == "device":
        devices.async_update_device(device.id, name_by_user="Cellar")
    else:
        hass.config_entries.async_update_entry(entry, title="Cellar")
    await asyncio.sleep(1)
    assert list(battery.notifications) == ["Active balancing started - Cellar"]
    (issue,) = ir.async_get(hass).issues.values()
    assert issue.translation_placeholders["name"] == "Cellar"
    device, pack = map(devices.async_get, (device.id, pack.id))
    assert (device.name_by_user or device.name, pack.name) == (
        "Cellar",
        "Cellar pack 1",
    )
    await entry.runtime_data.commands.async_set_balancing(False)
    assert list(battery.notifications) == ["Active balancing finished - Cellar"]
    assert [line.data["name"] for line in lines] == ["Cellar"]


async def test_the_joint_draw_counts_a_run_that_is_in_its_gentle_phase(rig):
    first = await rig.balancing("d", packs=2, soc=[99.5, 91])
    await first.until_phase("charge")
    second = await rig.battery(soc=50, options={"max_charge_power": 1000})
    await second.switch("active_balance", True)
    await asyncio.sleep(10)
    assert "**3200 W**" in second.notifications["Active balancing started - Venus 2"]
