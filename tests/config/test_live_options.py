"""Options apply without a reload, and leave nothing of the old ones behind."""

import asyncio

import pytest

from tests.support.rig import MINUTE


@pytest.mark.parametrize(
    ("before", "after", "soc"),
    [
        ({"max_soc": 80}, {"max_soc": 100}, 85),
        ({"soc_curves": True}, {"soc_curves": False}, 96),
    ],
)
@pytest.mark.parametrize("model", ["e_v2", "e_v3"])
async def test_a_limit_that_is_switched_off_is_lifted(rig, model, before, after, soc):
    battery = await rig.battery(
        model, soc=soc, options=before | {"enforce_limits": True}
    )
    await asyncio.sleep(MINUTE)
    assert battery.limit("charge")[0] < 1000
    await battery.set_options("limits", **after)
    await asyncio.sleep(MINUTE)
    assert battery.venus.read(44002) == [2500]
    assert battery.limit("charge")[1] in ("maximum", "bms")
    assert battery.server.connections == 1


async def test_a_lower_power_takes_effect_in_the_approach(rig):
    battery = await rig.balancing("c", soc=15)
    await battery.until_phase("approach")
    await battery.set_options("general", max_charge_power=600)
    await asyncio.sleep(10 * 60)
    assert (battery.phase, battery.venus.setpoint_w) == ("approach", 600)
