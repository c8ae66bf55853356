"""The limits for an inverter in a closed loop, on a second battery model.

INVERTER_DAYS and INVERTER_FIRST_SEED choose the days, and INVERTER_LIVE_DAYS how
many of them also go through Home Assistant and the blueprint.

A battery has 4-32 cells and 0-10 % of imbalance, and its BMS reports every 1-60 s. Half
of the days are ordinary. On the others it is -10 to 50 °C, and the BMS drops out,
freezes or sends wild values. The inverters lag, overshoot, or ignore one of the two
charge limits. tests/support/outcome.py says when a day fails. A thousand days take
about an hour of CPU, and `python -m tests.support.closed_loop SEED` prints one.
"""

import os

import pytest

from simulator.site import draw_day
from tests.support.closed_loop import play
from tests.support.closed_loop_live import play_live
from tests.support.outcome import CHECKS, LEAST_INTAKE

DAYS = int(os.environ.get("INVERTER_DAYS", "1000"))
FIRST_SEED = int(os.environ.get("INVERTER_FIRST_SEED", "0"))
LIVE_DAYS = int(os.environ.get("INVERTER_LIVE_DAYS", "12"))
SEEDS = range(FIRST_SEED, FIRST_SEED + DAYS)
CHUNK = 50


def judge(row, path, outcomes):
    ordinary = [each for each in outcomes if each.ordinary]
    ideal_ah = sum(each.ideal_ah for each in ordinary)
    failing = {
        check: seeds
        for check in CHECKS
        if (seeds := [each.seed for each in outcomes if check in each.failures])
    }
    intake = sum(each.intake_ah for each in ordinary) / ideal_ah if ideal_ah else 1
    if intake < LEAST_INTAKE:
        failing["intake"] = [e.seed for e in ordinary if e.intake < LEAST_INTAKE]
    columns = {
        "Through": path,
        "Seeds": f"{outcomes[0].seed}-{outcomes[-1].seed}",
        "Ordinary": len(ordinary),
        "Highest cell, V": f"{max(each.highest_v for each in outcomes):.3f}",
        "Lowest cell, V": f"{min(each.lowest_v for each in outcomes):.3f}",
        "Charge under 0 °C, Ah": f"{sum(e.frozen_charge_ah for e in outcomes):.2f}",
        "Ordinary intake, all and worst": (
            f"{intake:.1%}, {min(each.intake for each in ordinary):.1%}"
            if ideal_ah
            else "-"
        ),
        "Most writes, ordinary and any": (
            f"{max((each.most_writes for each in ordinary), default='-')},"
            f" {max(each.most_writes for each in outcomes)}"
        ),
        "Forced out, C": f"{max(each.forced_c for each in outcomes):.2f}",
        "Failing seeds": "; ".join(
            f"{check}: {' '.join(map(str, seeds))}" for check, seeds in failing.items()
        ),
    }
    row("Limits for an inverter, in a closed loop", columns)
    if failing:
        pytest.fail(str(failing), pytrace=False)


@pytest.mark.parametrize("first", SEEDS[::CHUNK])
def test_inverter_days(row, first):
    seeds = range(first, min(first + CHUNK, SEEDS.stop))
    judge(row, "library", [play(draw_day(seed)) for seed in seeds])


@pytest.mark.parametrize("seed", SEEDS[:LIVE_DAYS])
async def test_inverter_day_through_the_blueprint(rig, row, seed):
    judge(row, "blueprint", [await play_live(rig, draw_day(seed))])
