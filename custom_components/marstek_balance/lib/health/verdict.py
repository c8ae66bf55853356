"""What the evidence says of a pack's cells."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

from ..battery.model import Model
from .bands import Bands, Status
from .capacity import Health, health_of
from .cell_model.evidence import Cause, Suspect
from .cell_model.fit import Fit
from .cell_model.suspect import resistive_cell
from .imbalance import Imbalance, estimate, is_forgotten
from .ledger import Ledger
from .reading import Reading, without_tails
from .trend import WINDOW

# From this imbalance on, in percent of capacity, balancing is worth its while.
COSTLY_PERCENT = 3
# After this many sweeps that all end early, a deeper one is not waited for.
_SWEEPS_TO_DECIDE = 6
# Nor is it if both ways of a cycle give a best estimate this high.
_CLEARLY_COSTLY_PERCENT = 3.5
# Cells this close to an extreme of a reading count as being there.
TIE_MV = 5


class Verdict(StrEnum):
    """The verdicts, the least pressing first."""

    BALANCED = "balanced"
    TOO_LITTLE_EVIDENCE = "too_little_evidence"
    OUT_OF_BALANCE = "out_of_balance"
    CELL_SUSPECT = "cell_suspect"


class Evidence(StrEnum):
    """What a verdict rests on."""

    NO_READING = "no_reading"
    ONE_HIGH_READING = "one_high_reading"
    LOW_DELTA = "low_delta"
    HIGH_DELTAS = "high_deltas"
    SMALL_IMBALANCE = "small_imbalance"
    LARGE_IMBALANCE = "large_imbalance"
    HIGH_FULL_LOW_EMPTY = "high_full_low_empty"
    HIGH_RESISTANCE = "high_resistance"
    SELF_DISCHARGE = "self_discharge"


_OF_CAUSE = {
    Cause.WEAK_CELL: Evidence.HIGH_FULL_LOW_EMPTY,
    Cause.HIGH_RESISTANCE: Evidence.HIGH_RESISTANCE,
    Cause.SELF_DISCHARGE: Evidence.SELF_DISCHARGE,
}


@dataclass(frozen=True, slots=True)
class Extreme:
    """The highest or lowest cell of the last reading, and how often it was that."""

    cell: int
    times: int
    readings: int


@dataclass(frozen=True, slots=True)
class Finding:
    """A verdict with its evidence. Cells are numbered from 1."""

    verdict: Verdict
    evidence: Evidence
    imbalance: Imbalance
    suspect: Suspect | None = None
    health: Health | None = None
    # Whether lost lithium may explain much of the imbalance.
    ambiguous: bool = False

    @property
    def cell(self) -> int | None:
        """The suspect cell, if it is known which."""
        return self.suspect.cell if self.suspect else None

    def amount(self, cause: Cause) -> float | None:
        """Return the suspect's figure, if this is what is wrong with it."""
        found = self.suspect
        return found.amount if found and found.cause is cause else None

    @property
    def sure(self) -> bool:
        """Whether the bounds lie to one side of what is costly."""
        low, high = self.imbalance.low, self.imbalance.high
        return low >= COSTLY_PERCENT or (high is not None and high < COSTLY_PERCENT)


UNKNOWN = Finding(Verdict.TOO_LITTLE_EVIDENCE, Evidence.NO_READING, Imbalance())


def extreme(readings: Sequence[Reading], *, highest: bool) -> Extreme | None:
    """Return an extreme of one pack's latest reading, if that has single cells."""
    if not (readings and readings[-1].cells_mv):
        return None
    pick, count = max if highest else min, len(readings[-1].cells_mv)
    series = [
        reading.cells_mv
        for reading in readings[-WINDOW:]
        if len(reading.cells_mv) == count
    ]
    index = series[-1].index(pick(series[-1]))
    times = sum(abs(cells[index] - pick(cells)) <= TIE_MV for cells in series)
    return Extreme(index + 1, times, len(series))


def judge(
    readings: Sequence[Reading],
    ledger: Ledger,
    bands: Bands,
    model: Model,
    now: datetime,
) -> Finding:
    """Judge one pack by what was measured: its readings, oldest first, and its fit."""
    fit, latest = ledger.fit, next(reversed(without_tails(readings)), None)
    health = health_of(fit.capacity, model, now) if fit and fit.capacity else None
    imbalance = estimate(fit, latest, model, now)
    cells = ledger.cells
    if suspect := cells.suspect or resistive_cell(cells.resistance, model.pack_ah):
        evidence = _OF_CAUSE[suspect.cause]
        return Finding(Verdict.CELL_SUSPECT, evidence, imbalance, suspect, health)
    high = [bands.status(each.delta_mv) is not Status.GREEN for each in readings[-2:]]
    seen_full = bool(readings or ledger.anchored_at or cells.tops)
    costly = _costly(imbalance, must_decide=seen_full and _seen_enough(fit, now))
    if fit and fit.doubts_a_cell:
        costly = costly or None
    ambiguous = bool(fit and fit.ambiguous) and (imbalance.high or 0) >= COSTLY_PERCENT
    return Finding(*_verdict(high, costly=costly), imbalance, None, health, ambiguous)


def _verdict(high: list[bool], *, costly: bool | None) -> tuple[Verdict, Evidence]:
    """Return the verdict, given which of the last two readings were high."""
    if costly:
        return Verdict.OUT_OF_BALANCE, Evidence.LARGE_IMBALANCE
    green = high and not high[-1]
    if costly is False:
        return (
            Verdict.BALANCED,
            Evidence.LOW_DELTA if green else Evidence.SMALL_IMBALANCE,
        )
    evidence = Evidence.LOW_DELTA if green else Evidence.NO_READING
    if high and high[-1]:
        evidence = (
            Evidence.HIGH_DELTAS
            if all(high) and len(high) > 1
            else Evidence.ONE_HIGH_READING
        )
    return Verdict.TOO_LITTLE_EVIDENCE, evidence


def _seen_enough(fit: Fit | None, now: datetime) -> bool:
    if fit is None or is_forgotten(fit.time, now):
        return False
    clearly = fit.sweeps > 1 and fit.imbalance.value >= _CLEARLY_COSTLY_PERCENT
    return fit.deep or fit.sweeps >= _SWEEPS_TO_DECIDE or clearly


def _costly(imbalance: Imbalance, *, must_decide: bool) -> bool | None:
    if imbalance.low >= COSTLY_PERCENT:
        return True
    if imbalance.percent is None or imbalance.high is None:
        return None
    if must_decide or imbalance.high < COSTLY_PERCENT:
        return imbalance.percent >= COSTLY_PERCENT
    return None
