"""A hand-back survives bad replies, bad files and the end of its config entry."""

import asyncio
import json

from homeassistant.config_entries import (
    SOURCE_IGNORE,
    ConfigEntryDisabler,
    ConfigEntryState,
)
from homeassistant.helpers import issue_registry as ir
import pytest
from pytest_homeassistant_custom_component.common import MockConfigEntry

from custom_components.marstek_balance.repairs import async_create_fix_flow
from tests.config.test_config_flow import answer, enter
from tests.config.test_reconfigure import connected
from tests.support.client import Client, with_gateway
from tests.support.rig import DAY, DOMAIN, HOUR, MINUTE, until

from .test_control import note_on_disk

RELEASE = (42000, 0x55BB)


async def requested(rig, model="e_v3", *, seconds=5 * MINUTE, **kwargs):
    battery = await rig.battery(model, **kwargs)
    await battery.action("set_power", power=800, duration=seconds)
    await asyncio.sleep(90)
    assert battery.venus.setpoint_w == 800
    return battery


async def fix(battery, key):
    """Confirm a repair issue, as the owner does in its dialog."""
    issues = ir.async_get(battery.hass).issues.values()
    (issue,) = (each for each in issues if each.translation_key == key)
    assert issue.is_fixable
    flow = await async_create_fix_flow(battery.hass, issue.issue_id, issue.data)
    flow.hass, flow.handler, flow.issue_id = battery.hass, issue.domain, issue.issue_id
    assert (await flow.async_step_init())["step_id"] == "confirm"
    result = await flow.async_step_confirm({})
    ir.async_delete_issue(battery.hass, issue.domain, issue.issue_id)
    await battery.hass.async_block_till_done()
    return result


@pytest.mark.parametrize("mode", ["manual", "ai"])
@pytest.mark.parametrize("replies", [1, 2, 3])
@pytest.mark.parametrize(
    ("asked", "given"), [(42020, 34005), (42000, 41100), (42010, 34003)]
)
async def test_a_crossed_reply_decides_nothing(rig, asked, given, replies, mode):
    battery = await requested(rig, mode=mode)
    battery.venus.faults.crossed_reads[asked] = [given] * replies
    await asyncio.sleep(MINUTE)
    assert not battery.venus.faults.crossed_reads[asked]
    assert (battery.venus.setpoint_w, battery.notifications) == (800, {})
    await asyncio.sleep(5 * MINUTE)
    assert (battery.venus.remote, battery.venus.user_mode) == (False, mode)
    assert not battery.issues


async def test_a_setpoint_that_only_seemed_anothers_is_still_handed_back(rig):
    battery = await requested(rig, seconds=HOUR)
    battery.venus.faults.register_overrides = {42020: 1234}
    await asyncio.sleep(40)
    assert (battery.status, battery.venus.setpoint_w) == ("other_controller", 800)
    battery.venus.faults.register_overrides = {}
    await until(lambda: not battery.venus.remote, 20)


async def test_another_controller_may_pass_through_0_w(rig):
    battery = await requested(rig, seconds=HOUR)
    battery.venus.write(42020, 1234)
    await asyncio.sleep(30)
    battery.venus.write(42010, 0)
    await asyncio.sleep(2 * MINUTE)
    assert (battery.venus.remote, note_on_disk(battery)) == (True, None)


@pytest.mark.parametrize("code", [3, 4, 6])
@pytest.mark.parametrize("refused", [RELEASE, 42000])
async def test_a_refused_release_leads_to_the_last_resort(rig, refused, code):
    battery = await requested(rig, mode="manual")
    battery.venus.faults.refuse_writes = {refused: code, (42010, 0): code}
    await battery.action("release")
    await until(lambda: not battery.venus.remote, 30)
    assert battery.venus.stats.refused_writes.count(RELEASE) == 3
    assert battery.venus.user_mode == "manual"


async def test_a_refused_power_is_not_followed_by_its_direction(rig):
    battery = await rig.battery()
    battery.venus.write(42020, 2500)
    battery.venus.faults.refuse_writes = {42020: 4}
    await battery.action("set_power", power=100, duration=HOUR)
    await asyncio.sleep(MINUTE)
    assert (battery.venus.remote, battery.venus.stats.ac_in_wh) == (False, 0)


