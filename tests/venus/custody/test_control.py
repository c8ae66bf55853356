import asyncio
import json
from unittest.mock import patch

from homeassistant.util.file import WriteError
import pytest

from simulator import Firmware
from tests.support.rig import HOUR, MINUTE, MODELS, until

DISK_FULL = patch(
    "homeassistant.helpers.storage.write_utf8_file_atomic", side_effect=WriteError
)


def note_on_disk(battery):
    return json.loads(battery.file(".owed").read_text())["data"]["note"]


@pytest.mark.parametrize("model", MODELS)
async def test_watching_writes_nothing(rig, hass, model):
    battery = await rig.battery(model, sun_w=800)
    await asyncio.sleep(5 * MINUTE)
    await battery.reload()
    await battery.restart()
    await battery.crash()
    await battery.start()
    await battery.switch("charge_taper", False)
    await battery.switch("charge_taper", True)
    await asyncio.sleep(5 * MINUTE)
    await hass.config_entries.async_remove(battery.entry.entry_id)
    await asyncio.sleep(2 * MINUTE)
    assert battery.writes == []
    assert battery.server.clients == 0
    assert battery.disk() == {}


async def test_note_is_on_disk_before_the_first_write(rig):
    battery = await rig.charging()
    notes = []
    battery.venus.on_write = lambda _: notes.append(note_on_disk(battery))
    await battery.until_status("tapering")
    assert notes[0]["work_mode"] == 1


async def test_no_control_without_a_disk_to_note_it(rig):
    battery = await rig.charging()
    with DISK_FULL:
        await battery.until_readings(1)
    assert battery.writes == []
    assert battery.issues == {"store_unwritable"}
    await battery.restart()
    assert battery.attributes("cell_delta")["kind"] == "cut_off"


async def test_a_full_disk_does_not_hinder_the_hand_back(rig):
    battery = await rig.tapering()
    with DISK_FULL:
        await battery.switch("charge_taper", False)
        await until(lambda: not battery.venus.remote, 5)


@pytest.mark.parametrize("model", ["c", "d"])
@pytest.mark.parametrize("mode", ["manual", "self_consumption", "ai"])
async def test_the_owners_mode_comes_back(rig, model, mode):
    battery = await rig.charging(model, mode=mode)
    battery.venus.manual_w = 1500
    await battery.until_readings(1)
    await asyncio.sleep(2 * MINUTE)
    assert (battery.venus.remote, battery.venus.user_mode) == (False, mode)
    assert battery.venus.stats.eeprom_writes == 0
    assert note_on_disk(battery) is None


async def test_a_g2_that_forgets_the_mode_has_it_written_back(rig):
    battery = await rig.tapering("c", firmware=Firmware(g2_restores_mode=False))
    await battery.switch("charge_taper", False)
    await asyncio.sleep(2 * MINUTE)
    assert battery.venus.user_mode == "self_consumption"
    assert battery.venus.stats.eeprom_writes == 1
    assert "AI mode" in battery.notifications["Check the work mode - Venus"]


@pytest.mark.parametrize("way_out", ["unload", "run_shutdown_jobs"])
async def test_every_way_out_hands_back_before_it_returns(rig, way_out):
    battery = await rig.tapering()
    battery.venus.faults.ignore_releases = 1
    await getattr(battery, way_out)()
    assert not battery.venus.remote
    assert battery.venus.read(42010) == [0]
    await asyncio.sleep(1)
    assert battery.server.clients == 0
    assert not battery.issues


async def test_home_assistants_stop_hands_back(rig, hass):
    battery = await rig.tapering()
    await hass.async_stop()
    assert not battery.venus.remote


async def test_reload_hands_back_and_tapers_on(rig):
    battery = await rig.tapering("c")
    await battery.reload()
    assert (42000, 0x55BB) in battery.writes
    await battery.until_readings(1)
    assert not battery.venus.remote


