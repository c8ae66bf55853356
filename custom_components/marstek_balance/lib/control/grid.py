"""Checking the owner's grid sensor by how it answers the battery's own steps.

A sensor that answers with the wrong sign, or does not move at all, is not acted on.
"""

from dataclasses import dataclass, replace
import math

from ..battery.snapshot import Snapshot
from ..timing import lasted, since

LEAST_STEP_W = 60
# Slow meters report once a minute.
ANSWER_WITHIN_S = 90
# The house does not stand still meanwhile, so an answer may be this far off.
TOLERANCE = 0.4
MOST_VOTES = 3
INVERTED_FROM_VOTES = -2
# A restless house gives a wrong answer by chance, but not one that stands this long.
WRONG_FOR_S = 15


@dataclass(frozen=True, slots=True)
class GridSample:
    """The battery's AC power, and what the sensor showed beside it."""

    ac_w: int
    grid_w: float
    remote: bool
    at: float


@dataclass(frozen=True, slots=True)
class GridCheck:
    """What the steps so far say of the sensor."""

    # The last two polls before a step. The sensor may show it sooner than we read it.
    before: tuple[GridSample, ...] = ()
    step_at: float | None = None
    wrong_since: float | None = None
    answered_at: float = -math.inf
    # Up for each answer with the right sign, and down for each with the wrong one.
    votes: int = 0
    hung_on_w: float | None = None

    @property
    def believed(self) -> bool:
        """Whether the sensor may be acted on."""
        return self.votes >= 0 and self.hung_on_w is None

    @property
    def inverted(self) -> bool:
        """Whether it has shown import as export more than once."""
        return self.votes <= INVERTED_FROM_VOTES


def check_grid(check: GridCheck, snapshot: Snapshot, grid_w: float | None) -> GridCheck:
    """Take in a poll, and the sensor's value."""
    if grid_w is None or snapshot.ac_w is None:
        return GridCheck(votes=check.votes, hung_on_w=check.hung_on_w)
    if grid_w != check.hung_on_w:
        check = replace(check, hung_on_w=None)
    now = GridSample(snapshot.ac_w, grid_w, snapshot.control.remote, snapshot.at)
    base = check.before[0] if check.before else now
    step_w = now.ac_w - base.ac_w
    # In its own mode the battery follows the house, and the grid shows nothing of it.
    if abs(step_w) < LEAST_STEP_W or not (now.remote or base.remote):
        before = (*check.before[-1:], now)
        return replace(check, before=before, step_at=None, wrong_since=None)
    step_at = since(check.step_at, True, snapshot.at)
    vote = _vote((now.grid_w - base.grid_w) / step_w)
    votes = max(-MOST_VOTES, min(check.votes + vote, MOST_VOTES))
    wrong_since = since(check.wrong_since, vote < 0, snapshot.at)
    accuses = vote < 0 and votes <= INVERTED_FROM_VOTES
    if accuses and not lasted(check.answered_at, WRONG_FOR_S, base.at):
        # Between two quick steps, a sensor that lags still shows the one before.
        return GridCheck((now,), answered_at=now.at, votes=check.votes)
    if vote and (not accuses or lasted(wrong_since, WRONG_FOR_S, snapshot.at)):
        return GridCheck((now,), answered_at=now.at, votes=votes)
    if vote or not lasted(step_at, ANSWER_WITHIN_S, snapshot.at):
        return replace(check, step_at=step_at, wrong_since=wrong_since)
    hung_on_w = grid_w if grid_w == base.grid_w else None
    return GridCheck((now,), votes=check.votes, hung_on_w=hung_on_w)


def _vote(answer: float) -> int:
    """Return the sign of an answer that has the size of the step, or else 0."""
    if abs(abs(answer) - 1) > TOLERANCE:
        return 0
    return 1 if answer > 0 else -1