@pytest.mark.parametrize("refused", [42000, 42020, 44000])
async def test_a_battery_that_is_busy_for_a_while_pauses_the_run(rig, refused):
    battery = await rig.battery("c", soc=50)
    battery.venus.write(44000, 900)
    battery.venus.faults.refuse_writes = {refused: 6}
    await battery.switch("active_balance", True)
    await battery.until_status("balancing_paused", 2 * MINUTE)
    await asyncio.sleep(20)
    assert not battery.venus.remote
    battery.venus.faults.refuse_writes = {}
    await until(lambda: battery.venus.ac_w > 2000, 5 * MINUTE)
    assert battery.run_ending is None


@pytest.mark.parametrize(
    ("refused", "ending"), [(42020, "control_lost"), (44000, "target_changed")]
)
async def test_writes_that_are_refused_for_good_end_the_run(rig, refused, ending):
    battery = await rig.battery("c", soc=50)
    battery.venus.write(44000, 900)
    battery.venus.faults.refuse_writes = {refused: 4}
    await battery.switch("active_balance", True)
    assert await until(lambda: battery.run_ending, HOUR, every=10) > 20 * MINUTE
    assert (battery.run_ending, battery.venus.remote) == (ending, False)


@pytest.mark.parametrize("answered_before", [False, True])
async def test_one_refused_read_does_not_hide_a_block_for_hours(rig, answered_before):
    venus = rig.venus()
    battery = rig.entry(venus, await rig.serve(venus))
    if answered_before:
        await battery.start()
    venus.faults.refuse_reads[44002] = [2]
    venus.write(44003, 600)
    if not answered_before:
        await battery.start()
    await asyncio.sleep(21 * MINUTE)
    assert battery.limit("discharge") == (600, "stored")


async def test_a_block_that_is_always_refused_is_left_alone(rig):
    battery = await rig.battery()
    battery.venus.faults.refuse_reads[44002] = [2] * 100
    await asyncio.sleep(3 * HOUR)
    assert (battery.venus.stats.refused, battery.status) == (3, "monitoring")


async def test_an_ignored_enable_is_tried_on_a_new_connection(rig):
    battery = await rig.battery()
    battery.venus.faults.deaf_until_reconnect = True
    await battery.switch("active_balance", True)
    await until(lambda: battery.venus.setpoint_w == 2500, 30)
    await asyncio.sleep(MINUTE)
    assert (battery.phase, battery.server.connections) == ("approach", 2)


@pytest.mark.parametrize("minutes", [15, 60])
async def test_an_owner_who_keeps_taking_the_battery_back_gets_it(rig, minutes):
    battery = await rig.balancing(soc=20, options={"max_charge_power": 500})
    for mode in ("ai", "self_consumption", "ai"):
        await asyncio.sleep(minutes * MINUTE)
        battery.venus.change_mode_in_app(mode)
    await asyncio.sleep(10 * MINUTE)
    assert (battery.venus.remote, battery.venus.user_mode) == (False, "ai")
    assert (battery.takes, battery.run_ending) == (3, "control_lost")
    assert "app" in battery.notifications["Active balancing finished - Venus"]


async def test_control_that_drops_with_the_network_is_not_the_owners_doing(rig):
    battery = await rig.balancing(soc=20, options={"max_charge_power": 800})
    for _ in range(4):
        await asyncio.sleep(30 * MINUTE)
        battery.server.drop_clients()
        battery.venus.drop_control()
    await asyncio.sleep(MINUTE)
    assert (battery.venus.setpoint_w, battery.run_ending) == (800, None)


@pytest.mark.parametrize("framing", ["tcp", "rtu"])
@pytest.mark.parametrize("fault", ["wedged", "stale", "current"])
async def test_a_shared_connection_that_is_stuck_is_made_anew(rig, framing, fault):
    venus = rig.venus("c")
    server = await rig.serve(venus, framing=framing)
    transport = "tcp" if framing == "tcp" else "rtu_over_tcp"
    battery = rig.entry(venus, server, transport=transport, shared_connection=True)
    await battery.start()
    await battery.action("set_power", power=800, duration=MINUTE)
    await asyncio.sleep(20)
    if fault == "wedged":
        server.faults.wedged = True
    else:
        server.faults.one_behind, server.faults.one_behind_id = True, fault
    await asyncio.sleep(3 * MINUTE)
    assert (venus.remote, battery.status) == (False, "monitoring")


