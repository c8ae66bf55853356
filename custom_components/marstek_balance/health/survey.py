"""Evidence on single cells from everyday use: near empty, and under changing load."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median

from ..battery.model import Model
from ..battery.snapshot import Pack
from .climb import drive

_EMPTY_SOC = 20
# Of the median cell. Any lower, and the bottom knee spreads healthy cells far apart.
_EMPTY_MV = (3200, 3280)
_EMPTY_MOST_A = 10
# What a steady load takes off every cell, as on a Venus D.
_SAG_MV = 15
_LEAST_EMPTY_SAMPLES = 3
_EMPTY_SAMPLES_AVERAGED = 10
# About 3 % of capacity, where healthy cells differ by one or two.
LOW_WHEN_EMPTY_MV = 12
NEAR_THE_HIGHEST_MV = 30
# Stricter for a cell at the median when full, which may just be 1 % behind.
WELL_BELOW_WHEN_EMPTY_MV = 20

# Outside these, cells of unequal charge move differently whatever their resistance.
_PLATEAU_SOC = (25, 90)
_STEP_C_RATE = 0.15
_STEP_WITHIN_S = 180
_LEAST_STEPS = 6
_STEPS_AVERAGED = 50
# The cells and the current must come from one poll.
_SAME_POLL_S = 3


@dataclass(frozen=True, slots=True)
class Average:
    """A value per cell, in which older samples fade."""

    values: tuple[float, ...] = ()
    samples: int = 0

    def adding(self, values: list[float], over: int) -> Average:
        """Return the average with one more sample in it."""
        samples = self.samples + 1
        weight = 1 / min(samples, over)
        pairs = zip(self.values or values, values, strict=True)
        return Average(
            tuple(round(old + (new - old) * weight, 3) for old, new in pairs), samples
        )


@dataclass(frozen=True, slots=True)
class Weak:
    """A cell that empties first although it is not behind when full."""

    cell: int
    low_mv: int


@dataclass(frozen=True, slots=True)
class Survey:
    """How each cell differs from the median cell.

    Without single cells there is one resistance, that of the worst, and no more.
    """

    empty: Average = Average()
    resistance: Average = Average()
    # What the last reading made of the samples near empty before it.
    seen_when_empty: bool = False
    weak: Weak | None = None

    @property
    def resistance_mohm(self) -> tuple[float, ...]:
        """Each cell's extra resistance, once there is enough evidence."""
        return self.resistance.values if self.resistance.samples >= _LEAST_STEPS else ()


def is_sample(last: Pack | None, pack: Pack) -> bool:
    """Return whether a poll has something new to say of the cells."""
    if pack.cells_at is None:
        return True
    new = last is None or last.cells_at != pack.cells_at
    return new and bool(pack.cells_mv) and abs(pack.at - pack.cells_at) <= _SAME_POLL_S


def take_sample(survey: Survey, last: Pack | None, pack: Pack, model: Model) -> Survey:
    """Add a sample. `last` is the sample before it."""
    if pack.soc is None:
        return survey
    if pack.soc <= _EMPTY_SOC and _shows_charge(pack, model):
        empty = survey.empty.adding(_offsets(pack), _EMPTY_SAMPLES_AVERAGED)
        return replace(survey, empty=empty)
    low, high = _PLATEAU_SOC
    if not (last and low <= pack.soc <= high and pack.at - last.at <= _STEP_WITHIN_S):
        return survey
    # A resistance lifts a cell one way and drops it the other; the delta grows in both.
    step_a = (
        pack.current - last.current
        if pack.cells_mv
        else abs(pack.current) - abs(last.current)
    )
    if abs(step_a) < _STEP_C_RATE * model.pack_ah:
        return survey
    moves = zip(_offsets(last), _offsets(pack), strict=True)
    found = [(after - before) / step_a for before, after in moves]
    return replace(survey, resistance=survey.resistance.adding(found, _STEPS_AVERAGED))


def compare_ends(survey: Survey, full_mv: Sequence[int]) -> Survey:
    """Compare the samples near empty with the next reading, and discard them.

    A cell that is merely behind is low at both ends. Any other pairing could have
    balancing or drift in between.
    """
    offsets = survey.empty.values
    if survey.empty.samples < _LEAST_EMPTY_SAMPLES or len(full_mv) != len(offsets):
        return replace(survey, empty=Average())
    low_mv, index = -min(offsets), offsets.index(min(offsets))
    weak = (
        low_mv >= LOW_WHEN_EMPTY_MV
        if full_mv[index] >= max(full_mv) - NEAR_THE_HIGHEST_MV
        else low_mv >= WELL_BELOW_WHEN_EMPTY_MV and full_mv[index] >= median(full_mv)
    )
    found = Weak(index + 1, round(low_mv)) if weak else None
    return replace(survey, empty=Average(), seen_when_empty=True, weak=found)


def _shows_charge(pack: Pack, model: Model) -> bool:
    """Return whether the cells differ by their charge, and not by their resistance."""
    if pack.charging or -pack.current > _EMPTY_MOST_A or not pack.cells_mv:
        return False
    low, high = _EMPTY_MV
    rested_mv = median(pack.cells_mv) - _SAG_MV * drive(pack.current, model.pack_ah)
    return low <= rested_mv <= high


def _offsets(pack: Pack) -> list[float]:
    if not pack.cells_mv:
        return [pack.delta_mv]
    middle = median(pack.cells_mv)
    return [mv - middle for mv in pack.cells_mv]
