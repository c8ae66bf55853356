"""A run on a battery, a link or a house that does not play along."""

import asyncio
import json

from homeassistant.exceptions import HomeAssistantError
import pytest

from simulator import Firmware
from tests.support.rig import HOUR, MINUTE, until

from .test_balance import FINISHED, STARTED, follow
from .test_trouble import WAITING


@pytest.mark.parametrize(
    "phase",
    ["approach", "charge", "rest", "discharge", "top_off", "final_discharge"],
)
async def test_switched_off_in_each_phase_hands_back(rig, phase):
    imbalance = 0.02 if phase in ("top_off", "final_discharge") else 1.5
    battery = await rig.balancing("d", mode="manual", imbalance=imbalance)
    await battery.until_phase(phase)
    await battery.switch("active_balance", False)
    await until(lambda: not battery.venus.remote, 5)
    await asyncio.sleep(2 * MINUTE)
    assert (battery.venus.remote, battery.venus.user_mode) == (False, "manual")
    assert (battery.status, battery.run_ending) == ("monitoring", "switched_off")
    assert json.loads(battery.file(".owed").read_text())["data"]["note"] is None
    assert "Switched off" in battery.notifications[FINISHED]


async def test_a_rejection_lowers_the_retry_voltage_until_the_top_is_reached(rig):
    battery = await rig.balancing("c")
    await battery.until_phase("discharge")
    battery.venus.faults.refuse_charge = True
    await until(lambda: battery.run["retry_voltage"] == 3.47, HOUR)
    assert (battery.phase, battery.venus.setpoint_w) == ("discharge", -25)
    battery.venus.faults.refuse_charge = False
    await battery.until_phase("charge")
    assert battery.venus.stats.writes[-1].max_cell_mv < 3473
    await until(lambda: battery.pack.max_mv > 3560, HOUR)
    assert battery.run["retry_voltage"] == 3.47
    await battery.until_phase("rest")
    assert battery.run["retry_voltage"] == 3.49


async def test_a_charge_refused_at_3_40_v_gets_one_deeper_discharge(rig):
    battery = await rig.balancing("c", strategy="fast")
    await battery.until_phase("discharge")
    battery.venus.faults.refuse_charge = True
    await battery.until_phase("deep_discharge")
    assert battery.run["retry_voltage"] == 3.4
    phases = [phase for phase, _ in await follow(battery)]
    assert phases.count("deep_discharge") == 1
    assert 94 < battery.pack.true_soc < 96
    assert (battery.run_ending, battery.venus.remote) == ("charge_refused", False)


@pytest.mark.parametrize(("model", "bms"), [("e_v3", None), ("c", 213)])
async def test_a_run_gets_past_the_lock_out_of_a_full_battery(rig, model, bms):
    battery = await rig.balancing(model, soc=100, firmware=Firmware(bms_version=bms))
    await battery.until_phase("rest")
    assert battery.pack.max_mv > 3560


async def test_a_bms_that_stops_short_still_gives_measurements(rig):
    firmware = Firmware(cutoff_mv=3560, soc_at_cutoff=96, cutoff_zeroes_limit=False)
    battery = await rig.balancing("d", firmware=firmware)
    times = set()
    await until(
        lambda: times.add(battery.state("last_balance_read")) or len(times) > 2, HOUR
    )
    assert battery.attributes("cell_delta")["kind"] == "cut_off"


async def test_a_bms_that_never_cuts_off_gets_no_charge_at_3_62_v(rig):
    firmware = Firmware(cutoff_mv=3700, total_cutoff_v=60)
    battery = await rig.balancing("d", imbalance=0.02, firmware=firmware)
    await follow(battery)
    assert battery.run_ending == "balanced"
    assert 3605 < battery.venus.stats.peak_cell_mv < 3620