async def test_a_deleted_entry_leaves_no_work_and_no_notification(rig, hass, clock):
    battery = await rig.balancing(soc=60)
    await battery.until_phase("approach")
    await hass.config_entries.async_remove(battery.entry.entry_id)
    assert battery.notifications == {}
    await asyncio.sleep(30)
    await battery.cut_off()
    clock.skip(30 * DAY)
    writes = battery.writes
    again = rig.entry(battery.venus, battery.server)
    await again.start()
    await asyncio.sleep(10 * MINUTE)
    assert (again.writes, again.phase, again.issues) == (writes, None, set())


@pytest.mark.parametrize("work", ["run", "full_charge"])
async def test_work_does_not_return_after_a_long_absence(rig, clock, work):
    battery = await rig.battery(soc=60)
    if work == "run":
        await battery.switch("active_balance", True)
    else:
        await battery.action("full_charge")
    await asyncio.sleep(MINUTE)
    await battery.unload()
    await asyncio.sleep(2 * MINUTE)
    clock.skip(2 * DAY)
    await battery.start()
    await asyncio.sleep(5 * MINUTE)
    assert (battery.takes, getattr(battery, f"{work}_ending")) == (1, "expired")


@pytest.mark.parametrize("how", ["disabled", "deleted"])
async def test_a_debt_outlives_its_entry_and_a_restart(rig, hass, how):
    battery = await requested(rig, seconds=HOUR, mode="ai")
    await battery.server.set_reachable(False)
    entries, entry_id = hass.config_entries, battery.entry.entry_id
    if how == "disabled":
        await entries.async_set_disabled_by(entry_id, ConfigEntryDisabler.USER)
    else:
        await entries.async_remove(entry_id)
    assert battery.issues == {"hand_back_failed"}
    await battery.cut_off()
    await battery.server.set_reachable(True)
    await asyncio.sleep(5 * MINUTE)
    assert battery.venus.remote
    await rig.battery(title="Other")
    await asyncio.sleep(2 * MINUTE)
    assert (battery.venus.remote, battery.venus.user_mode) == (False, "ai")
    assert (battery.issues, battery.file(".owed").exists()) == (
        set(),
        how == "disabled",
    )


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize("model", ["e_v3", "c"])
async def test_a_new_entry_pays_what_a_once_watched_one_owes(rig, hass, model, restart):
    venus = rig.venus(model, soc=60, mode="ai")
    if model == "c":
        venus.write(44000, 900)
    battery = await connected(rig, venus)
    await battery.switch("active_balance", True)
    await until(lambda: venus.setpoint_w == 2500, MINUTE)
    await battery.server.stop()
    await hass.config_entries.async_remove(battery.entry.entry_id)
    assert (venus.remote, battery.issues) == (True, {"hand_back_failed"})
    if restart:
        await battery.cut_off()
        await rig.battery(title="Other")
    flow = await enter(hass, host="127.0.0.1", port=(await rig.serve(venus)).port)
    await answer(hass, flow, care="watch")
    await asyncio.sleep(3 * MINUTE)
    assert (venus.remote, venus.user_mode, battery.issues) == (False, "ai", set())
    assert model != "c" or venus.read(44000) == [900]
    assert not [path for path in battery.disk() if battery.entry.unique_id in path.name]
    assert not [t for t in hass._background_tasks if "hand-back" in t.get_name()]


async def test_an_ignored_discovery_does_not_stop_a_hand_back(rig, hass):
    battery = await requested(rig, seconds=HOUR)
    await battery.server.set_reachable(False)
    await hass.config_entries.async_remove(battery.entry.entry_id)
    await battery.cut_off()
    MockConfigEntry(
        domain=DOMAIN, source=SOURCE_IGNORE, unique_id=battery.entry.unique_id
    ).add_to_hass(hass)
    await battery.server.set_reachable(True)
    await rig.battery(title="Other")
    await until(lambda: not battery.venus.remote, 2 * MINUTE)


