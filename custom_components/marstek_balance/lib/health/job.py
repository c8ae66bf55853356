"""What a balancing run would take, and what it would bring."""

from dataclasses import dataclass

from ..battery.model import Model
from ..settings import Strategy

# As measured in docs/performance.md: the share of a run in which the BMS bleeds, and
# the mean power that the run draws and does not give back.
BLEEDING_SHARE = {Strategy.STANDARD: 0.3, Strategy.FAST: 0.85}
_USED_W = {Strategy.STANDARD: 20, Strategy.FAST: 35}
# The lowest cell ends a discharge this far above empty, in percent of capacity.
_UNUSABLE_PERCENT = 1


@dataclass(frozen=True, slots=True)
class Job:
    """The time and the energy that a run takes."""

    hours: float
    kwh: float


def job_for(mah: float, bleed_ma: float, strategy: Strategy) -> Job:
    """Return what it takes to bleed this charge off a cell."""
    hours = mah / (bleed_ma * BLEEDING_SHARE[strategy])
    return Job(hours, hours * _USED_W[strategy] / 1000)


def gain_wh(percent: float, reserve: float, model: Model) -> float:
    """Return what a level pack would deliver more in each cycle.

    A battery stops at its reserve, so the lowest cell counts only if it is empty first.
    """
    hidden = max(reserve - _UNUSABLE_PERCENT, 0)
    return max(percent - hidden, 0) / 100 * model.pack_wh
