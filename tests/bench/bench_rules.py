"""The eight rules, under many more stories than script/test has time for."""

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
        "shared": sum(world.shared for world in worlds),
        "hours": round(sum(world.lasted_s for world in worlds) / HOUR, 1),
        "writes": sum(len(world.writes) for world in worlds),
        "crashes": sum(world.crashes for world in worlds),
        "phases seen": len(phases),
        "races": sum(world.oracle.yielding.races for world in worlds),
        "look-alikes": sum(world.oracle.yielding.look_alikes for world in worlds),
        "bad replies": sum(world.bad_replies for world in worlds),
        "readings": sum(world.oracle.conclusions.readings for world in worlds),
        "early cut-offs": sum(w.oracle.conclusions.early_cut_offs for w in worlds),
        "fulls": sum(world.oracle.conclusions.fulls for world in worlds),
        "AI lost": sum(world.oracle.lost_ai for world in worlds),
        "held under an issue": sum(w.oracle.held_under_repair for w in worlds),
        "left under an issue": sum(w.oracle.left_under_repair for w in worlds),
        "left held": broke(worlds, 3),
        "doubtful charges": broke(worlds, 4),
        "false conclusions": broke(worlds, 8),
        "breaches": sum(bool(world.oracle.breaches) for world in worlds),
    }


@pytest.mark.parametrize("batch", range(BATCHES))
def test_state_machine(rig, row, batch):
    worlds = run_machine(rig, from_seed=100 + batch, examples=STORIES, steps=STEPS)
    row("The rules", summary(worlds))