@pytest.mark.parametrize("memory", ["newer", "unreadable", "newer_and_no_debts_file"])
async def test_a_store_that_cannot_be_opened_does_not_block_a_hand_back(rig, memory):
    battery = await requested(rig, seconds=HOUR)
    await battery.crash()
    owed = json.loads(battery.file(".owed").read_bytes())
    battery.file(".owed").write_text(json.dumps(owed | {"version": 99}))
    battery.file().write_text(json.dumps(owed | {"version": 99}))
    if memory == "unreadable":
        battery.file().unlink()
        battery.file().mkdir()
    elif memory != "newer":
        battery.file(".owed").unlink()
    await battery.start()
    await until(lambda: not battery.venus.remote, MINUTE)
    assert battery.entry.state is not ConfigEntryState.LOADED


@pytest.mark.parametrize("loads", [True, False])
async def test_without_any_note_the_owner_can_have_the_battery_freed(rig, loads):
    battery = await requested(rig, seconds=HOUR, mode="ai")
    await battery.crash()
    battery.file(".owed").write_text('{"version": 99, "data": {"later": 1}}')
    if not loads:
        battery.file().write_text('{"version": 99, "data": {}}')
    await battery.start()
    await asyncio.sleep(MINUTE)
    assert battery.venus.setpoint_w == 800
    await fix(battery, "holder_unknown")
    await asyncio.sleep(2 * MINUTE)
    assert (battery.venus.remote, battery.venus.user_mode) == (False, "ai")
    assert battery.issues == {"store_damaged"}


@pytest.mark.parametrize("damaged", [".owed", ""])
async def test_a_lost_note_is_remembered_until_the_battery_is_seen_free(rig, damaged):
    battery = await requested(rig, seconds=HOUR)
    await battery.crash()
    battery.file(".owed").unlink()
    battery.file(damaged).write_text('{"version": 1, "data": {"note": 7}}')
    await battery.server.set_reachable(False)
    await battery.start()
    await battery.restart()
    await asyncio.sleep(MINUTE)
    assert "holder_unknown" in battery.issues
    battery.venus.drop_control()
    await asyncio.sleep(5 * MINUTE)
    battery.venus.write(42000, 0x55AA)
    await battery.restart()
    await asyncio.sleep(MINUTE)
    assert not battery.issues


async def test_a_crash_in_a_run_and_then_a_downgrade_still_hands_back(rig):
    battery = await rig.balancing(soc=60, mode="ai")
    await until(lambda: battery.venus.setpoint_w == 2500, MINUTE)
    await battery.crash()
    for path in battery.disk():
        path.write_text(json.dumps(json.loads(path.read_bytes()) | {"version": 2}))
    memory = battery.file().read_bytes()
    await battery.start()
    await asyncio.sleep(2 * MINUTE)
    assert (battery.venus.remote, battery.venus.user_mode) == (False, "ai")
    assert battery.file().read_bytes() == memory


async def test_a_mode_chosen_while_the_entry_is_away_ends_the_stored_run(rig):
    battery = await rig.balancing(soc=60)
    await battery.until_phase("approach")
    await battery.crash()
    battery.venus.change_mode_in_app("manual")
    battery.file(".readings").write_text('{"version": 99, "data": {}}')
    await battery.start()
    await asyncio.sleep(3 * MINUTE)
    battery.file(".readings").unlink()
    await battery.reload()
    await asyncio.sleep(5 * MINUTE)
    assert (battery.takes, battery.run_ending) == (1, "mode_changed")


async def test_no_taper_takes_back_a_battery_whose_hand_back_found_another_mode(rig):
    battery = await rig.balancing()
    await battery.until_phase("charge")
    await battery.crash()
    battery.venus.manual_w = 200
    battery.venus.change_mode_in_app("manual")
    await battery.start()
    await asyncio.sleep(10 * MINUTE)
    assert (battery.takes, battery.run_ending) == (1, "mode_changed")


async def test_a_clients_deferred_work_mode_survives_a_crash(rig):
    battery = await with_gateway(rig)
    await battery.action("set_power", power=800, duration=HOUR)
    await asyncio.sleep(10)
    await (await Client.of(rig, battery)).write(43000, 0)
    await battery.crash()
    await battery.start()
    await asyncio.sleep(MINUTE)
    assert (battery.venus.remote, battery.venus.user_mode) == (False, "manual")
