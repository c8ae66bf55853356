"""The imbalance and the advice against the truth, on seeds that tuned nothing."""

import random
from random import Random
import statistics

import pytest

from simulator import OTHER_MAKES
from tests.scenarios.test_turns import judged
from tests.scenarios.test_verdict import cycle_healthy_packs
from tests.support.cycles import Case, cycled, true_imbalance

FIRST_SEED = 10_000
GROUPS = {"Single cells": ("e_v3", "a", "d"), "Extremes only": ("e_v2", "c")}


def cases(group, count, **fixed):
    for seed in range(FIRST_SEED, FIRST_SEED + count):
        yield Case.drawn(
            seed, model=Random(-seed).choice(GROUPS[group]), curve=None, **fixed
        )


@pytest.mark.parametrize("down_to", [12, 45])
@pytest.mark.parametrize("group", GROUPS)
def test_imbalance(row, request, group, down_to):
    if (group, down_to) == ("Extremes only", 12):
        miss = "the bounds are narrow enough in 22 of 60 cases, not in 95 %"
        request.applymarker(pytest.mark.xfail(reason=miss, strict=True))
    held = narrow = 0
    small, large = [], []
    for case in cases(group, count := 60, down_to=down_to):
        direct = cycled(case)
        truth, found = true_imbalance(direct), direct.finding(1)
        low, high = found.imbalance.low, found.imbalance.high or 100
        held += found.imbalance.high is not None and low <= truth <= high
        narrow += round(high - low, 1) <= max(2.5, 0.6 * truth) * (1 + (down_to > 12))
        if truth < 2:
            small.append(found.verdict in ("out_of_balance", "cell_suspect"))
        elif truth > 5:
            large.append(found.verdict == "out_of_balance")
    columns = {
        "Battery": group,
        "Down to": f"{down_to} %",
        "Bounds hold the truth": f"{held} of {count}",
        "Narrow enough": f"{narrow} of {count}",
        "Under 2 %, told to act": f"{sum(small)} of {len(small)}",
        "Over 5 %, told to balance": f"{sum(large)} of {len(large)}",
    }
    row("Imbalance", columns)
    assert min(held, narrow) >= 0.95 * count and not any(small) and all(large)


@pytest.mark.parametrize("group", GROUPS)
def test_weak_cell(row, group):
    told = {}
    for level_at in (100, 50, 0):
        drawn = cases(group, 10, lost=7, imbalance=1, level_at=level_at)
        told[level_at] = sum(
            cycled(c).finding(1).verdict == "cell_suspect" for c in drawn
        )
    columns = {f"Level at {soc} %": f"{count} of 10" for soc, count in told.items()}
    row("A cell that lacks 7 %", {"Battery": group} | columns)
    # With the extremes alone, such a cell shows only once the pack is level when full.
    assert told[100] == 10 and (group == "Extremes only" or told[50] == told[0] == 10)


@pytest.mark.parametrize("first", range(0, 100, 25))
def test_healthy_packs_raise_no_suspicion(first):
    cycle_healthy_packs(range(first, first + 25))


def test_packs_that_work_in_turns(row):
    packs = []
    for seed in range(100, 116):
        draw = random.Random(seed)
        imbalances = tuple(12 * draw.random() ** 2 for _ in range(draw.choice((2, 3))))
        packs += judged(
            draw.choice("ad"), draw.choice([*OTHER_MAKES]), imbalances, seed
        )
    known = [(truth, found) for truth, found in packs if found.high is not None]
    held = sum(found.low <= truth <= found.high for truth, found in known)
    columns = {"Packs": len(packs), "With bounds": len(known), "Held": held}
    width = statistics.median(found.high - found.low for _, found in known)
    row("One cycle of a Venus A or D", columns | {"Median width": round(width, 1)})
    assert held >= 0.95 * len(known)
