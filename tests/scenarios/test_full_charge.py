import asyncio
from datetime import UTC, date, datetime

from homeassistant.exceptions import ServiceValidationError
from homeassistant.util import dt as dt_util
import pytest
import voluptuous as vol

from simulator import Firmware
from tests.support.rig import DAY, DOMAIN, HOUR, MINUTE, until

from .test_balance import FINISHED, QUICK
from .test_balance_trouble import limited_to_80

MONDAYS = {"schedule": "weekday", "weekday": "mon", "grid_from": "02:30:00"}


async def charge_to_full(battery):
    await battery.call("button", "press", "full_charge")
    await until(lambda: battery.full_charge_ending, 3 * HOUR)
    await asyncio.sleep(5)


def next_full_charge(battery):
    return battery.attributes("integration_status")["next_full_charge"]


def last_confirmed_full(battery):
    return battery.attributes("integration_status")["last_confirmed_full"]


@pytest.mark.parametrize(
    ("model", "packs"), [("e_v3", 1), ("c", 1), ("a", 2), ("d", 2)]
)
async def test_the_button_fills_every_pack_with_a_taper_and_a_reading(
    rig, model, packs
):
    battery = await rig.battery(model, packs=packs, soc=97, mode="manual")
    await battery.switch("charge_taper", False)
    await charge_to_full(battery)
    venus = battery.venus
    assert all(pack.full for pack in venus.packs)
    assert [reading.kind for reading in battery.readings] == ["taper"] * packs
    assert max(value for address, value in battery.writes if address == 42020) == 1000
    assert (battery.full_charge_ending, battery.takes) == ("full", 1)
    assert last_confirmed_full(battery)
    assert (venus.remote, venus.user_mode) == (False, "manual")
    assert venus.stats.eeprom_writes == 0


async def test_the_target_of_a_g2_is_lifted_and_restored(rig):
    battery = await limited_to_80(rig)
    await charge_to_full(battery)
    assert battery.pack.full
    assert [value for address, value in battery.writes if address == 44000] == [
        1000,
        800,
    ]


async def test_the_action_takes_a_power_and_can_be_stopped(rig, hass):
    battery = await rig.battery()
    data = {"config_entry_id": battery.entry.entry_id, "power": "700"}
    await hass.services.async_call(DOMAIN, "full_charge", data, blocking=True)
    await asyncio.sleep(20)
    assert (battery.status, battery.venus.setpoint_w) == ("full_charge", 700)
    await battery.restart()
    await until(lambda: battery.venus.setpoint_w == 700, 20)
    await hass.services.async_call(DOMAIN, "stop_full_charge", blocking=True)
    await until(lambda: not battery.venus.remote, 5)
    assert (battery.full_charge_ending, battery.notifications) == ("switched_off", {})


@pytest.mark.parametrize(
    ("data", "error"),
    [
        ({"power": 9000}, vol.Invalid),
        ({"power": "fast"}, vol.Invalid),
        ({"config_entry_id": "other"}, ServiceValidationError),
    ],
)
async def test_the_action_refuses_bad_input(rig, hass, data, error):
    battery = await rig.battery()
    with pytest.raises(error):
        await hass.services.async_call(DOMAIN, "full_charge", data, blocking=True)
    await asyncio.sleep(MINUTE)
    assert battery.writes == []


async def test_a_run_comes_before_a_full_charge(rig):
    battery = await rig.battery()
    await battery.call("button", "press", "full_charge")
    await asyncio.sleep(20)
    await battery.switch("active_balance", True)
    await asyncio.sleep(10)
    assert (battery.full_charge_ending, battery.takes) == ("balancing", 1)
    with pytest.raises(ServiceValidationError, match="Switch it off"):
        await battery.call("button", "press", "full_charge")


async def test_a_battery_that_is_full_already_is_soon_handed_back(rig):
    battery = await rig.battery(soc=100)
    await asyncio.sleep(HOUR)
    await charge_to_full(battery)
    assert (battery.full_charge_ending, battery.venus.remote) == ("full", False)


async def test_a_refused_full_charge_is_reported(rig):
    battery = await rig.battery()
    battery.venus.faults.refuse_charge = True
    await charge_to_full(battery)
    assert not battery.venus.remote
    assert "refused" in battery.notifications["Full charge stopped - Venus"]


async def test_a_full_charge_sits_out_an_outage(rig):
    battery = await rig.battery("c", soc=96)
    await battery.call("button", "press", "full_charge")
    await asyncio.sleep(20)
    await battery.server.set_reachable(False)
    await asyncio.sleep(MINUTE)
    await battery.server.set_reachable(True)
    await battery.until_status("full_charge_paused", MINUTE)
    await until(lambda: battery.full_charge_ending == "full", HOUR)
    assert battery.readings[0].kind == "taper"


