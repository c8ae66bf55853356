"""The seven rules, under many more stories than script/test has time for."""

import pytest

from tests.rules.machine import run_machine
from tests.support.rig import HOUR

BATCHES, STORIES, STEPS = 4, 25, 20


def broke(worlds, rule):
    return sum(any(each.rule == rule for each in w.oracle.breaches) for w in worlds)


def summary(worlds):
    phases = set().union(*(world.oracle.phases.seen for world in worlds))
    return {
        "stories": len(worlds),
        "hours": round(sum(world.lasted_s for world in worlds) / HOUR, 1),
        "writes": sum(len(world.writes) for world in worlds),
        "crashes": sum(world.crashes for world in worlds),
        "phases seen": len(phases),
        "races": sum(world.oracle.yielding.races for world in worlds),
        "left held": broke(worlds, 3),
        "doubtful charges": broke(worlds, 4),
        "breaches": sum(bool(world.oracle.breaches) for world in worlds),
    }


@pytest.mark.parametrize("batch", range(BATCHES))
def test_state_machine(rig, row, batch):
    worlds = run_machine(rig, from_seed=100 + batch, examples=STORIES, steps=STEPS)
    row("The rules", summary(worlds))
