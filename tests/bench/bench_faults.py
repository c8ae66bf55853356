"""Seeded stories on random models and firmware, with faults at random moments.

Between the owner's actions come crashes between any two writes, a full or stalled
disk, clock jumps, frozen or impossible cells, cold and heat, outages, reboots, ignored,
undone and refused writes, crossed replies, gateway clients and a second controller.
Races and look-alikes are counted apart from breaches, since no register shows them.
"""

import os
from random import Random

import pytest

from tests.rules.story import draw, play, report, shorten

from .bench_rules import summary

FIRST_SEED = int(os.environ.get("FIRST_SEED", "0"))
SEEDS = int(os.environ.get("SEEDS", "1000"))
BATCH, STEPS = 50, 12


@pytest.mark.parametrize("first", range(FIRST_SEED, FIRST_SEED + SEEDS, BATCH))
async def test_faults(rig, row, first):
    worlds, reports = [], {}
    for seed in range(first, first + BATCH):
        setup, steps = draw(Random(seed), STEPS)
        worlds.append(world := await play(rig, setup, steps))
        breaches = world.oracle.breaches
        if breaches and breaches[0].what not in reports:
            steps = await shorten(rig, setup, steps, breaches[0])
            shortened = await play(rig, setup, steps)
            reports[breaches[0].what] = "\n".join(
                [f"seed {seed}: {breaches[0]}", report(shortened, setup, steps)]
            )
    row("Faults", summary(worlds))
    assert not reports, "\n\n".join(reports.values())
