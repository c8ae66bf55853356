"""A bounded trace of the polls up to the last top of charge, for a bug report."""

from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
import math

from ..battery.snapshot import Pack
from ..battery.source import Source
from ..health.events import ReadingMissed, ReadingTaken
from ..reasons import Reason
from .events import Measured, TaperEnded
from .inputs import Inputs
from .request import Request
from .step import Decision

# 50 minutes of close polls, which is a whole taper of a Venus E.
MOST_FRAMES = 1500
# Long enough to show whether the hand-back took.
AFTER_THE_TOP_S = 120

_AT_THE_TOP = (Measured, ReadingMissed, ReadingTaken, TaperEnded)


@dataclass(frozen=True, slots=True, kw_only=True)
class TracedPoll:
    """One poll. The mappings hold only what has changed since the frame before."""

    at: float
    time: datetime
    close: bool = False
    registers: Mapping[int, int] = field(default_factory=dict)
    # By the first address of each block.
    read_at: Mapping[int, float] = field(default_factory=dict)
    # In place of the registers, for a battery that has none.
    packs: tuple[Pack, ...] = ()
    confirmed_full: Mapping[int, datetime] = field(default_factory=dict)
    grid_w: float | None = None
    request: Request | None = None
    # The control inhibit and the command's error, under the file format's names.
    obstacle: Reason | None = None
    interruption: Reason | None = None
    run: bool = False
    full_charge_w: int | None = None
    command_w: int | None = None

    def after(self, earlier: TracedPoll) -> TracedPoll:
        """Return this frame with all that the one before it held."""
        return replace(
            self,
            registers={**earlier.registers, **self.registers},
            read_at={**earlier.read_at, **self.read_at},
            confirmed_full={**earlier.confirmed_full, **self.confirmed_full},
        )


class Trace:
    """Follows every poll, and keeps those that led to a top."""

    def __init__(self, source: Source) -> None:
        self.raw = source.raw
        self._frames: deque[TracedPoll] = deque()
        self._whole: TracedPoll | None = None
        self._ends_at = math.inf
        self._to_last_top: tuple[TracedPoll, ...] = ()

    def __iter__(self) -> Iterator[TracedPoll]:
        return iter(self._to_last_top or self._frames)

    def add(self, inputs: Inputs, decision: Decision) -> None:
        """Record a poll, and what was decided on it."""
        state, known = decision.state, self._whole
        order = state.full_charge and state.full_charge.order
        registers, read_at = self.raw()
        frame = self._whole = TracedPoll(
            at=inputs.now,
            time=inputs.time,
            close=inputs.snapshot.close,
            registers=dict(registers),
            read_at=dict(read_at),
            packs=() if registers else inputs.snapshot.packs,
            confirmed_full=dict(inputs.records.confirmed_full),
            grid_w=inputs.grid_w,
            request=inputs.request,
            obstacle=inputs.control_inhibit,
            interruption=inputs.command_error,
            run=state.balancing,
            full_charge_w=order.power_w if order and order.from_grid else None,
            command_w=decision.command.power_w,
        )
        if known:
            frame = replace(
                frame,
                registers=dict(frame.registers.items() - known.registers.items()),
                read_at=dict(frame.read_at.items() - known.read_at.items()),
                confirmed_full=dict(
                    frame.confirmed_full.items() - known.confirmed_full.items()
                ),
            )
        self._frames.append(frame)
        if len(self._frames) > MOST_FRAMES:
            oldest = self._frames.popleft()
            self._frames[0] = self._frames[0].after(oldest)
        if any(isinstance(event, _AT_THE_TOP) for event in decision.events):
            self._ends_at, self._to_last_top = inputs.now + AFTER_THE_TOP_S, ()
        elif inputs.now >= self._ends_at:
            self._ends_at, self._to_last_top = math.inf, tuple(self._frames)
