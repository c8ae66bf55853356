import asyncio

import pytest

from simulator import Firmware
from tests.support.rig import DAY, HOUR, MINUTE, until

from .test_balance import STARTED
from .test_balance_trouble import limited_to_80
from .test_full_charge import charge_to_full

GRID = "sensor.grid"


def meter(battery):
    """Keep the grid sensor up to date, and return the task that does."""

    async def update():
        while True:
            battery.hass.states.async_set(GRID, round(battery.venus.grid_w))
            await asyncio.sleep(5)

    return battery.hass.async_create_background_task(update(), "meter")


async def automatic(rig, policy, *, firmware=None, imbalance=1.5, **options):
    """Return a battery that has just had a reading, behind a live grid meter."""
    options |= {"policy": policy, "grid_power_entity": GRID}
    battery = await rig.charging(
        "c", soc=99, sun_w=900, options=options, firmware=firmware, imbalance=imbalance
    )
    battery.meter = meter(battery)
    await battery.until_readings(1)
    return battery


@pytest.mark.parametrize(("policy", "start_mv"), [("never", 100), ("always", 250)])
async def test_no_run_starts_unasked(rig, policy, start_mv):
    battery = await automatic(rig, policy, start_mv=start_mv)
    await asyncio.sleep(5 * MINUTE)
    assert (battery.run, battery.venus.remote) == (None, False)


async def test_a_high_reading_starts_a_run_that_ends_at_the_stop_threshold(rig):
    battery = await automatic(
        rig,
        "always",
        start_mv=100,
        stop_mv=90,
        imbalance=0.6,
        firmware=Firmware(bleed_a=0.8),
    )
    assert (battery.run["origin"], battery.takes) == ("automatic", 1)
    assert "automatic" in battery.notifications[STARTED]
    assert "from the grid" in battery.notifications[STARTED]
    await until(lambda: battery.run is None, 4 * HOUR)
    assert battery.run_ending == "balanced"
    assert 60 < battery.number("cell_delta") <= 90


@pytest.mark.parametrize(
    ("policy", "idle", "in_deficit"),
    [
        ("sun", "no_sun", "no_sun"),
        ("charging_or_idle", None, "house_needs_battery"),
        ("always", None, None),
    ],
)
async def test_the_policy_decides_when_the_battery_is_held(
    rig, policy, idle, in_deficit
):
    battery = await automatic(rig, policy)
    for sun_w, house_w, reason in ((0, 0, idle), (0, 150, in_deficit), (900, 0, None)):
        battery.venus.sun_w, battery.venus.house_w = sun_w, house_w
        await asyncio.sleep(3 * MINUTE)
        assert (battery.reason, battery.venus.remote) == (reason, reason is None)


async def test_a_run_that_spares_the_grid_waits_for_a_full_battery_and_a_meter(rig):
    battery = await automatic(rig, "charging_or_idle")
    await battery.use(10)
    battery.venus.sun_w = 0
    await asyncio.sleep(10 * MINUTE)
    assert (battery.status, battery.reason) == ("balancing_paused", "not_full")
    battery.venus.sun_w = 900
    await battery.until_status("balancing")
    battery.meter.cancel()
    rig.hass.states.async_set(GRID, "unavailable")
    await asyncio.sleep(2 * MINUTE)
    assert (battery.reason, battery.venus.remote) == ("no_grid_value", False)


async def test_the_daily_hours_hold_across_a_restart_and_return_next_day(rig, clock):
    battery = await automatic(rig, "always", hours_per_day=1)
    await asyncio.sleep(40 * MINUTE)
    await battery.restart()
    await battery.until_status("balancing", 10)
    left_s = await battery.until_status("balancing_paused")
    assert left_s == pytest.approx(20 * MINUTE, abs=30)
    await asyncio.sleep(HOUR)
    assert (battery.reason, battery.venus.remote) == ("daily_hours_used", False)
    assert battery.state("active_balance", "switch") == "off"
    clock.skip(DAY)
    await battery.until_status("balancing", 5 * MINUTE)
    assert battery.state("active_balance", "switch") == "on"


