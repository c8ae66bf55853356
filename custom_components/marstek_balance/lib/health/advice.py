"""What the owner should do about a battery."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import timedelta
from enum import StrEnum

from ..battery.model import Model
from .empty import RanEmpty
from .verdict import Evidence, Finding, Verdict

FULL_CHARGE_DUE_AFTER = timedelta(days=14)
FULL_CHARGE_DUE_AT_DRIFT = 10


class Advice(StrEnum):
    """The advice, the least pressing first."""

    NOTHING_TO_DO = "nothing_to_do"
    LEARNING = "learning"
    WORN = "worn"
    FULL_CHARGE_DUE = "full_charge_due"
    BALANCE = "balance"
    ASK_DEALER = "ask_dealer"
    CHECK_BATTERY = "check_battery"


class Need(StrEnum):
    """What has yet to be seen of a pack."""

    FULL_CHARGE = "full_charge"
    DEEPER_DISCHARGE = "deeper_discharge"
    # The source is too coarse, or perhaps too slow, for a sweep.
    FINER_VALUES = "finer_values"


_OF_VERDICT = {
    Verdict.BALANCED: Advice.NOTHING_TO_DO,
    Verdict.TOO_LITTLE_EVIDENCE: Advice.LEARNING,
    Verdict.OUT_OF_BALANCE: Advice.BALANCE,
    Verdict.CELL_SUSPECT: Advice.ASK_DEALER,
}


@dataclass(frozen=True, slots=True)
class Assessment:
    """The advice, and the most pressing pack with what was found of it."""

    advice: Advice
    pack: int
    finding: Finding
    # The SOC at which a pack has run empty since its last full charge.
    empty_at_soc: float | None = None


def is_sweepable(model: Model) -> bool:
    """Return whether a source's values are fine and quick enough for a sweep."""
    return not (model.coarse or model.slow)


def need_of(finding: Finding, model: Model, *, seen_full: bool) -> Need:
    """Return what would end the learning about a pack."""
    if finding.evidence is Evidence.NO_READING and not seen_full:
        return Need.FULL_CHARGE
    return Need.DEEPER_DISCHARGE if is_sweepable(model) else Need.FINER_VALUES


def advise(
    findings: Mapping[int, Finding],
    *,
    faulty: bool = False,
    since_full: timedelta = timedelta(),
    soc_drift: float | None = None,
    ran_empty: Iterable[RanEmpty | None] = (),
) -> Assessment:
    """Return the first advice that applies to any pack."""
    pack = most_pressing(findings)
    candidates = [_OF_VERDICT[findings[pack].verdict]]
    if faulty:
        candidates.append(Advice.CHECK_BATTERY)
    empty_at_soc = max((each.soc for each in ran_empty if each), default=None)
    if since_full >= FULL_CHARGE_DUE_AFTER or has_drifted(soc_drift) or empty_at_soc:
        candidates.append(Advice.FULL_CHARGE_DUE)
    worn = {
        n: f.health.ah.value for n, f in findings.items() if f.health and f.health.worn
    }
    if worn:
        candidates.append(Advice.WORN)
    advice = max(candidates, key=list(Advice).index)
    if advice is Advice.WORN:
        pack = min(worn, key=worn.__getitem__)
    return Assessment(advice, pack, findings[pack], empty_at_soc)


def has_drifted(soc_drift: float | None) -> bool:
    """Return whether the BMS's SOC is so far from the count that it needs a reset."""
    return abs(soc_drift or 0) >= FULL_CHARGE_DUE_AT_DRIFT


def most_pressing(findings: Mapping[int, Finding]) -> int:
    """Return the pack with the worst verdict, and of those the largest imbalance."""

    def rank(pack: int) -> tuple[int, float]:
        imbalance = findings[pack].imbalance
        percent = imbalance.low if imbalance.percent is None else imbalance.percent
        return list(Verdict).index(findings[pack].verdict), percent

    return max(findings, key=rank)