async def test_the_sun_comes_first_and_may_do_it_all(rig):
    battery = await rig.battery("c", soc=96, options=MONDAYS)
    await asyncio.sleep(HOUR)
    assert (battery.status, battery.writes) == ("awaiting_sun", [])
    battery.venus.sun_w = 1500
    await until(lambda: battery.full_charge_ending == "full", HOUR)
    await battery.use(10)
    battery.venus.sun_w = 0
    await asyncio.sleep(3 * HOUR)
    assert (battery.takes, next_full_charge(battery)) == (1, date(2026, 6, 8))


async def test_the_grid_takes_over_once_at_the_set_time(rig, clock):
    # In this night 01:30 comes twice.
    clock.skip(
        (datetime(2026, 11, 1, 7, tzinfo=UTC) - dt_util.utcnow()).total_seconds()
    )
    options = {"schedule": "weekday", "grid_from": "01:30:00", "full_charge_power": 600}
    battery = await rig.battery("c", soc=98, options=options)
    waited_s = await until(lambda: battery.venus.setpoint_w == 600, 4 * HOUR, every=5)
    assert waited_s == pytest.approx(1.5 * HOUR, abs=MINUTE)
    await until(lambda: battery.full_charge_ending == "full", HOUR)
    battery.venus.house_w = 300
    await asyncio.sleep(2 * HOUR)
    assert battery.takes == 1


async def test_a_missed_day_is_made_up_once(rig, clock):
    battery = await rig.battery("c", soc=98, options=MONDAYS | {"weekday": "tue"})
    await battery.crash()
    clock.skip(16 * DAY + 2 * HOUR)
    await battery.start()
    assert battery.status == "awaiting_sun"
    await until(lambda: battery.full_charge_ending == "full", 2 * HOUR)
    assert next_full_charge(battery) == date(2026, 6, 23)


async def test_a_scheduled_charge_does_not_run_a_day_late_at_the_wrong_hour(rig, clock):
    battery = await rig.battery("c", options=MONDAYS | {"grid_from": "15:00:00"})
    await battery.crash()
    clock.skip(DAY + 8 * HOUR)
    await battery.start()
    await asyncio.sleep(10 * MINUTE)
    assert (battery.status, battery.writes) == ("awaiting_sun", [])


async def test_the_interval_counts_from_any_full_charge(rig, clock):
    battery = await rig.charging("c", taper=False)
    await battery.until_readings(1)
    await battery.use()
    battery.venus.sun_w = 0
    await battery.set_options("full_charge", schedule="interval", interval_days=3)
    assert next_full_charge(battery) == date(2026, 6, 4)
    for status in ("monitoring", "monitoring", "awaiting_sun"):
        clock.skip(DAY)
        await asyncio.sleep(MINUTE)
        assert battery.status == status
    await battery.set_options("full_charge", schedule="off")
    await asyncio.sleep(MINUTE)
    assert (battery.status, battery.writes) == ("monitoring", [])


@pytest.mark.parametrize(
    ("kwargs", "ending"), [(QUICK, "balanced"), ({}, "time_limit")]
)
async def test_the_hold_ends_on_time_or_once_the_delta_is_low(rig, kwargs, ending):
    battery = await rig.battery("d", soc=99, options={"hold_hours": 1}, **kwargs)
    await charge_to_full(battery)
    assert battery.run["origin"] == "hold"
    await until(lambda: not battery.venus.remote, HOUR + MINUTE)
    await asyncio.sleep(5)
    assert battery.run_ending == ending
    assert battery.pack.bleeding_s > 5 * MINUTE
    assert FINISHED in battery.notifications


async def test_a_pack_with_a_low_delta_gets_no_hold(rig):
    battery = await rig.battery("d", soc=99, imbalance=0.02, options={"hold_hours": 1})
    await charge_to_full(battery)
    assert (battery.run, battery.venus.remote) == (None, False)


async def test_the_top_of_one_cell_is_no_confirmed_full_charge(rig):
    battery = await rig.tapering("c")
    battery.pack.reported_soc = 94
    battery.venus.sun_w = 0
    await battery.until_readings(1)
    await asyncio.sleep(10 * MINUTE)
    assert (last_confirmed_full(battery), battery.venus.remote) == (None, False)


@pytest.mark.parametrize(("days", "top_offs"), [(7, [7, 14]), (0, [])])
async def test_the_soc_does_not_creep_over_fourteen_daily_charges(
    rig, clock, days, top_offs
):
    battery = await rig.battery(
        "c", soc=99.7, options={"resync_days": days}, firmware=Firmware(soc_drift_w=60)
    )
    full_on = []
    for day in range(1, 15):
        clock.skip(DAY)
        battery.venus.sun_w = 400
        await battery.until_status("tapering")
        # The sun is gone by the hand-back, so the battery's own mode stops short.
        battery.venus.sun_w = 0
        await until(lambda: not battery.venus.remote, HOUR)
        full_on += [day] * battery.pack.full
        soc = battery.pack.reported_soc
        await battery.use(6)
        for cell in battery.pack.cells:
            cell.charge_ah += 0.05 * cell.capacity_ah
        battery.pack.reported_soc += 5
    assert (full_on, len(battery.readings)) == (top_offs, 14)
    assert soc == 100 if days else soc < 96