@pytest.mark.parametrize("strategy", ["standard", "fast"])
async def test_a_discharge_that_does_not_flow_is_retried_and_reported(rig, strategy):
    battery = await rig.balancing("c", strategy=strategy)
    battery.venus.faults.refuse_discharge = True
    await battery.until_phase("discharge")
    await battery.until_status("balancing_paused", 3 * MINUTE)
    assert "refused to discharge" in battery.notifications[WAITING]
    await follow(battery, 2 * HOUR)
    assert (battery.run_ending, battery.venus.remote) == ("discharge_refused", False)
    assert "refused to discharge" in battery.notifications[FINISHED]


async def test_an_approach_that_ends_on_the_plateau_is_taken_up_again(rig):
    battery = await rig.balancing("c", soc=88)
    battery.pack.cells[3].resistance_ohm = 0.006
    await battery.until_phase("rest", 2 * HOUR)
    assert battery.pack.true_soc > 99.5


@pytest.mark.parametrize(
    ("overrides", "reason"), [({36101: 1}, "fault"), ({34010: 0}, "bms_silent")]
)
async def test_a_lasting_fault_ends_the_run(rig, overrides, reason):
    battery = await rig.balancing()
    await battery.until_phase("charge")
    battery.venus.faults.register_overrides = overrides
    await until(lambda: not battery.venus.remote, 15)
    await follow(battery, 35 * MINUTE)
    assert (battery.run_ending, battery.venus.remote) == (reason, False)
    assert FINISHED in battery.notifications
    assert {address for address, _ in battery.writes} == {42000, 42010, 42020}


async def test_passing_frost_pauses_the_run(rig):
    battery = await rig.balancing("c")
    await battery.until_phase("charge")
    battery.pack.temperature_c = -3
    await battery.until_status("standing_aside", MINUTE)
    assert not battery.venus.remote
    assert (battery.phase, battery.state("active_balance", "switch")) == (
        "waiting",
        "on",
    )
    battery.pack.temperature_c = 5
    await battery.until_phase("charge", 10 * MINUTE)
    await until(lambda: battery.venus.remote, MINUTE)
    assert battery.takes == 2


async def test_pv_pauses_the_run(rig):
    battery = await rig.balancing("d")
    await battery.until_phase("charge")
    battery.venus.pv_w = 60
    await battery.until_status("balancing_paused", 2 * MINUTE)
    assert (battery.reason, battery.venus.remote) == ("pv_charging", False)
    battery.venus.pv_w = 0
    await battery.until_status("balancing", 5 * MINUTE)


@pytest.mark.parametrize("how", ["restart", "crash", "reboot", "outage"])
async def test_a_run_resumes(rig, how):
    battery = await rig.balancing("c", mode="ai")
    await battery.until_phase("discharge")
    started, delta = battery.run["started"], battery.state("cell_delta")
    battery.dismiss_notifications()
    if how == "restart":
        await battery.run_shutdown_jobs()
        assert not battery.venus.remote
    if how in ("restart", "crash"):
        await battery.crash(down_for=5 * MINUTE)
        await battery.start()
    elif how == "reboot":
        battery.venus.reboot()
    else:
        await battery.server.set_reachable(False)
        await asyncio.sleep(5 * MINUTE)
        await battery.server.set_reachable(True)
    assert (battery.run["started"], battery.state("cell_delta")) == (started, delta)
    await battery.until_phase("rest", 20 * MINUTE)
    await battery.until_phase("discharge")
    # The notification names the first measurement only if the last one differs.
    await until(lambda: battery.state("cell_delta") != delta, 20 * MINUTE)
    await battery.switch("active_balance", False)
    await asyncio.sleep(5)
    assert (battery.venus.remote, battery.venus.user_mode) == (False, "ai")
    assert f"from **{delta} mV**" in battery.notifications[FINISHED]
    assert STARTED not in battery.notifications
    assert len(battery.readings) == 1


async def test_a_run_switched_off_during_an_outage_does_not_resume(rig):
    battery = await rig.balancing("c")
    await battery.until_phase("charge")
    await battery.server.set_reachable(False)
    await battery.until_status("unreachable")
    await battery.switch("active_balance", False)
    await battery.switch("charge_taper", False)
    await battery.crash()
    await battery.start()
    await asyncio.sleep(5 * MINUTE)
    assert (battery.takes, battery.venus.remote, battery.phase) == (1, False, None)


