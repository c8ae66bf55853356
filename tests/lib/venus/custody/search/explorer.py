"""Walks every state that a story can reach with so many troubles."""

from contextlib import suppress
from dataclasses import fields
import math

from custom_components.marstek_balance.lib.venus.custody.hold import Hold, Phase

from ..bench import CHARGE, DIRECTION, DISCHARGE, MODE, REMOTE, TARGET
from .battery import Battery
from .judge import BreachError, Judge
from .world import State, Story, World

# A take, a hold that outlasts any undo, and a hand-back.
PLAIN = ((95, 2), (95, 46), (95, 2))
# A stop, and a discharge in the middle of the hand-back.
RESTLESS = ((95, 2), (0, 2), (None, 2), (-25, 2))
# A discharge on a battery in which someone has left a charge.
AGAINST = ((-25, 2), (-25, 2))
# A deaf battery's hand-back is long enough by itself.
BRIEF = ((95, 2),)
STORIES = {
    "g3": Story(False, Battery("ai", charge_w=613), PLAIN),
    "g2": Story(
        True, Battery("manual", target=900, direction=1, charge_w=613), AGAINST
    ),
    "g2_forgetful": Story(True, Battery("ai", falls_into="manual"), RESTLESS),
    "g2_deaf": Story(True, Battery("manual", deaf=True), BRIEF),
}
_TIMES = ("since", "foreign_since", "released_at", "mode_writes", "traces", "patience")
_PLAIN = [each.name for each in fields(Hold) if each.name not in _TIMES]
_VOTED_ON = (REMOTE, DIRECTION, CHARGE, DISCHARGE, MODE, TARGET)
# A notice's age is left out here, as it is for the manager.
_UNJUDGED = ("unknowable", "told_ago_s")
_JUDGED = [each.name for each in fields(Judge) if each.name not in _UNJUDGED]


def _ahead(time, now, least, most=math.inf):
    """Return a time from now. Times beyond every limit that reads them are alike."""
    # As a string, since -1 and -2 have one hash.
    return time if time is None else str(float(min(max(time - now, least), most)))


def _attempts(attempts, now):
    waits_s = _ahead(attempts.next_at, now, 0, 21)
    return attempts.right, attempts.count, attempts.refusals, waits_s


def _hold(hold, state):
    now, patience = state.now, hold.patience
    plain = {name: getattr(hold, name) for name in _PLAIN}
    plain["releases"] = min(hold.releases, 4)
    return (
        *plain.values(),
        hold.phase in (Phase.FREE, Phase.HELD) or _ahead(hold.since, now, -121),
        _ahead(hold.foreign_since, now, -10),
        _ahead(hold.released_at, now, -20),
        _attempts(hold.mode_writes, now),
        frozenset((k, _ahead(until, now, 0)) for k, until in hold.traces.until.items()),
        _ahead(hold.traces.final_at, now, 0),
        hold.phase in (Phase.HELD, Phase.OWED)
        and (state.held_on is None, state.held_on == state.connection),
        # No story lasts for the half hour after which these are forgotten.
        len(patience.dropped_at),
        state.wishes and (len(patience.missed_at), patience.refusals, patience.spells),
        state.wishes and _ahead(patience.paused_until, now, 0),
    )


def _memory(state, *, troubles_left):
    manager, now = state.manager, state.now
    target, known = manager["target"], state.registers | state.expected
    return (
        _hold(manager["hold"], state),
        target.owed and (target.owed, target.lifting, target.refusals),
        target.owed and _attempts(target.attempts, now),
        target.owed and _ahead(target.attempts.since, now, -121),
        manager["_on_disk"],
        manager["_told_at"] is None,
        state.registers.get(MODE),
        state.control_changed,
        # What the driver takes on one reply matters only if that can be crossed.
        troubles_left and tuple(map(known.get, _VOTED_ON)),
    )


def key_of(state, depth):
    """Return a hash that is equal for states with the same future."""
    return hash(
        (
            state.battery,
            state.wishes,
            state.custody,
            *(
                (d.note, d.owed_target, d.mode_changed, d.notice, d.kept_mode)
                for d in (state.disk, state.debts)
            ),
            tuple((at - state.now, effect) for at, effect in state.pending),
            tuple(getattr(state.judge, name) for name in _JUDGED),
            state.manager and _memory(state, troubles_left=state.troubles < depth),
        )
    )


class Search:
    """What every order of up to `depth` troubles leads to in one story."""

    def __init__(self, story, depth, *, until=None):
        self.polls = 0
        # For each kind of breach, the first way to it.
        self.breaches = {}
        self.unknowable, self.phases = set(), set()
        self._world, self._depth = World(story), depth
        # Those with fewer troubles go first: whatever the others can do, they can too.
        self._queues = [[(State.first(story), None, None)], *([] for _ in range(depth))]
        self._fewest = {}
        # For each state, the one that follows if no trouble comes.
        self._following = {}
        for queue in self._queues:
            while queue and not (until and self.has_found(until)):
                self._visit(*queue.pop())
        self.states = len(self._following)
        if self._has_a_loop():
            self.breaches["rule 5: a phase without an end or a repair issue"] = ""

    def has_found(self, rule):
        return any(breach.startswith(rule) for breach in self.breaches)

    def report(self):
        return "\n\n".join(f"{breach}\n{way}" for breach, way in self.breaches.items())

    def _visit(self, state, key, way):
        if key in self._following:
            return
        following = None if state.ended else self._branch(state, way, ())
        self._following[key] = None if state.custody == "failed" else following
        if state.manager:
            self.phases.add(state.manager["hold"].phase)

    def _branch(self, before, way, plan):
        """Play a poll by a plan, and by every plan that adds later troubles to it."""
        self.polls += 1
        try:
            state, points = self._world.play(before, plan)
        except BreachError as breach:
            if str(breach) not in self.breaches:
                self.breaches[str(breach)] = self._tell((way, before, plan))
            return None
        self.unknowable |= state.judge.unknowable
        key = key_of(state, self._depth)
        if state.troubles < self._fewest.get(key, math.inf):
            self._fewest[key] = state.troubles
            self._queues[state.troubles].append((state, key, (way, before, plan)))
        first = plan[-1][0] + 1 if plan else 0
        for at in range(first, len(points)) if state.troubles < self._depth else ():
            for trouble in points[at]:
                self._branch(before, way, (*plan, (at, trouble)))
        return key

    def _tell(self, way):
        lines = []
        while way:
            way, state, plan = way
            with suppress(BreachError):
                self._world.play(state, plan)
            lines.append(f"{state.now} s: {', '.join(map(str, self._world.requests))}")
        return "\n".join(reversed(lines))

    def _has_a_loop(self):
        reached_from = {}
        for start in self._following:
            key = None if start in reached_from else start
            while key is not None and key not in reached_from:
                reached_from[key], key = start, self._following.get(key)
            if key is not None and reached_from[key] == start:
                return True
        return False
