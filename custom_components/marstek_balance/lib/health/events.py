"""What the analyzer has to report."""

from collections.abc import Mapping
from dataclasses import dataclass

from ..battery.snapshot import Alarm
from ..reasons import Reason
from .alerts import Alert, Raised
from .reading import Reading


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
class FaultsChanged:
    """The faults that have lasted are now these."""

    faults: frozenset[Alarm]


@dataclass(frozen=True, slots=True)
class ReadingJudged:
    """A reading is on record, and calls for these alerts."""

    reading: Reading
    alerts: Mapping[Alert, Raised]


@dataclass(frozen=True, slots=True)
class AdviceTurned:
    """The advice calls for some alerts, and no longer for others."""

    due: list[Alert]
    withdrawn: set[Alert]


type HealthEvent = (
    ReadingTaken
    | ReadingMissed
    | FullConfirmed
    | FaultsChanged
    | ReadingJudged
    | AdviceTurned
)
