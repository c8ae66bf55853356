import asyncio

import pytest

from simulator import Firmware
from tests.rules.facts import Disk
from tests.scenarios.test_full_charge import charge_to_full
from tests.support.rig import DAY, HOUR, MINUTE, until

ENFORCE = {"enforce_limits": True, "soc_curves": True}
CHARGE, DISCHARGE, TARGET = 44002, 44003, 44000


async def throttled(rig, model="d", **kwargs):
    """Return a battery in its own mode, whose discharge is limited by its SOC."""
    battery = await rig.battery(model, soc=19, options=ENFORCE, **kwargs)
    battery.venus.house_w = 2500
    await asyncio.sleep(MINUTE)
    return battery


async def test_without_the_option_a_limit_writes_nothing(rig):
    battery = await rig.battery(
        "d", soc=19, options={"soc_curves": True, "max_soc": 50}
    )
    await asyncio.sleep(10 * MINUTE)
    assert battery.writes == []
    assert not battery.attributes("discharge_limit")["enforced"]


@pytest.mark.parametrize("model", ["c", "e_v3", "a", "d"])
async def test_with_the_option_nothing_is_written_until_a_limit_binds(rig, model):
    battery = await rig.battery(model, options=ENFORCE)
    await asyncio.sleep(5 * MINUTE)
    await battery.restart()
    await asyncio.sleep(5 * MINUTE)
    assert battery.writes == []


async def test_the_own_mode_follows_the_steps_even_in_linear_mode(rig):
    battery = await rig.battery("d", soc=31, options=ENFORCE | {"linear_curves": True})
    noted = []
    battery.venus.on_write = lambda write: noted.append(
        write.value in Disk.read(battery).data["cap_note"]["written"]["44003"]
    )
    battery.venus.house_w = 2500
    await until(lambda: battery.pack.reported_soc < 18, HOUR, every=10)
    assert (battery.writes, noted) == (
        [(DISCHARGE, 1100), (DISCHARGE, 550)],
        [True] * 2,
    )
    assert (battery.venus.ac_w, battery.venus.remote) == (-550, False)
    assert battery.attributes("discharge_limit")["enforced"]
    battery.venus.house_w, battery.venus.sun_w = 0, 2500
    await until(lambda: battery.pack.reported_soc > 40, HOUR, every=10)
    assert battery.written(DISCHARGE) == [1100, 550, 1100, 2200]


@pytest.mark.parametrize("way_out", ["option", "unload", "stop", "crash", "remove"])
@pytest.mark.parametrize("model", ["e_v3", "a", "d"])
async def test_every_way_out_restores_the_configured_maximum(rig, hass, model, way_out):
    battery = await throttled(rig, model, firmware=Firmware(factory_limit_w=3000))
    battery.venus.reboot()
    await asyncio.sleep(MINUTE)
    match way_out:
        case "option":
            await battery.set_options("limits", enforce_limits=False)
        case "unload":
            await battery.unload()
        case "stop":
            await battery.run_shutdown_jobs()
        case "crash":
            await battery.crash()
            hass.config_entries.async_update_entry(battery.entry, options={})
            await battery.start()
        case "remove":
            await hass.config_entries.async_remove(battery.entry.entry_id)
    await asyncio.sleep(3 * MINUTE)
    rating_w = {"e_v3": 2500, "a": 1200, "d": 2200}[model]
    assert battery.written(DISCHARGE)[-1] == rating_w
    assert (battery.venus.ac_w, battery.issues) == (
        pytest.approx(-rating_w, rel=0.02),
        set(),
    )


async def test_a_reboot_that_hides_the_limit_causes_no_write(rig):
    battery = await throttled(rig)
    await asyncio.sleep(2 * MINUTE)
    await battery.crash()
    battery.venus.reboot()
    await asyncio.sleep(MINUTE)
    await battery.start()
    await asyncio.sleep(5 * MINUTE)
    assert (battery.venus.read(DISCHARGE), battery.writes) == ([0], [(DISCHARGE, 550)])


async def test_no_charge_is_stored_as_1_w_so_that_it_can_be_lifted_after_a_reboot(rig):
    battery = await rig.battery(soc=81, options=ENFORCE | {"max_soc": 80})
    battery.venus.sun_w = 2000
    await asyncio.sleep(5 * MINUTE)
    assert (battery.written(CHARGE), battery.venus.ac_w) == ([1], 1)
    battery.venus.reboot()
    await asyncio.sleep(MINUTE)
    await battery.unload()
    await asyncio.sleep(2 * MINUTE)
    assert battery.venus.ac_w == 2000


async def test_a_lower_limit_of_the_owners_is_left_alone(rig):
    venus = rig.venus(soc=25)
    venus.write(DISCHARGE, 800)
    battery = rig.entry(venus, await rig.serve(venus), options=ENFORCE)
    await battery.start()
    await asyncio.sleep(5 * MINUTE)
    await battery.unload()
    assert battery.writes == []


