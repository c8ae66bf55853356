"""Joining a battery's analyzer to the decisions about it."""

from ..health.analyzer import Analyzer
from .changes import Change
from .events import Measured, RunEnded
from .inputs import Inputs
from .state import Agenda, State
from .step import Decision, step


class Decider:
    """Keeps the state from step to step, and the analyzer abreast of it."""

    def __init__(self, analyzer: Analyzer, agenda: Agenda) -> None:
        self.analyzer = analyzer
        self.adopt((State.resume(agenda, analyzer.seen), []))

    def decide(self, inputs: Inputs) -> Decision:
        """Observe a poll, and decide on it. The estimates can follow later."""
        events = self.analyzer.observe(inputs, in_run=self.state.balancing)
        decision = step(self.state, inputs, self.analyzer.seen, events)
        self.adopt((decision.state, decision.events))
        return decision

    def adopt(self, change: Change) -> None:
        """Go on from a new state."""
        self.state, events = change
        work, analyzer = self.state.work, self.analyzer
        analyzer.follow_control(
            self.state.seen.visits, work.run.measured if work else {}
        )
        for event in events:
            if isinstance(event, Measured):
                analyzer.record.missed_reading = None
            elif isinstance(event, RunEnded):
                analyzer.add_readings(event.run.measured.values())
