"""The seven rules, under many more stories than script/test has time for."""

from random import Random

import pytest

from tests.rig import HOUR
from tests.rules.machine import run_machine
from tests.rules.story import draw, play, report, shorten

BATCHES, STORIES, STEPS = 4, 25, 20


def summary(source, worlds):
    phases = set().union(*(world.oracle.phases.seen for world in worlds))
    return {
        "source": source,
        "stories": len(worlds),
        "hours": round(sum(world.lasted_s for world in worlds) / HOUR, 1),
        "writes": sum(len(world.writes) for world in worlds),
        "crashes": sum(world.crashes for world in worlds),
        "phases seen": len(phases),
        "races": sum(world.oracle.yielding.races for world in worlds),
        "breaches": sum(bool(world.oracle.breaches) for world in worlds),
    }


@pytest.mark.parametrize("batch", range(BATCHES))
def test_state_machine(rig, row, batch):
    worlds = run_machine(rig, from_seed=100 + batch, examples=STORIES, steps=STEPS)
    row("The rules", summary(f"machine {batch}", worlds))


@pytest.mark.parametrize("batch", range(BATCHES))
async def test_random_stories(rig, row, batch):
    worlds, reports = [], {}
    for seed in range(batch * STORIES, (batch + 1) * STORIES):
        setup, steps = draw(Random(seed), STEPS)
        worlds.append(world := await play(rig, setup, steps))
        if (breaches := world.oracle.breaches) and breaches[0].what not in reports:
            steps = await shorten(rig, setup, steps, breaches[0])
            shortened = await play(rig, setup, steps)
            reports[breaches[0].what] = report(shortened, setup, steps)
    row("The rules", summary(f"random {batch}", worlds))
    assert not reports, "\n\n".join(reports.values())
