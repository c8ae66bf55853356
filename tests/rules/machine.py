"""The actions as a Hypothesis state machine, which drives the event loop itself."""

from hypothesis import HealthCheck, Phase, seed, settings, strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    rule,
    run_state_machine_as_test,
)

from .story import ACTIONS, OPENINGS, PAUSES, SETUPS, WEIGHTS, report, take
from .world import Setup, World

_SETUPS = st.builds(Setup, **{k: st.sampled_from(v) for k, v in SETUPS.items()})


class Machine(RuleBasedStateMachine):
    """No rule has a precondition, so what is drawn depends on the seed alone."""

    def __init__(self, rig, worlds):
        super().__init__()
        self._rig, self._worlds = rig, worlds
        self._run = rig.hass.loop.run_until_complete
        self._world = self._setup = None
        self._steps = []

    @initialize(setup=_SETUPS, opening=st.sampled_from(OPENINGS))
    def begin(self, setup, opening):
        self._setup, self._world = setup, self._run(World.create(self._rig, setup))
        self._worlds.append(self._world)
        self.take(opening)

    def take(self, step):
        self._steps.append(step)
        self._run(take(self._world, step))
        self._judge()

    def teardown(self):
        if (world := self._world) is None:
            return
        try:
            if not world.oracle.breaches:
                self._run(world.finish())
                self._judge()
        finally:
            self._run(world.close())

    def _judge(self):
        if self._world.oracle.breaches:
            raise AssertionError(report(self._world, self._setup, self._steps))


def _add_rule(name, action):
    def act(self, arguments, pause):
        self.take((action, arguments, pause))

    act.__name__ = name
    arguments = st.tuples(*map(st.sampled_from, ACTIONS[action]))
    setattr(
        Machine, name, rule(arguments=arguments, pause=st.sampled_from(PAUSES))(act)
    )


for _action in ACTIONS:
    # Hypothesis has no weights, but draws among the rules alike.
    for _copy in range(WEIGHTS.get(_action, 1)):
        _add_rule(_action + "_" * _copy, _action)


def run_machine(rig, *, from_seed, examples, steps):
    """Return the worlds that were played. Call this while the loop is not running."""
    worlds = []
    run_state_machine_as_test(
        seed(from_seed)(lambda: Machine(rig, worlds)),
        settings=settings(
            max_examples=examples,
            stateful_step_count=steps,
            database=None,
            deadline=None,
            # Shrinking would take many minutes; `story.shorten` takes one.
            phases=[Phase.generate],
            report_multiple_bugs=False,
            suppress_health_check=list(HealthCheck),
        ),
    )
    return worlds
