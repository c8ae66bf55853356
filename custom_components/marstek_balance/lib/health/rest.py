"""Following the rest after a charge to the top, which gives a reading.

This only watches. It works the same whether we, the BMS or someone else end the charge.
"""

from dataclasses import dataclass, replace
import math
from typing import Protocol

from ..battery.snapshot import Pack
from ..reasons import Reason
from .poll import Poll
from .reading import Kind, Reading

type Outcome = Reading | Reason | None


@dataclass(frozen=True, slots=True, kw_only=True)
class Rest:
    """A pause that follows a charge."""

    # When it was first seen, and since when no charge has disturbed it.
    began_at: float
    since: float
    # The last sample under charge, or the last at the top.
    charge: Pack
    # The reading that it will give.
    kind: Kind
    # False while it could still be a passing cloud.
    certain: bool
    # The sample in which the extremes last moved, and that of the lowest top cell.
    moved: Pack
    lowest: Pack
    refused_throughout: bool = True
    # Whether the charge ended at the BMS's limit for the pack's voltage.
    at_limit: bool = False
    # When the highest cell and the pack's voltage last rose. One can lag the other.
    cell_rose_at: float = -math.inf
    voltage_rose_at: float = -math.inf
    # The times and highest cells of the last quarter of the rest so far, and how far
    # that cell had fallen in such a quarter when the extremes last moved.
    lately: tuple[tuple[float, int], ...] = ()
    last_fall_mv: int = 0

    @property
    def shows_top(self) -> bool:
        """Whether the charge ended at or near the top."""
        return self.certain or self.at_limit or self.charge.near_top

    def ends(self, reason: Reason) -> Reason | None:
        """Return why there is no reading, if one could be expected."""
        return reason if self.certain else None


@dataclass(frozen=True, slots=True)
class RestWatch:
    """What is remembered of one pack from poll to poll."""

    last: Pack | None = None
    at_top: Pack | None = None
    rest: Rest | None = None
    # Whether this poll has shown the pack to be full.
    full: bool = False
    # The sample under charge that is read if no rest can follow, and since when the
    # charge has been of that kind.
    unrested: Pack | None = None
    unrested_since: float | None = None


class Signs(Protocol):
    """How one kind of source shows the top of a charge, and the rest after it."""

    def is_gap(self, watch: RestWatch, now: float) -> bool:
        """Return whether too much was missed since the last sample."""

    def at_top(self, before: Pack | None, pack: Pack, poll: Poll) -> Pack | None:
        """Take a sample under charge, and return the last that showed the top."""

    def begin(self, watch: RestWatch, pack: Pack, poll: Poll) -> Rest | None:
        """Return the rest that begins with this sample, if one does."""

    def go_on(self, rest: Rest, watch: RestWatch, pack: Pack, poll: Poll) -> Rest:
        """Return the rest with what this sample adds to it."""

    def settle(self, rest: Rest, last: Pack, pack: Pack, poll: Poll) -> Rest | Outcome:
        """Take a sample without current. Return the rest if it has to go on."""

    def conclude(
        self, before: RestWatch, watch: RestWatch, outcome: Outcome, poll: Poll
    ) -> tuple[RestWatch, Outcome]:
        """Note whether the pack is full, and read a charge that had no rest."""


def follow_rest(
    before: RestWatch, pack: Pack, poll: Poll, signs: Signs
) -> tuple[RestWatch, Outcome]:
    """Take a new sample. Return a reading, why there is none, or nothing yet."""
    last, rest, gap = before.last, before.rest, signs.is_gap(before, pack.at)
    if not pack.plausible:
        # One bad sample is a gap like any other.
        if rest and gap:
            return RestWatch(), rest.ends(Reason.IMPOSSIBLE_VALUES)
        return replace(before, full=False), None
    if rest:
        rest = signs.go_on(rest, before, pack, poll)
    elif not pack.charging:
        rest = signs.begin(before, pack, poll)
    result: Rest | Outcome = None
    if rest and gap:
        result = rest.ends(Reason.REST_BROKEN_BY_GAP)
    elif rest and not pack.quiet:
        result = rest.ends(Reason.REST_BROKEN_BY_CURRENT)
    elif rest and last:
        result = signs.settle(rest, last, pack, poll)
    watch = replace(
        before,
        last=pack,
        at_top=signs.at_top(before.at_top, pack, poll) if pack.charging else None,
        rest=result if isinstance(result, Rest) else None,
        full=bool(rest and rest.certain),
    )
    outcome = None if isinstance(result, Rest) else result
    return signs.conclude(before, watch, outcome, poll)


def take_reading(kind: Kind, pack: Pack, charge: Pack, poll: Poll) -> Reading:
    """Return the reading of a sample, after a charge that ended with another."""
    polled = poll.snapshot.model.polled
    return Reading(
        time=poll.time,
        pack=pack.number,
        kind=kind,
        max_mv=pack.max_mv,
        min_mv=pack.min_mv,
        charge_current=charge.current if charge.charging else None,
        temperature=max(pack.temperatures, default=None),
        cells_mv=pack.fresh_cells_mv,
        end_mv=None if polled else charge.max_mv,
    )