async def test_removal_sees_the_hand_back_through(rig, hass):
    battery = await rig.tapering()
    battery.venus.faults.undo_writes[42000] = [35]
    await hass.config_entries.async_remove(battery.entry.entry_id)
    await until(lambda: battery.venus.remote, MINUTE)
    await asyncio.sleep(3 * MINUTE)
    assert not battery.venus.remote
    assert battery.disk() == {}


async def test_removal_of_an_unreachable_battery_is_reported_and_retried(rig, hass):
    battery = await rig.tapering()
    await battery.server.set_reachable(False)
    await hass.config_entries.async_remove(battery.entry.entry_id)
    assert battery.issues == {"hand_back_failed"}
    await asyncio.sleep(10 * MINUTE)
    await battery.server.set_reachable(True)
    await asyncio.sleep(2 * MINUTE)
    assert not (battery.venus.remote or battery.issues or battery.disk())


@pytest.mark.parametrize("then", ["start", "remove"])
async def test_a_crash_is_made_good(rig, hass, then):
    battery = await rig.tapering(mode="ai")
    battery.venus.sun_w = 0
    await battery.crash(down_for=HOUR)
    assert battery.venus.remote
    if then == "start":
        await battery.start()
    else:
        await hass.config_entries.async_remove(battery.entry.entry_id)
    await until(lambda: not battery.venus.remote, 20)
    assert battery.venus.user_mode == "ai"


async def test_a_lost_link_is_reported_and_made_good_on_its_return(rig):
    battery = await rig.tapering()
    battery.venus.sun_w = 0
    await battery.server.set_reachable(False)
    await asyncio.sleep(4 * MINUTE)
    assert battery.issues == {"hand_back_failed"}
    await battery.server.set_reachable(True)
    await until(lambda: not battery.venus.remote, 20)
    await asyncio.sleep(10)
    assert not battery.issues
    assert battery.taper_ending == "link_lost"


@pytest.mark.parametrize("delay_s", [7, 40])
async def test_a_hand_back_that_is_undone_is_repeated(rig, delay_s):
    battery = await rig.tapering(mode="ai")
    battery.venus.faults.undo_writes = {42000: [delay_s], 42010: [delay_s]}
    await battery.switch("charge_taper", False)
    await asyncio.sleep(3 * MINUTE)
    assert battery.writes.count((42000, 0x55BB)) == 2
    assert (battery.venus.remote, battery.venus.user_mode) == (False, "ai")
    assert not battery.issues


@pytest.mark.parametrize(
    "firmware", [Firmware(release_works=False), Firmware(release_flips_back_s=5)]
)
async def test_the_work_mode_is_the_last_resort(rig, firmware):
    battery = await rig.tapering(firmware=firmware)
    await battery.switch("charge_taper", False)
    await asyncio.sleep(3 * MINUTE)
    assert battery.writes.count((42000, 0x55BB)) == 3
    assert battery.writes[-1] == (43000, 1)
    assert not (battery.venus.remote or battery.issues)


async def test_a_battery_that_will_not_let_go_becomes_a_repair_issue(rig):
    battery = await rig.tapering()
    battery.venus.faults.stuck_remote = True
    await battery.switch("charge_taper", False)
    await asyncio.sleep(30 * MINUTE)
    assert (battery.status, battery.issues) == (
        "hand_back_failed",
        {"hand_back_failed"},
    )
    assert battery.venus.setpoint_w == 0
    assert [address for address, _ in battery.writes].count(43000) == 1
    battery.venus.faults.stuck_remote = False
    await asyncio.sleep(3 * MINUTE)
    assert not (battery.venus.remote or battery.issues)


@pytest.mark.parametrize("address", [42000, 42010, 42020])
async def test_an_ignored_command_is_repeated(rig, address):
    battery = await rig.charging()
    battery.venus.write(42020, 2500)
    battery.venus.faults.ignore_writes[address] = 1
    await battery.until_status("tapering")
    await until(lambda: battery.venus.setpoint_w == 95, 8)


