import asyncio
from dataclasses import replace

import pytest

from custom_components.marstek_balance.lib.battery.snapshot import Pack
from custom_components.marstek_balance.lib.health.climb import Climb, track_climb
from custom_components.marstek_balance.lib.health.excess import estimate_excess
from custom_components.marstek_balance.lib.settings import Strategy
from custom_components.marstek_balance.lib.venus.models import VENUS_D
from simulator.curves import CURVES, FITTED
from tests.support.direct import Direct

# The estimate is tuned on `fitted`. The last two were made up after it was done.
OTHER_CURVES = {
    **{name: curve for name, curve in CURVES.items() if name != "fitted"},
    "narrow": replace(FITTED, knee_width=0.29, shoulder_mv=26, resistance_ohm_ah=0.03),
    "wide": replace(FITTED, knee_width=0.5, shoulder_mv=15, saturation_c_rate=0.02),
}
CHARGES = {
    "taper": ({}, 2500),
    "cut_off": ({"taper": False}, 2500),
    "cloudy": ({}, lambda t: 400 + 1500 * (t % 170 > 85)),
    "standard": ({}, 0),
    "fast": ({"strategy": Strategy.FAST}, 0),
}


def estimates(model, curve, imbalance, charge):
    """Yield each reading's excess, and its ratio to the truth."""
    settings, sun_w = CHARGES[charge]
    direct = Direct(model, soc=96, imbalance=imbalance, curve=curve, settings=settings)
    direct.venus.sun_w = sun_w
    if not sun_w:
        direct.start_run()
    for _ in range(1 if sun_w else 2):
        reading = direct.next_reading()
        truth = direct.venus.packs[0].excess_ah * 1000
        yield reading, direct.model.mah(reading.excess.percent) / truth


def check(reading, ratio):
    assert reading.excess.lower_bound is (reading.min_mv < 3400)
    assert 0.1 < ratio <= 1 if reading.excess.lower_bound else 0.75 <= ratio <= 1.25


@pytest.mark.parametrize("charge", ["taper", "cut_off", "standard"])
@pytest.mark.parametrize("curve", OTHER_CURVES)
@pytest.mark.parametrize("imbalance", [0.15, 0.4, 1.5])
def test_it_is_within_a_quarter_or_a_true_lower_bound(curve, imbalance, charge):
    for reading, ratio in estimates("d", OTHER_CURVES[curve], imbalance, charge):
        check(reading, ratio)


@pytest.mark.parametrize("imbalance", [0.05, 0.3, 0.8])
@pytest.mark.parametrize("trouble", ["flicker", "highest", "lowest"])
def test_a_climb_that_misleads_is_not_believed(trouble, imbalance):
    direct = Direct("e_v3", soc=90, imbalance=imbalance, settings={"taper": False})
    pack, direct.venus.sun_w = direct.venus.packs[0], 2500
    if trouble == "flicker":
        direct.run_until(lambda: pack.true_soc > 96, 3600)
        direct.venus.sun_w = lambda t: 2500 if t % 90 < 45 else 900
    else:
        pick = max if trouble == "highest" else min
        pick(pack.cells, key=lambda cell: cell.soc).resistance_ohm += 0.001
    excess = direct.next_reading().excess
    assert excess.lower_bound
    assert excess.percent <= pack.excess_ah


@pytest.mark.parametrize("pack", ["1", "2"])
def test_real_packs_are_between_a_half_and_two_percent_apart(owners_data, pack):
    climb, last, rested_s = Climb(), None, -30
    for row in owners_data("venus_d_top_of_charge.csv"):
        if row["pack"] != pack or rested_s >= 60:
            continue
        sample = Pack(
            number=1,
            at=float(row["t_s"]),
            cell_count=16,
            voltage=int(row["pack_mv"]) / 1000,
            current=float(row["current_a"]),
            max_mv=int(row["max_cell_mv"]),
            min_mv=int(row["min_cell_mv"]),
            soc=float(row["soc_pct"]),
            temperatures=(),
            bms_version=116,
        )
        climb, last = track_climb(climb, last, sample, VENUS_D), sample
        rested_s += 30 * (sample.soc == 100)
    excess = estimate_excess(climb, last, None)
    assert excess.lower_bound
    assert 0.5 <= excess.percent <= 2


@pytest.mark.parametrize("model", ["e_v2", "e_v3", "a"])
async def test_the_sensor_shows_the_excess_and_its_cost(rig, model):
    battery = await rig.charging(model, imbalance=0.3)
    assert battery.state("excess_charge") == "unknown"
    await battery.until_readings(1)
    await battery.restart()
    shown = battery.attributes("excess_charge")
    truth_mah = battery.pack.excess_ah * 1000
    assert battery.number("excess_charge") == pytest.approx(truth_mah, rel=0.25)
    assert shown["percent"] == pytest.approx(0.3, rel=0.25)
    pack_wh = battery.venus.build.model.pack_wh
    assert shown["energy_wh"] == pytest.approx(pack_wh * 0.003, rel=0.25)
    assert not shown["lower_bound"]


async def test_the_worst_pack_is_shown_and_a_lower_bound_is_marked(rig, all_enabled):
    battery = await rig.charging("d", packs=2, imbalance=[0.2, 1.5], taper=False)
    await battery.until_readings(2)
    await asyncio.sleep(30)
    shown = battery.attributes("excess_charge")
    assert (shown["pack"], shown["lower_bound"]) == (2, True)
    assert 250 < battery.number("excess_charge") < 750
    assert battery.number("pack_1_excess") == pytest.approx(100, rel=0.25)
    assert battery.attributes("balancing_time_left")["lower_bound"]


async def test_a_run_that_has_seen_no_whole_climb_gives_only_a_bound(rig):
    battery = await rig.balancing("d", soc=100, imbalance=0.2, curve=CURVES["steep"])
    await battery.until_phase("rest")
    await asyncio.sleep(90)
    assert battery.number("excess_charge") <= 1.25 * battery.pack.excess_ah * 1000
