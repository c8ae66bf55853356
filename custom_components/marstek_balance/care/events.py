"""What a step has to report."""

from dataclasses import dataclass

from ..health.reading import Reading
from .reasons import Reason


@dataclass(frozen=True, slots=True)
class ReadingTaken:
    """A pack has rested at the top."""

    reading: Reading


@dataclass(frozen=True, slots=True)
class ReadingMissed:
    """A pack reached the top, but gave no reading."""

    pack: int
    reason: Reason


@dataclass(frozen=True, slots=True)
class FullConfirmed:
    """The BMS itself has called a pack full."""

    pack: int


@dataclass(frozen=True, slots=True)
class TaperEnded:
    """The taper is over."""

    pack: int
    reason: Reason


type Event = ReadingTaken | ReadingMissed | FullConfirmed | TaperEnded