async def test_a_reboot_and_its_soc_of_zero_mislead_nothing(rig, hass):
    battery = await rig.tapering("d")
    seen = set()
    hass.bus.async_listen(
        "state_changed", lambda _: seen.add(battery.state("state_of_charge"))
    )
    battery.venus.reboot()
    await battery.until_readings(1)
    battery.venus.reboot()
    await asyncio.sleep(10 * MINUTE)
    assert not {"0", "0.0"} & seen
    assert (len(battery.readings), battery.venus.remote) == (1, False)


async def test_a_mode_chosen_in_the_app_is_yielded_to(rig):
    battery = await rig.tapering()
    battery.venus.change_mode_in_app("manual")
    battery.venus.manual_w = 300
    await asyncio.sleep(20 * MINUTE)
    assert (battery.takes, battery.venus.user_mode) == (1, "manual")
    assert "work mode was changed" in battery.notifications["Control given up - Venus"]


async def test_control_that_keeps_dropping_is_retried_a_little(rig):
    battery = await rig.tapering("c", sun_w=400)
    for _ in range(8):
        battery.venus.change_mode_in_app("ai")
        await asyncio.sleep(8)
    assert (battery.takes, battery.venus.remote) == (3, False)
    assert battery.taper_ending == "control_lost"
    assert battery.venus.user_mode == "ai"


async def test_a_battery_that_another_controller_holds_is_only_watched(rig):
    battery = await rig.battery(soc=97.5)
    for address, value in ((42000, 0x55AA), (42020, 2000), (42010, 1)):
        battery.venus.write(address, value)
    await battery.until_readings(1)
    await battery.restart()
    assert battery.writes == []
    assert battery.status == "other_controller"


@pytest.mark.parametrize("when", ["tapering", "handed_back"])
async def test_a_controller_that_takes_over_keeps_the_battery(rig, when):
    battery = await rig.tapering()
    if when == "handed_back":
        await battery.switch("charge_taper", False)
        await asyncio.sleep(15)
    for address, value in ((42000, 0x55AA), (42021, 600), (42010, 2)):
        battery.venus.write(address, value)
    await asyncio.sleep(3 * MINUTE)
    assert (battery.venus.setpoint_w, battery.status) == (-600, "other_controller")


async def test_a_setpoint_left_by_someone_else_never_acts(rig):
    battery = await rig.charging()
    battery.venus.write(42021, 2500)
    battery.venus.write(42010, 2)
    setpoints = []
    battery.venus.on_write = lambda _: setpoints.append(battery.venus.setpoint_w)
    await battery.until_status("tapering")
    assert set(setpoints) == {None, 0, 95}


DOUBTS = [
    ("e_v3", {34005: 0}, "impossible_values"),
    ("e_v3", {34005: 65535}, "impossible_values"),
    ("e_v3", {34006: 3700}, "impossible_values"),
    ("e_v3", {34005: 3100, 34006: 3090}, "impossible_values"),
    ("e_v3", {35010: 30000}, "impossible_values"),
    ("e_v3", {36101: 1}, "fault"),
    ("d", {34007: 2}, "fault"),
    ("e_v3", {34010: 0}, "firmware_update"),
    ("e_v3", {35100: 5}, "firmware_update"),
    ("e_v3", {35100: 4}, "backup_in_use"),
    ("e_v3", {35011: 65536 - 20}, "too_cold"),
    ("d", {34014: 560}, "too_hot"),
    ("e_v2", {31102: 0}, "firmware_update"),
    ("e_v2", {36103: 8}, "fault"),
    ("e_v2", {37007: 0, 37008: 0}, "impossible_values"),
]


@pytest.mark.parametrize(("model", "overrides", "reason"), DOUBTS)
async def test_no_charge_on_doubtful_data(rig, model, overrides, reason):
    battery = await rig.tapering(model, sun_w=500)
    battery.venus.faults.register_overrides = overrides
    await until(lambda: not battery.venus.remote, 30)
    await asyncio.sleep(10 * MINUTE)
    assert battery.takes == 1
    assert battery.status == "standing_aside"
    assert battery.reason == battery.taper_ending == reason


async def test_no_charge_on_frozen_cells(rig):
    battery = await rig.tapering()
    battery.venus.faults.frozen_cells = True
    await until(lambda: not battery.venus.remote, 8 * MINUTE)
    await asyncio.sleep(10 * MINUTE)
    assert (battery.takes, battery.taper_ending) == (1, "frozen_values")


