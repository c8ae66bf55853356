"""The rarer ways in which work ends: each hands back, and says why."""

import asyncio

import pytest

from simulator import Firmware
from tests.support.rig import DAY, HOUR, MINUTE, until
from tests.venus.custody.test_control import DISK_FULL
from tests.venus.custody.test_enforcing import ENFORCE, throttled

from .test_balance_trouble import limited_to_80
from .test_full_charge import charge_to_full


async def ends(battery, work, within=10 * MINUTE):
    """Return why the work has ended, once the battery is seen to be free."""
    await until(lambda: getattr(battery, f"{work}_ending"), within, every=2)
    await asyncio.sleep(10)
    assert not battery.venus.remote
    return getattr(battery, f"{work}_ending")


async def test_a_run_ends_when_rest_after_rest_is_broken(rig):
    battery = await rig.balancing("d", soc=99.8, imbalance=0.5)
    for _ in range(4):
        await battery.until_phase("rest")
        await asyncio.sleep(10)
        battery.venus.faults.register_overrides = {34001: -20}
        await asyncio.sleep(5)
        battery.venus.faults.register_overrides = {}
        await until(lambda: battery.phase != "rest", MINUTE)
    assert await ends(battery, "run", 10) == "rest_broken_by_current"


async def test_a_run_ends_at_its_limit_in_the_middle_of_a_phase(rig):
    battery = await rig.balancing(soc=20, options={"run_limit_hours": 1})
    assert await ends(battery, "run", HOUR + MINUTE) == "time_limit"


async def test_a_discharge_that_never_gets_there_has_a_time_limit(rig):
    battery = await rig.balancing("c", soc=99.9)
    await battery.until_phase("discharge")
    battery.venus.faults.frozen_cells = True
    assert await ends(battery, "run", 3 * HOUR + MINUTE) == "time_limit"


@pytest.mark.parametrize(
    ("phase", "imbalance"), [("final_discharge", 0), ("deep_discharge", 1.5)]
)
async def test_any_discharge_that_is_refused_ends_the_run(rig, phase, imbalance):
    options = {"hold_hours": 2} if imbalance else {}
    battery = await rig.battery(
        "d" if not imbalance else "c", soc=99.5, imbalance=imbalance, options=options
    )
    battery.venus.faults.refuse_discharge = True
    await (
        battery.action("full_charge")
        if imbalance
        else battery.switch("active_balance", True)
    )
    await battery.until_phase(phase, HOUR)
    assert await ends(battery, "run", 3 * HOUR) == "discharge_refused"


async def test_a_hold_ends_when_its_option_is_turned_off(rig):
    battery = await rig.battery("d", soc=99, options={"hold_hours": 4})
    await charge_to_full(battery)
    await battery.set_options("full_charge", hold_hours=0)
    assert await ends(battery, "run") == "switched_off"


@pytest.mark.parametrize("reason", ["fault", "time_limit", "no_cut_off"])
async def test_a_full_charge_that_cannot_finish_ends(rig, clock, reason):
    firmware = Firmware(cutoff_mv=3690, total_cutoff_v=60)
    battery = await rig.battery(
        "d", soc=99.5 if reason == "no_cut_off" else 50, firmware=firmware
    )
    await battery.action("full_charge")
    await asyncio.sleep(10)
    if reason == "fault":
        battery.venus.faults.register_overrides = {36101: 1}
    if reason == "time_limit":
        clock.skip(DAY)
    assert await ends(battery, "full_charge", HOUR) == reason
    assert "Full charge stopped - Venus" in battery.notifications


async def test_a_taper_ends_when_its_pack_is_gone(rig):
    battery = await rig.tapering("d", packs=2, soc=[100, 97.5])
    # Between two polls: in the middle of one, its zeros pass for a firmware update.
    shown = battery.entry.runtime_data.data
    await until(lambda: battery.entry.runtime_data.data is not shown, 5, every=0.05)
    battery.venus.remove_pack(2)
    assert await ends(battery, "taper") == "next_pack"


