"""Seeded stories on random models and firmware, with faults at random moments."""

from random import Random

import pytest

from tests.rules.story import draw, play, report, shorten

from .bench_rules import summary

BATCHES, STORIES, STEPS = 20, 50, 12


@pytest.mark.parametrize("batch", range(BATCHES))
async def test_faults(rig, row, batch):
    worlds, reports = [], {}
    for seed in range(batch * STORIES, (batch + 1) * STORIES):
        setup, steps = draw(Random(seed), STEPS)
        worlds.append(world := await play(rig, setup, steps))
        breaches = world.oracle.breaches
        if breaches and breaches[0].what not in reports:
            steps = await shorten(rig, setup, steps, breaches[0])
            shortened = await play(rig, setup, steps)
            reports[breaches[0].what] = report(shortened, setup, steps)
    row("Faults", summary(worlds))
    assert not reports, "\n\n".join(reports.values())