async def test_no_charge_command_for_a_cell_beyond_the_ceiling(rig):
    battery = await rig.charging(firmware=Firmware(cutoff_mv=3690))
    await battery.switch("charge_taper", False)
    await until(lambda: battery.pack.max_mv > 3620, HOUR, every=0.1)
    await battery.switch("charge_taper", True)
    await asyncio.sleep(3 * MINUTE)
    assert battery.takes == 1
    assert (42010, 1) not in battery.writes


@pytest.mark.parametrize("model", ["e_v3", "e_v2"])
async def test_cells_that_freeze_after_the_sag_get_no_more_power(rig, model):
    battery = await rig.tapering(model)
    await asyncio.sleep(90)
    assert battery.pack.max_mv < 3450
    battery.venus.faults.frozen_cells = True
    await until(lambda: not battery.venus.remote, 6 * MINUTE)
    assert max(value for address, value in battery.writes if address == 42020) < 110


@pytest.mark.parametrize(
    ("model", "before", "after"),
    [("e_v3", "manual", "ai"), ("e_v2", "self_consumption", "manual")],
)
async def test_a_mode_chosen_long_after_the_release_stays(rig, model, before, after):
    battery = await rig.charging(model, mode=before)
    battery.venus.manual_w = 1500
    await battery.until_status("tapering")
    await battery.switch("charge_taper", False)
    await until(lambda: not battery.venus.remote, 30, every=0.05)
    await battery.server.set_reachable(False)
    await asyncio.sleep(10 * MINUTE)
    battery.venus.change_mode_in_app(after)
    await battery.server.set_reachable(True)
    await asyncio.sleep(3 * MINUTE)
    assert (battery.venus.user_mode, battery.issues) == (after, {"work_mode_differs"})


async def test_a_held_battery_whose_note_was_damaged_is_reported(rig):
    battery = await rig.tapering()
    await battery.crash()
    battery.file(".owed").write_text('{"ver')
    await battery.start()
    assert "holder_unknown" in battery.issues
    battery.venus.change_mode_in_app("ai")
    await asyncio.sleep(5 * MINUTE)
    assert "holder_unknown" not in battery.issues


async def test_a_controller_that_took_over_during_a_crash_keeps_the_battery(rig):
    battery = await rig.tapering()
    await battery.crash()
    for address, value in ((42021, 800), (42010, 2)):
        battery.venus.write(address, value)
    await battery.start()
    await asyncio.sleep(2 * MINUTE)
    assert (battery.venus.setpoint_w, note_on_disk(battery)) == (-800, None)


async def test_a_raised_power_is_known_as_ours_after_a_crash(rig):
    battery = await rig.tapering("d")
    await until(lambda: battery.venus.setpoint_w > 95, MINUTE, every=0.01)
    battery.venus.sun_w = 0
    await battery.crash()
    await battery.start()
    await until(lambda: not battery.venus.remote, 20)


async def test_a_controller_that_holds_the_battery_idle_is_not_fought_for_long(rig):
    battery = await rig.tapering()
    await battery.switch("charge_taper", False)
    for _ in range(200):
        await asyncio.sleep(10)
        battery.venus.write(42000, 0x55AA)
    assert battery.writes.count((42000, 0x55BB)) == 3
    assert (battery.status, battery.issues) == ("other_controller", {"holder_unknown"})


async def test_a_relapse_is_caught_while_home_assistant_stops(rig):
    battery = await rig.tapering()
    battery.venus.faults.undo_writes[42000] = [7]
    await battery.run_shutdown_jobs()
    await asyncio.sleep(MINUTE)
    assert not battery.venus.remote


async def test_a_work_mode_that_could_not_be_restored_is_left_alone(rig):
    battery = await rig.charging()
    battery.venus.faults.register_overrides[43000] = 3
    await battery.until_readings(1)
    assert (battery.writes, battery.taper_ending) == ([], "unknown_work_mode")
