"""Both strategies, for some hours from the first measurement on.

One pack with 1.5 % of imbalance runs through Home Assistant. The share of bleeding
depends on the charge that the cells hold inside the bleed window. On a Venus D that is
about 0.08 Ah, so fewer reversals would mean charging under the window.
"""

import asyncio

import pytest

from simulator import CURVES, OTHER_MAKES, Firmware
from tests.support.rig import HOUR, until

HOURS = 3
MODELS = ["e_v2", "c", "e_v3", "a", "d"]
FAST_BLEEDS = {"e_v3": 0.80, "d": 0.65}


async def measure(rig, model, strategy, firmware, **cells):
    battery = await rig.balancing(model, strategy=strategy, firmware=firmware, **cells)
    await until(lambda: battery.phase == "discharge", 3 * HOUR)

    def counters():
        pack, stats = battery.pack, battery.venus.stats
        bled_ah = max(cell.bled_ah for cell in pack.cells)
        return (
            pack.bleeding_s,
            bled_ah,
            stats.ac_in_wh,
            stats.ac_out_wh,
            stats.reversals,
        )

    before = counters()
    await asyncio.sleep(HOURS * HOUR)
    bleeding_s, bled_ah, in_wh, out_wh, reversals = (
        (after - start) / HOURS for start, after in zip(before, counters(), strict=True)
    )
    assert battery.status == "balancing"
    await battery.unload()
    return {
        "share": bleeding_s / HOUR,
        "bled_mah": bled_ah * 1000,
        "in_wh": in_wh,
        "out_wh": out_wh,
        "reversals": reversals,
        "peak_mv": battery.venus.stats.peak_cell_mv,
    }


@pytest.mark.parametrize("strategy", ["standard", "fast"])
@pytest.mark.parametrize("model", MODELS)
async def test_strategy(rig, row, model, strategy):
    found = await measure(rig, model, strategy, Firmware())
    row(
        "Balancing, per hour",
        {
            "Model": model,
            "Strategy": strategy,
            "Bleeding": f"{found['share']:.0%}",
            "Bled, mAh": f"{found['bled_mah']:.0f}",
            "From the grid, Wh": f"{found['in_wh']:.0f}",
            "Given back, Wh": f"{found['out_wh']:.0f}",
            "Reversals": f"{found['reversals']:.0f}",
            "Peak cell, mV": f"{found['peak_mv']:.0f}",
        },
    )
    assert found["share"] > (FAST_BLEEDS.get(model, 0) if strategy == "fast" else 0)
    assert found["reversals"] <= 30 or strategy == "standard"
    assert found["peak_mv"] < 3620


@pytest.mark.parametrize("curve", [*CURVES, "eve", "linear"])
async def test_fast_on_a_venus_d(rig, row, curve):
    shape = (CURVES | OTHER_MAKES)[curve]
    found = await measure(rig, "d", "fast", Firmware(), curve=shape)
    row(
        "The fast strategy on a Venus D, per hour",
        {
            "Cell curve": curve,
            "Bleeding": f"{found['share']:.0%}",
            "Reversals": f"{found['reversals']:.0f}",
        },
    )
    assert found["reversals"] <= 30


@pytest.mark.parametrize("also", ["at rest", "in discharge", "both"])
@pytest.mark.parametrize("model", ["e_v3", "a", "d"])
async def test_if_the_analysis_is_wrong(rig, row, request, model, also):
    """A Venus A bleeds from 3.40 V, and a discharge under 1 A counts as rest here."""
    if (model, also) == ("a", "at rest"):
        miss = "standard never leaves the window here, and a firm discharge does"
        request.applymarker(pytest.mark.xfail(reason=miss, strict=True))
    firmware = Firmware(
        bleeds_at_rest=also != "in discharge", bleeds_in_discharge=also != "at rest"
    )
    standard = (await measure(rig, model, "standard", firmware))["share"]
    fast = (await measure(rig, model, "fast", firmware))["share"]
    row(
        "Time bleeding if the BMS also bleeds otherwise",
        {
            "Model": model,
            "Also": also,
            "Standard": f"{standard:.1%}",
            "Fast": f"{fast:.1%}",
        },
    )
    assert fast >= standard