async def test_a_mode_chosen_in_the_app_ends_the_run(rig):
    battery = await rig.balancing()
    await battery.until_phase("charge")
    battery.venus.change_mode_in_app("manual")
    await follow(battery, 15)
    assert (battery.takes, battery.venus.user_mode) == (1, "manual")
    assert "work mode was changed" in battery.notifications[FINISHED]


@pytest.mark.parametrize("again", ["reload", "restart"])
async def test_no_taper_takes_back_a_yielded_battery_after_a_new_start(rig, again):
    battery = await rig.balancing()
    await battery.until_phase("charge")
    battery.venus.manual_w = 200
    battery.venus.change_mode_in_app("manual")
    await asyncio.sleep(90)
    await getattr(battery, again)()
    await asyncio.sleep(10 * MINUTE)
    assert battery.takes == 1


@pytest.mark.parametrize(
    ("trouble", "words"),
    [("held", "Another controller"), ("away", "connection"), ("cold", "too cold")],
)
async def test_a_run_that_cannot_start_says_why(rig, trouble, words):
    battery = await rig.battery()
    if trouble == "held":
        battery.venus.write(42000, 0x55AA)
    elif trouble == "away":
        await battery.server.set_reachable(False)
    else:
        battery.pack.temperature_c = -3
    await asyncio.sleep(6 * MINUTE)
    with pytest.raises(HomeAssistantError, match=words):
        await battery.switch("active_balance", True)
    assert (battery.state("active_balance", "switch"), battery.writes) == ("off", [])


async def limited_to_80(rig):
    venus = rig.venus("c", soc=99)
    venus.write(44000, 800)
    battery = rig.entry(venus, await rig.serve(venus))
    await battery.start()
    return battery


@pytest.mark.parametrize("way_out", ["switch", "stop", "crash", "remove"])
async def test_the_charge_target_is_lifted_on_one_battery_and_returns(
    rig, hass, way_out
):
    battery, other = await limited_to_80(rig), await limited_to_80(rig)
    owed = []
    battery.venus.on_write = lambda write: (
        write.address == 44000
        and owed.append(
            json.loads(battery.file(".owed").read_text())["data"]["owed_target"]
        )
    )
    await battery.switch("active_balance", True)
    await battery.until_phase("rest")
    assert (battery.venus.read(44000), owed) == ([1000], [800])
    if way_out == "stop":
        await battery.run_shutdown_jobs()
    elif way_out == "remove":
        await hass.config_entries.async_remove(battery.entry.entry_id)
    else:
        if way_out == "crash":
            await battery.crash(down_for=MINUTE)
            await battery.start()
        await battery.switch("active_balance", False)
        await asyncio.sleep(10)
    assert battery.venus.read(44000) == [800]
    await asyncio.sleep(3 * MINUTE)
    assert (other.writes, battery.issues) == ([], set())


async def test_a_restore_of_the_target_that_fails_is_reported_and_retried(rig):
    battery = await limited_to_80(rig)
    await battery.switch("active_balance", True)
    await battery.until_phase("charge")
    battery.venus.faults.undo_writes[44000] = [20]
    battery.venus.faults.ignore_writes[44000] = 2
    await battery.switch("active_balance", False)
    await asyncio.sleep(10 * MINUTE)
    assert (battery.venus.read(44000), battery.issues) == ([1000], {"hand_back_failed"})
    await asyncio.sleep(HOUR)
    assert (battery.venus.read(44000), battery.issues) == ([800], set())


async def test_a_target_that_the_owner_changes_mid_run_stays(rig):
    battery = await limited_to_80(rig)
    await battery.switch("active_balance", True)
    await battery.until_phase("charge")
    battery.venus.write(44000, 900)
    await follow(battery, 3 * MINUTE)
    await asyncio.sleep(2 * MINUTE)
    assert (battery.run_ending, battery.venus.read(44000)) == ("target_changed", [900])
