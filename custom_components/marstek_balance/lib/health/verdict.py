"""What the evidence says of a pack's cells."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from enum import StrEnum

from ..battery.model import Model
from .bands import Bands, Status
from .imbalance import Imbalance, Measurement, estimate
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
# In mΩ: a loose link has a resistance of its own, a cell one that falls with its size.
LEAST_ODD_MOHM = 0.4
ODD_MOHM_AH = 30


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
    cell: int | None = None
    # How far the suspect is below the median near empty, and the capacity that it
    # lacks; or its extra resistance.
    low_mv: float | None = None
    loss: float | None = None
    resistance_mohm: float | None = None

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
    """Judge one pack by its readings, oldest first, and its ledger."""
    measured = ledger.measurement
    if measured and (weak := ledger.survey.weak):
        # The sweeps take some of what a cell lacks for imbalance.
        measured = replace(measured, error=measured.error + (weak.loss or 0) / 4)
    latest = next(reversed(without_tails(readings)), None)
    imbalance = estimate(measured, latest, model, now)
    if suspect := _suspect(ledger, imbalance, model):
        return suspect
    high = [bands.status(each.delta_mv) is not Status.GREEN for each in readings[-2:]]
    seen_full = bool(readings or ledger.anchored_at)
    seen_enough = _seen_enough(measured and measured.aged(now))
    costly = _costly(imbalance, must_decide=seen_full and seen_enough)
    if costly:
        return Finding(Verdict.OUT_OF_BALANCE, Evidence.LARGE_IMBALANCE, imbalance)
    if costly is False:
        green = high and not high[-1]
        evidence = Evidence.LOW_DELTA if green else Evidence.SMALL_IMBALANCE
        return Finding(Verdict.BALANCED, evidence, imbalance)
    evidence = Evidence.NO_READING
    if high and high[-1]:
        evidence = (
            Evidence.HIGH_DELTAS if high == [True] * 2 else Evidence.ONE_HIGH_READING
        )
    elif high:
        evidence = Evidence.LOW_DELTA
    return Finding(Verdict.TOO_LITTLE_EVIDENCE, evidence, imbalance)


def _seen_enough(measured: Measurement | None) -> bool:
    return measured is not None and (
        measured.deep
        or measured.sweeps >= _SWEEPS_TO_DECIDE
        or (measured.sweeps > 1 and measured.percent >= _CLEARLY_COSTLY_PERCENT)
    )


def _costly(imbalance: Imbalance, *, must_decide: bool) -> bool | None:
    if imbalance.low >= COSTLY_PERCENT:
        return True
    if imbalance.percent is None or imbalance.high is None:
        return None
    if must_decide or imbalance.high < COSTLY_PERCENT:
        return imbalance.percent >= COSTLY_PERCENT
    return None


def _suspect(ledger: Ledger, imbalance: Imbalance, model: Model) -> Finding | None:
    if weak := ledger.survey.weak:
        return Finding(
            Verdict.CELL_SUSPECT,
            Evidence.HIGH_FULL_LOW_EMPTY,
            imbalance,
            weak.cell,
            weak.low_mv,
            weak.loss,
        )
    mohm = ledger.survey.resistance_mohm
    if mohm and max(mohm) >= max(LEAST_ODD_MOHM, ODD_MOHM_AH / model.pack_ah):
        return Finding(
            Verdict.CELL_SUSPECT,
            Evidence.HIGH_RESISTANCE,
            imbalance,
            mohm.index(max(mohm)) + 1 if len(mohm) > 1 else None,
            resistance_mohm=round(max(mohm), 1),
        )
    return None
