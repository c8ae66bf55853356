"""What the evidence says of a pack's cells."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

from ..battery.model import Model
from .bands import Bands, Status
from .reading import Reading
from .survey import Survey
from .trend import WINDOW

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
    cell: int | None = None
    # How far the suspect is below the median near empty, or its extra resistance.
    low_mv: float | None = None
    resistance_mohm: float | None = None


def extreme(readings: Sequence[Reading], *, highest: bool) -> Extreme | None:
    """Return an extreme of one pack's latest reading, if that has single cells."""
    if not (readings and readings[-1].cells_mv):
        return None
    pick = max if highest else min
    series = [reading.cells_mv for reading in readings[-WINDOW:] if reading.cells_mv]
    index = series[-1].index(pick(series[-1]))
    times = sum(abs(cells[index] - pick(cells)) <= TIE_MV for cells in series)
    return Extreme(index + 1, times, len(series))


def judge(
    readings: Sequence[Reading], survey: Survey, bands: Bands, model: Model
) -> Finding:
    """Judge one pack by its readings, oldest first, and its survey."""
    if weak := survey.weak:
        evidence = Evidence.HIGH_FULL_LOW_EMPTY
        return Finding(Verdict.CELL_SUSPECT, evidence, weak.cell, weak.low_mv)
    mohm = survey.resistance_mohm
    if mohm and max(mohm) >= max(LEAST_ODD_MOHM, ODD_MOHM_AH / model.pack_ah):
        return Finding(
            Verdict.CELL_SUSPECT,
            Evidence.HIGH_RESISTANCE,
            mohm.index(max(mohm)) + 1 if len(mohm) > 1 else None,
            resistance_mohm=round(max(mohm), 1),
        )
    if not readings:
        return Finding(Verdict.TOO_LITTLE_EVIDENCE, Evidence.NO_READING)
    high = [bands.status(each.delta_mv) is not Status.GREEN for each in readings[-2:]]
    if not high[-1]:
        return Finding(Verdict.BALANCED, Evidence.LOW_DELTA)
    if high == [True, True]:
        return Finding(Verdict.OUT_OF_BALANCE, Evidence.HIGH_DELTAS)
    return Finding(Verdict.TOO_LITTLE_EVIDENCE, Evidence.ONE_HIGH_READING)
