"""What a step has to report."""

from dataclasses import dataclass

from ..battery.snapshot import Alarm
from ..health.reading import Reading
from ..reasons import Reason
from .balance.record import Run
from .refusal import Cause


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


@dataclass(frozen=True, slots=True)
class FullChargeEnded:
    """A full charge is over."""

    reason: Reason


@dataclass(frozen=True, slots=True)
class RunStarted:
    """A balancing run begins, and will take this much energy to fill the battery."""

    run: Run
    approach_wh: float | None


@dataclass(frozen=True, slots=True)
class Measured:
    """A run has a new measurement."""


@dataclass(frozen=True, slots=True)
class RunStalled:
    """Days of a run have brought nothing."""

    run: Run


@dataclass(frozen=True, slots=True)
class RunEnded:
    """A balancing run is over."""

    run: Run
    reason: Reason


@dataclass(frozen=True, slots=True)
class FaultsChanged:
    """The faults that have lasted are now these."""

    faults: frozenset[Alarm]


@dataclass(frozen=True, slots=True)
class Refused:
    """Work waits because no power flows. Without a cause, it flows again."""

    cause: Cause | None


type Event = (
    FaultsChanged
    | Refused
    | ReadingTaken
    | ReadingMissed
    | FullConfirmed
    | TaperEnded
    | FullChargeEnded
    | RunStarted
    | Measured
    | RunStalled
    | RunEnded
)