async def test_stopping_a_full_charge_also_ends_its_taper(rig):
    battery = await rig.battery("c", soc=99)
    await battery.call("button", "press", "full_charge")
    await battery.until_status("tapering")
    await battery.call("button", "press", "full_charge_stop")
    await asyncio.sleep(MINUTE)
    assert (battery.takes, battery.venus.remote) == (1, False)


async def test_a_charge_that_awaits_the_sun_follows_the_options(rig):
    battery = await rig.battery("c", options=MONDAYS)
    await battery.until_status("awaiting_sun")
    await battery.set_options("full_charge", grid_from="00:10", full_charge_power=300)
    await battery.until_status("full_charge", 11 * MINUTE)
    await until(lambda: battery.venus.setpoint_w == 300, 10)


async def test_another_weekday_calls_off_a_charge_that_awaits_the_sun(rig):
    battery = await rig.battery("c", options=MONDAYS)
    await battery.until_status("awaiting_sun")
    await battery.set_options("full_charge", weekday="fri")
    await asyncio.sleep(3 * HOUR)
    assert (battery.writes, next_full_charge(battery)) == ([], date(2026, 6, 5))


async def test_a_new_weekday_is_not_owed_backwards(rig, clock):
    battery = await rig.battery("c", options=MONDAYS | {"weekday": "sun"})
    clock.skip(4 * DAY + 18 * HOUR)
    await battery.set_options("full_charge", weekday="tue")
    await asyncio.sleep(2 * MINUTE)
    assert (battery.writes, next_full_charge(battery)) == ([], date(2026, 6, 9))


async def test_a_night_charge_goes_on_after_a_restart_past_midnight(rig, clock):
    clock.skip(DAY - 10 * MINUTE)
    battery = await rig.battery("c", options=MONDAYS | {"grid_from": "23:55:00"})
    await asyncio.sleep(12 * MINUTE)
    await battery.restart()
    await asyncio.sleep(5 * MINUTE)
    assert (battery.status, battery.venus.setpoint_w) == ("full_charge", 1000)


async def test_a_charge_that_awaits_the_sun_outlasts_a_passing_fault(rig):
    battery = await rig.battery(options=MONDAYS)
    battery.venus.faults.register_overrides = {36101: 1}
    await battery.until_status("standing_aside")
    battery.venus.faults.register_overrides = {}
    await battery.until_status("awaiting_sun", 10 * MINUTE)
    assert battery.full_charge_ending is None


@pytest.mark.parametrize(("model", "bms"), [("e_v3", None), ("c", 213)])
async def test_the_hold_gets_past_the_lock_out_at_its_own_power(rig, model, bms):
    options = {"hold_hours": 1, "full_charge_power": 600}
    firmware = Firmware(bms_version=bms)
    battery = await rig.battery(model, soc=99.3, options=options, firmware=firmware)
    await charge_to_full(battery)
    before = battery.pack.bleeding_s
    await until(lambda: battery.run is None, 2 * HOUR, every=5)
    assert battery.pack.bleeding_s - before > 8 * MINUTE
    assert max(value for address, value in battery.writes if address == 42020) == 600


async def test_the_stop_button_ends_the_hold(rig):
    battery = await rig.battery("d", soc=99, options={"hold_hours": 4})
    await charge_to_full(battery)
    await battery.call("button", "press", "full_charge_stop")
    await asyncio.sleep(MINUTE)
    assert (battery.run_ending, battery.venus.remote) == ("switched_off", False)


@pytest.mark.parametrize("days", [0, 3])
async def test_a_hold_does_not_refill_a_battery_that_was_used(rig, clock, days):
    battery = await rig.battery("d", soc=99, options={"hold_hours": 4})
    await charge_to_full(battery)
    await battery.run_shutdown_jobs()
    await battery.crash()
    await battery.use(40)
    clock.skip(days * DAY)
    await battery.start()
    await until(lambda: battery.run is None, 2 * HOUR, every=5)
    assert battery.takes == 1


async def test_a_cut_off_that_meets_our_stop_ends_the_full_charge(rig):
    # Only the pack's voltage shows this cut-off.
    firmware = Firmware(
        total_cutoff_corrects_soc=False,
        cutoff_zeroes_limit=False,
        cell_refresh_s=3,
        ramp_w_per_s=800,
        command_delay_s=2,
    )
    battery = await rig.battery("c", soc=99.81, imbalance=0, firmware=firmware)
    await asyncio.sleep(30)
    await battery.action("full_charge", power=2500)
    await until(lambda: battery.full_charge_ending, 600, every=5)
    assert (battery.full_charge_ending, battery.takes) == ("full", 1)
