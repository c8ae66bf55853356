"""The recipe of a run, on a battery that behaves."""

import asyncio
from itertools import pairwise
import json
import re

import pytest

from simulator import Firmware
from tests.support.rig import DAY, HOUR, MINUTE, until

STARTED = "Active balancing started - Venus"
FINISHED = "Active balancing finished - Venus"
# An outsize bleed current lets a run finish within the hour.
QUICK = {"imbalance": 0.6, "firmware": Firmware(bleed_a=1.5)}


async def follow(battery, within=6 * HOUR):
    """Return each phase of a run to its end, with the top cell as it began."""
    phases = []

    def ended():
        if battery.phase and (not phases or phases[-1][0] != battery.phase):
            phases.append((battery.phase, battery.pack.max_mv))
        return battery.phase is None

    await until(ended, within)
    await asyncio.sleep(5)
    return phases


async def test_standard_follows_the_recipe_figure_for_figure(rig):
    battery = await rig.balancing(soc=98.5, noise_mv=0)
    venus = battery.venus
    for phase, power_w, from_mv in (
        ("approach", 2500, None),
        ("charge", 95, 3490),
        ("rest", 0, 3580),
        ("discharge", -25, None),
        ("charge", 95, 3490),
    ):
        waited_s = await battery.until_phase(phase)
        assert venus.setpoint_w == battery.run["power_w"] == power_w
        if from_mv:
            assert venus.stats.writes[-1].max_cell_mv == pytest.approx(from_mv, abs=9)
        if phase == "discharge":
            assert 60 <= waited_s < 68
    assert battery.status == "balancing"
    assert battery.run["retry_voltage"] == 3.49
    assert battery.run["measured_delta_mv"] == battery.number("cell_delta") > 150
    protection = battery.attributes("integration_status")["normal_balance_protection"]
    assert protection["active_balance_phase"] == "charge"


@pytest.mark.parametrize(
    ("model", "strategy"),
    [("c", "standard"), ("e_v3", "standard"), ("a", "standard"), ("d", "fast")],
)
async def test_a_run_balances_the_pack_and_clears_its_switch(rig, model, strategy):
    battery = await rig.balancing(
        model, strategy=strategy, mode="ai", soc=99.7, **QUICK
    )
    phases = [phase for phase, _ in await follow(battery)]
    venus = battery.venus
    assert battery.run_ending == "balanced"
    assert {"approach", "charge", "rest", "discharge"} <= set(phases)
    assert battery.pack.max_mv < 3500
    assert battery.pack.excess_ah < 0.0008 * venus.build.model.capacity_ah
    assert battery.attributes("integration_status")["last_confirmed_full"]
    assert battery.state("active_balance", "switch") == "off"
    assert (venus.remote, venus.user_mode) == (False, "ai")
    assert venus.stats.eeprom_writes == 0
    assert venus.stats.peak_cell_mv < 3610

    (reading,) = battery.readings
    assert reading.delta_mv == battery.number("cell_delta") <= 30
    assert list(battery.notifications) == [FINISHED]
    message = battery.notifications[FINISHED]
    before, after = map(int, re.findall(r"(\d+) mV", message))
    assert before > 30 >= after == reading.delta_mv
    drawn_kwh = float(re.search(r"drew ([\d.]+) kWh", message)[1])
    assert drawn_kwh == pytest.approx(venus.stats.ac_in_wh / 1000, abs=0.011)
    assert "balanced" in message


async def test_measurements_update_the_sensors_but_add_one_point_and_no_alert(rig):
    battery = await rig.balancing("c")
    times = set()
    await until(
        lambda: times.add(battery.state("last_balance_read")) or len(times) > 4, HOUR
    )
    assert battery.state("balance_status") == "red"
    assert battery.attributes("delta_avg_4w")["readings"] == 1
    await battery.switch("active_balance", False)
    battery.venus.sun_w = 800
    await asyncio.sleep(20 * MINUTE)
    assert (len(battery.readings), battery.takes) == (1, 1)
    assert list(battery.notifications) == [FINISHED]


async def test_the_start_says_what_the_approach_will_draw(rig):
    battery = await rig.balancing("d", soc=40)
    await battery.until_phase("charge")
    promised = re.search(r"([\d.]+) kWh", battery.notifications[STARTED])
    drawn_kwh = battery.venus.stats.ac_in_wh / 1000
    assert float(promised[1]) == pytest.approx(drawn_kwh, abs=0.12)


async def test_95_w_is_raised_just_enough_for_a_venus_d_to_bleed(rig):
    battery = await rig.balancing("d")
    await battery.until_phase("rest")
    await battery.until_phase("charge")
    await asyncio.sleep(20)
    assert 1.0 < battery.pack.current_a < 1.2
    await asyncio.sleep(20 * MINUTE)
    shown_s = battery.number("bleed_window_time") * HOUR
    assert shown_s == pytest.approx(battery.pack.bleeding_s, rel=0.15)


@pytest.mark.parametrize(("model", "share"), [("e_v3", 0.8), ("d", 0.65)])
async def test_fast_stays_in_the_bleed_window(rig, model, share):
    battery = await rig.balancing(model, strategy="fast", soc=99.8)
    await battery.until_phase("discharge")
    before_s, stats = battery.pack.bleeding_s, battery.venus.stats
    await asyncio.sleep(HOUR / 2)
    assert battery.pack.bleeding_s - before_s > share * HOUR / 2
    assert stats.peak_cell_mv < 3590
    pulses = [write.time for write in stats.writes if write.address == 42021]
    assert min(later - earlier for earlier, later in pairwise(pulses)) >= 240


