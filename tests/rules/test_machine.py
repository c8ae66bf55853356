from .machine import run_machine


def test_the_rules_never_bend(rig):
    worlds = run_machine(rig, from_seed=1, examples=13, steps=14)
    assert any(world.writes for world in worlds)
