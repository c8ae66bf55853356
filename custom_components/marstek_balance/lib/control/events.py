"""What a step has to report."""

from dataclasses import dataclass

from ..health.events import HealthEvent
from ..reasons import Reason
from .balance.record import Run
from .no_flow import Cause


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
class Refused:
    """Work waits because no power flows. Without a cause, it flows again."""

    cause: Cause | None


type Event = (
    HealthEvent
    | Refused
    | TaperEnded
    | FullChargeEnded
    | RunStarted
    | Measured
    | RunStalled
    | RunEnded
)