async def test_a_lock_out_after_each_pause_is_no_rejection(rig):
    battery = await automatic(rig, "sun", firmware=Firmware(bms_version=213))
    battery.venus.house_w = lambda t: 1500 * (t % 2400 > 2250)
    await asyncio.sleep(90 * MINUTE)
    assert battery.takes > 1
    assert (battery.run_ending, battery.run["retry_voltage"]) == (None, 3.49)
    assert battery.run["bleed_window_hours"] > 0.1


async def test_a_run_that_spares_the_grid_leaves_a_lower_target_alone(rig):
    battery = await limited_to_80(rig)
    meter(battery)
    await battery.set_options("general", grid_power_entity=GRID)
    await battery.set_options("balancing", policy="sun")
    battery.venus.sun_w = 1500
    await charge_to_full(battery)
    battery.venus.house_w = lambda t: 1500 * (t % 600 < 120)
    await asyncio.sleep(HOUR)
    targets = [value for address, value in battery.writes if address == 44000]
    assert (battery.reason, targets) == ("not_full", [1000, 800])


async def test_a_waiting_run_outlasts_a_passing_fault(rig):
    battery = await automatic(rig, "sun")
    battery.venus.sun_w = 0
    await battery.until_status("balancing_paused")
    battery.venus.faults.register_overrides = {36100: 1}
    await battery.until_status("standing_aside")
    battery.venus.faults.register_overrides = {}
    battery.venus.sun_w = 900
    await battery.until_status("balancing", 10 * MINUTE)
    assert battery.run_ending is None


async def test_the_hold_comes_before_an_automatic_run(rig):
    options = {"hold_hours": 2, "policy": "sun", "grid_power_entity": GRID}
    battery = await rig.battery("d", soc=99, options=options)
    meter(battery)
    await charge_to_full(battery)
    await asyncio.sleep(5 * MINUTE)
    assert (battery.status, battery.run["origin"]) == ("balancing", "hold")


async def test_a_run_that_is_taken_over_aims_lower_for_every_pack(rig):
    options = {"policy": "always", "start_mv": 120, "stop_mv": 110}
    battery = await rig.battery(
        "d", packs=2, soc=99.3, imbalance=[0.15, 1.5], options=options
    )
    await battery.switch("charge_taper", False)
    battery.venus.sun_w = 900
    await until(lambda: battery.run, HOUR)
    assert battery.run["balanced_packs"] == [1]
    await battery.switch("active_balance", True)
    assert (battery.run["balanced_packs"], battery.run["target_mv"]) == ([], 30)


async def test_switching_on_overrides_the_policy(rig):
    battery = await automatic(rig, "sun")
    battery.venus.sun_w = 0
    await battery.until_status("balancing_paused")
    await battery.switch("active_balance", True)
    await asyncio.sleep(5 * MINUTE)
    assert (battery.status, battery.run["origin"]) == ("balancing", "switch")


async def test_switching_off_keeps_automatic_runs_away_for_a_week(rig, clock):
    battery = await automatic(rig, "always")
    await battery.switch("active_balance", False)
    for readings, days, starts in ((2, 6, False), (3, 1, True)):
        clock.skip(days * DAY)
        await battery.use()
        await battery.until_readings(readings)
        assert (battery.run is not None) is starts


async def test_turning_the_policy_off_ends_the_run(rig):
    battery = await automatic(rig, "always")
    await battery.set_options("balancing", policy="never")
    await asyncio.sleep(MINUTE)
    assert (battery.run_ending, battery.venus.remote) == ("switched_off", False)


@pytest.mark.parametrize(
    ("values", "error"),
    [
        ({"start_mv": 80, "stop_mv": 80}, {"stop_mv": "stop_not_below_start"}),
        ({"policy": "sun"}, {"policy": "policy_needs_grid_sensor"}),
    ],
)
async def test_contradictory_options_are_refused(rig, values, error):
    battery = await rig.battery()
    form = await battery.set_options("balancing", **values)
    assert (form["errors"], battery.entry.options) == (error, {})


async def test_each_page_keeps_the_options_of_the_others(rig):
    battery = await rig.battery(options={"grid_power_entity": GRID})
    await battery.set_options("full_charge", grid_from="7:05")
    assert battery.entry.options["grid_power_entity"] == GRID
    await battery.set_options("general", resync_days=3)
    assert battery.entry.options["grid_from"] == "07:05:00"
    assert "grid_power_entity" not in battery.entry.options
