"""The charge target of a Venus E v1, v2 or C, while it refuses our work."""

import asyncio

import pytest

from tests.support.rig import HOUR, MINUTE, until


async def refusing(rig, work, *, held=False):
    battery = await rig.battery("e_v2", soc=70)
    battery.venus.write(44000, 800)
    await asyncio.sleep(6 * MINUTE)
    if held:
        await battery.action("set_power", power=2500, duration=2 * HOUR)
    battery.venus.faults.idle = True
    if work == "run":
        await battery.switch("active_balance", True)
    else:
        await battery.action("full_charge")
    return battery


@pytest.mark.parametrize("held", [False, True])
@pytest.mark.parametrize("work", ["run", "full_charge"])
async def test_all_attempts_share_one_lift(rig, work, held):
    battery = await refusing(rig, work, held=held)
    await until(lambda: battery.run_ending or battery.full_charge_ending, HOUR, every=5)
    await asyncio.sleep(MINUTE)
    assert battery.written(44000) == [1000, 800]


async def test_a_wait_for_another_reason_restores_the_target(rig):
    battery = await refusing(rig, "run")
    await until(lambda: battery.reason == "charge_refused", 5 * MINUTE)
    assert battery.venus.read(44000) == [1000]
    battery.venus.faults.bms_silent = True
    await until(lambda: battery.venus.read(44000) == [800], MINUTE)