async def test_a_configured_maximum_is_written_once(rig):
    battery = await rig.battery("d", options=ENFORCE | {"max_discharge_power": 800})
    await asyncio.sleep(5 * MINUTE)
    battery.venus.reboot()
    await battery.restart(down_for=MINUTE)
    await asyncio.sleep(5 * MINUTE)
    assert battery.writes == [(DISCHARGE, 800)]


async def test_a_flapping_cause_costs_24_writes_a_day_and_leaves_no_throttle(
    rig, clock
):
    battery = await rig.battery("d", options={"enforce_limits": True})
    for turn in range(10):
        for celsius in (57, 25):
            battery.pack.temperature_c = celsius
            await asyncio.sleep(4 * MINUTE)
        if turn == 3:
            await battery.restart()
    assert 20 <= len(battery.writes) <= 24
    assert battery.venus.read(CHARGE, 2) == [2200, 2200]
    clock.skip(DAY)
    battery.pack.temperature_c = 57
    await until(lambda: battery.venus.read(CHARGE, 2) == [1, 1], 2 * MINUTE)


async def test_a_restore_that_is_ignored_becomes_a_repair_issue_and_is_retried(rig):
    battery = await throttled(rig)
    battery.venus.house_w = 0
    battery.venus.faults.ignore_writes = {DISCHARGE: 3}
    battery.pack.reported_soc = 50
    await until(lambda: battery.issues == {"hand_back_failed"}, 10 * MINUTE)
    await until(lambda: not battery.issues, 2 * HOUR, every=30)
    assert battery.written(DISCHARGE) == [550, *[2200] * 4]


@pytest.mark.parametrize("owners", [1000, 970])
async def test_a_g2_gets_the_target_which_a_full_charge_lifts(rig, owners):
    venus = rig.venus("c", soc=88, sun_w=2000)
    venus.write(TARGET, owners)
    options = {"enforce_limits": True, "max_soc": 90}
    battery = rig.entry(venus, await rig.serve(venus), options=options)
    await battery.start()
    await asyncio.sleep(10 * MINUTE)
    assert (battery.number("state_of_charge"), battery.writes) == (90, [(TARGET, 900)])
    await charge_to_full(battery)
    await asyncio.sleep(5 * MINUTE)
    assert (battery.pack.full, venus.read(TARGET)) == (True, [900])
    await battery.unload()
    await asyncio.sleep(2 * MINUTE)
    assert (venus.read(TARGET), battery.written(CHARGE)) == ([owners], [])


async def test_a_g3_is_filled_past_its_maximum_soc_by_a_full_charge(rig):
    options = {"enforce_limits": True, "max_soc": 95}
    battery = await rig.battery("d", soc=97, options=options)
    await asyncio.sleep(2 * MINUTE)
    await charge_to_full(battery)
    assert (battery.pack.full, battery.written(CHARGE)) == (True, [1, 2200, 1])


@pytest.mark.parametrize(("model", "reboots"), [("c", False), ("d", True)])
async def test_the_maximum_soc_holds_again_after_a_restart(rig, model, reboots):
    options = {"enforce_limits": True, "max_soc": 80}
    battery = await rig.battery(model, soc=81, options=options)
    await asyncio.sleep(3 * MINUTE)
    await battery.run_shutdown_jobs()
    await battery.crash()
    if reboots:
        battery.venus.reboot()
        await asyncio.sleep(MINUTE)
    await battery.start()
    await asyncio.sleep(MINUTE)
    battery.venus.sun_w = 2000
    await asyncio.sleep(10 * MINUTE)
    assert battery.pack.true_soc < 81.1


@pytest.mark.parametrize("set_before", [True, False])
async def test_a_limit_of_the_owners_is_never_exceeded(rig, set_before):
    battery = await rig.battery(soc=50 if set_before else 25, options=ENFORCE)
    await asyncio.sleep(2 * MINUTE)
    battery.venus.write(DISCHARGE, 800)
    battery.venus.stats.writes.clear()
    for soc in (25, 18, 25, 50):
        battery.pack.reported_soc = soc
        await asyncio.sleep(6 * MINUTE)
    await battery.unload()
    assert battery.written(DISCHARGE) == [625, 800]


async def test_a_limit_that_the_app_has_raised_is_stored_again(rig):
    battery = await throttled(rig)
    await asyncio.sleep(2 * MINUTE)
    battery.venus.house_w = 0
    battery.venus.write(DISCHARGE, 2200)
    await until(lambda: battery.venus.read(DISCHARGE) == [550], 6 * MINUTE)


async def test_a_write_that_is_undone_is_not_taken_for_the_owners(rig):
    battery = await throttled(rig)
    battery.venus.house_w = 0
    await asyncio.sleep(2 * MINUTE)
    battery.venus.faults.undo_writes = {DISCHARGE: [40]}
    battery.pack.reported_soc = 50
    await asyncio.sleep(10 * MINUTE)
    assert (battery.venus.read(DISCHARGE), battery.issues) == ([2200], set())