async def test_a_taper_ends_when_its_rest_never_begins(rig):
    battery = await rig.tapering("d", soc=99)
    await until(lambda: battery.pack.max_mv > 3570, HOUR)
    battery.venus.faults.register_overrides = {34001: 11}
    assert await ends(battery, "taper") == "rest_broken_by_current"


async def test_a_setpoint_that_never_takes_ends_the_hold(rig):
    battery = await rig.battery()
    battery.venus.faults.ignore_writes = {42010: 99}
    await battery.switch("active_balance", True)
    assert await ends(battery, "run") == "control_lost"


@pytest.mark.parametrize("dropped", [False, True])
async def test_a_new_power_that_cannot_be_noted_is_not_sent(rig, dropped):
    battery = await rig.battery()
    await battery.action("set_power", power=300, duration=HOUR)
    await asyncio.sleep(10)
    with DISK_FULL:
        if dropped:
            battery.venus.drop_control()
            battery.venus.write(42021, 55)
        else:
            await battery.action("set_power", power=400, duration=HOUR)
        await asyncio.sleep(20)
    assert (battery.written(42020), battery.venus.remote) == ([300], False)


@pytest.mark.parametrize("reason", ["storage_failed", "target_changed"])
async def test_a_target_that_cannot_be_lifted_ends_the_charge(rig, reason):
    battery = await limited_to_80(rig)
    await battery.set_options("full_charge", schedule="weekday", weekday="sun")
    if reason == "storage_failed":
        with DISK_FULL:
            await battery.set_options("full_charge", weekday="mon")
            assert await ends(battery, "full_charge") == reason
        assert battery.writes == []
    else:
        battery.venus.faults.ignore_writes = {44000: 99}
        await battery.action("full_charge")
        assert await ends(battery, "full_charge") == reason
        assert battery.written(44000) == [1000] * 3


async def test_a_full_disk_stores_no_limit_but_lifts_one(rig):
    with DISK_FULL:
        unnoted = await rig.battery("d", soc=19, options=ENFORCE)
        await asyncio.sleep(2 * MINUTE)
    assert unnoted.writes == []
    await unnoted.unload()
    battery = await throttled(rig)
    with DISK_FULL:
        await battery.unload()
    assert battery.written(44003) == [550, 2200]


@pytest.mark.parametrize("model", ["e_v3", "c"])
async def test_a_block_that_the_firmware_refuses_costs_only_its_values(rig, model):
    venus = rig.venus(model)
    for address in range(33000, 33004):
        del venus._device._table.sources[address]
    battery = rig.entry(venus, await rig.serve(venus))
    await battery.start()
    await asyncio.sleep(HOUR)
    assert (battery.status, battery.state("energy_charged")) == (
        "monitoring",
        "unknown",
    )
    # One refusal may be a crossed reply, so it takes three to believe it.
    assert venus.stats.refused == 3


async def test_a_battery_in_an_unknown_mode_is_not_taken(rig):
    battery = await rig.battery()
    battery.venus.faults.register_overrides = {43000: 7}
    await battery.switch("active_balance", True)
    assert await ends(battery, "run") == "unknown_work_mode"
    assert battery.writes == []


async def test_a_target_that_reads_as_nonsense_is_restored_once_it_makes_sense(rig):
    battery = await limited_to_80(rig)
    await battery.action("full_charge")
    await until(lambda: battery.written(44000), MINUTE)
    battery.venus.faults.register_overrides = {44000: 5}
    await battery.action("stop_full_charge")
    await asyncio.sleep(4 * MINUTE)
    assert (battery.written(44000), battery.issues) == ([1000], {"hand_back_failed"})
    battery.venus.faults.register_overrides = {}
    await asyncio.sleep(3 * MINUTE)
    assert (battery.written(44000), battery.issues) == ([1000, 800], set())