async def test_the_configured_powers_are_never_exceeded(rig):
    options = {"max_charge_power": 600, "max_discharge_power": 150}
    battery = await rig.balancing("c", strategy="fast", options=options)
    await asyncio.sleep(25 * MINUTE)
    assert max(value for address, value in battery.writes if address == 42020) == 600
    assert max(value for address, value in battery.writes if address == 42021) == 150


async def test_a_sliding_soc_is_caught_within_a_few_points(rig):
    battery = await rig.balancing("c", firmware=Firmware(soc_drift_w=150))
    socs = []
    await until(lambda: socs.append(battery.pack.reported_soc) or socs[-1] == 100, DAY)
    assert 94 < min(socs) < 97
    await battery.until_phase("rest")
    assert battery.status == "balancing"
    assert battery.attributes("integration_status")["last_confirmed_full"]


async def test_a_slide_that_the_cut_off_does_not_cure_ends_the_run(rig):
    battery = await rig.balancing("c")
    await battery.until_phase("discharge")
    battery.venus.faults.register_overrides[32104] = 95
    await follow(battery, HOUR)
    assert (battery.run_ending, battery.venus.remote) == ("soc_slid", False)
    assert "slid" in battery.notifications[FINISHED]


@pytest.mark.parametrize("model", ["e_v3", "d"])
async def test_a_charge_goes_on_to_the_cut_off_daily(rig, clock, model):
    battery = await rig.balancing(model, strategy="fast", soc=99.8)
    await battery.until_phase("discharge")
    assert battery.venus.stats.peak_cell_mv < 3590
    clock.skip(23 * HOUR)
    await until(lambda: battery.pack.full, 15 * MINUTE)
    await battery.until_phase("charge", 15 * MINUTE)
    assert battery.pack.true_soc > 98
    assert battery.run["retry_voltage"] == 3.49


async def test_the_owners_time_limit_is_kept_with_a_top_off_before_it(rig):
    battery = await rig.balancing("c", options={"run_limit_hours": 1})
    phases = [phase for phase, _ in await follow(battery, HOUR + MINUTE)]
    assert phases[-3:] == ["rest", "top_off", "final_discharge"]
    assert (battery.run_ending, battery.venus.remote) == ("time_limit", False)


@pytest.mark.parametrize(
    ("worked_h", "bleeding_h", "told"), [(47, 1, False), (49, 20, False), (49, 1, True)]
)
async def test_days_without_progress_are_told_once(rig, worked_h, bleeding_h, told):
    battery = await rig.balancing("c", soc=99.8, firmware=Firmware(bleed_a=0))
    await battery.until_phase("discharge")
    await battery.run_shutdown_jobs()
    await battery.crash()
    stored = json.loads(battery.file().read_text())
    tally = stored["data"]["agenda"]["run"]["tally"]
    tally |= {"worked_s": worked_h * HOUR, "bleeding_s": bleeding_h * HOUR}
    battery.file().write_text(json.dumps(stored))
    await battery.start()
    await asyncio.sleep(5 * MINUTE)
    title = "Active balancing shows no progress - Venus"
    assert (title in battery.notifications) is told
    battery.dismiss_notifications()
    await battery.restart()
    await asyncio.sleep(5 * MINUTE)
    assert (battery.notifications, battery.status) == ({}, "balancing")


@pytest.mark.parametrize("socs", [[99, 97], [100, 100]])
async def test_each_pack_is_balanced_in_turn_and_named(rig, socs):
    battery = await rig.balancing("d", packs=2, soc=socs, **QUICK)
    worked_on = set()

    def ended():
        if battery.phase == "rest":
            assert battery.run["pack"] == battery.venus.active_pack
            worked_on.add(battery.run["pack"])
        return battery.phase is None

    await until(ended, 8 * HOUR)
    assert (battery.run_ending, worked_on) == ("balanced", {1, 2})
    assert sorted(reading.pack for reading in battery.readings) == [1, 2]
    assert "pack 2" in battery.notifications[FINISHED]


async def test_packs_that_are_not_done_take_turns_daily(rig, clock):
    battery = await rig.balancing("d", packs=2, soc=[99.5, 99.5], strategy="fast")
    turns = []
    for _ in range(3):
        await battery.until_phase("discharge")
        turns.append(battery.run["pack"])
        clock.skip(23 * HOUR)
        await battery.until_phase("top_off", 15 * MINUTE)
    assert turns == [1, 2, 1]


async def test_a_run_does_not_flood_the_recorder_or_the_disk(rig, hass):
    battery = await rig.balancing("c", strategy="fast")
    await battery.until_phase("discharge")
    changes, saves = [], set()
    hass.bus.async_listen("state_changed", changes.append)
    for _ in range(180):
        await asyncio.sleep(10)
        saves.add(battery.file().read_bytes())
    assert len(changes) < 1000
    assert len(saves) <= 8


@pytest.mark.parametrize("model", ["e_v2", "e_v3", "d"])
async def test_a_cell_that_leaps_to_the_top_is_stopped_within_3_s(rig, model):
    battery = await rig.balancing(model, soc=99.7, noise_mv=0)
    top = max(battery.pack.cells, key=lambda cell: cell.soc)
    for wait_s in (12.3, 23.7, 30.1, 32.9, 38.5):
        await battery.until_phase("charge")
        await asyncio.sleep(wait_s)
        assert battery.pack.max_mv < 3560
        before_ah = top.charge_ah
        while top.voltage_mv < 3584:
            top.charge_ah += 0.001
        await until(lambda: battery.venus.setpoint_w == 0, 3, every=0.05)
        await battery.until_phase("discharge")
        top.charge_ah = before_ah - 0.02
