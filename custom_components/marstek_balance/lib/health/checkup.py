"""What the measurements mean for balancing. A run decides by this alone."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum

from .bleed_rate import BleedLog
from .verdict import Finding, Verdict


class Balancer(StrEnum):
    """How a pack's BMS copes with its cells."""

    NOT_MEASURED = "not_measured"
    KEEPS_UP = "keeps_up"
    CATCHES_UP = "catches_up"
    NO_GAIN = "no_gain"


@dataclass(frozen=True, slots=True, kw_only=True)
class Checkup:
    """Mappings and sets are by pack."""

    # As measured, in percent of capacity, for each pack that has a figure.
    imbalances: Mapping[int, float] = field(default_factory=dict)
    # A pack that is left out is still being learnt.
    verdicts: Mapping[int, Verdict] = field(default_factory=dict)
    # The packs that balancing has been measured not to help.
    fruitless: frozenset[int] = frozenset()
    # Whether the advice is `balance` or `learning`, with nothing more pressing.
    may_start: bool = True
    # Whether only a deep discharge can show what balancing has done by now.
    needs_discharge: bool = False

    def verdict(self, pack: int) -> Verdict:
        """Return the verdict on a pack."""
        return self.verdicts.get(pack, Verdict.TOO_LITTLE_EVIDENCE)


def balancer_of(finding: Finding, log: BleedLog) -> Balancer:
    """Return how the BMS copes. Cells that are level are all it has to achieve."""
    if finding.verdict is Verdict.BALANCED:
        return Balancer.KEEPS_UP
    if log.fruitless and finding.verdict is Verdict.OUT_OF_BALANCE:
        return Balancer.NO_GAIN
    gains = (rate := log.rate_ma) is not None and rate.low > 0
    return Balancer.CATCHES_UP if gains else Balancer.NOT_MEASURED
