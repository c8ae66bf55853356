"""Evidence on single cells from everyday use: their capacity and their resistance."""

from dataclasses import dataclass, replace
import math
from statistics import median

from ..battery.model import Model
from ..battery.snapshot import Pack
from .regression import Value, combine
from .spread import Spread

# In percent of capacity. Real healthy cells seem to lack up to 3.
WEAK_LOSS = 4
# The fit tells less of the capacity where the cells are far apart.
_WEAK_LOSS_PER_IMBALANCE = 0.1
_SURE_LOSS = 2.75
# How many standard errors the loss must be over that: in one sweep, and in several.
_ERRORS_ALONE, _ERRORS_CONFIRMED = 2.5, 2
# Each sweep adds this to the error of those before it, so that they fade.
_FADING = 0.3
_SWEEPS_AVERAGED = 4

# Outside these, cells of unequal charge move differently whatever their resistance.
_PLATEAU_SOC = (25, 90)
_PLATEAU_MV = (3230, 3400)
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
        if len(values) != len(self.values):
            return Average(tuple(round(value, 3) for value in values), 1)
        samples = self.samples + 1
        weight = 1 / min(samples, over)
        pairs = zip(self.values, values, strict=True)
        return Average(
            tuple(round(old + (new - old) * weight, 3) for old, new in pairs), samples
        )


@dataclass(frozen=True, slots=True)
class Weak:
    """A cell that has lost capacity. Without single cells, it is not known which."""

    cell: int | None
    low_mv: int | None
    loss: float | None = None


@dataclass(frozen=True, slots=True)
class Survey:
    """How each cell differs from the median cell.

    Without single cells there is one resistance, that of the worst, and no more.
    """

    # In mV, at the lowest point of the last deep sweeps.
    empty: Average = Average()
    resistance: Average = Average()
    losses: tuple[Value, ...] = ()
    seen_when_empty: bool = False
    weak: Weak | None = None

    @property
    def resistance_mohm(self) -> tuple[float, ...]:
        """Each cell's extra resistance, once there is enough evidence."""
        return self.resistance.values if self.resistance.samples >= _LEAST_STEPS else ()


def is_sample(last: Pack | None, pack: Pack) -> bool:
    """Return whether a poll has something new to say of the cells."""
    if pack.repeated or pack.cells_at is None:
        return not pack.repeated
    new = last is None or last.cells_at != pack.cells_at
    return new and bool(pack.cells_mv) and abs(pack.at - pack.cells_at) <= _SAME_POLL_S


def take_sample(survey: Survey, last: Pack | None, pack: Pack, model: Model) -> Survey:
    """Add a sample. `last` is the sample before it."""
    if not (last and _on_plateau(last, pack) and pack.at - last.at <= _STEP_WITHIN_S):
        return survey
    if len(last.cells_mv) != len(pack.cells_mv):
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


def _on_plateau(last: Pack, pack: Pack) -> bool:
    if pack.soc is not None:
        return _PLATEAU_SOC[0] <= pack.soc <= _PLATEAU_SOC[1]
    low, high = _PLATEAU_MV
    return all(low <= each.min_mv and each.max_mv <= high for each in (last, pack))


def add_losses(survey: Survey, spread: Spread) -> Survey:
    """Take in what a deep sweep says of each cell's capacity."""
    if not (losses := spread.losses):
        return survey
    if len(survey.losses) == len(losses):
        faded = (Value(mean, math.hypot(e, _FADING)) for mean, e in survey.losses)
        losses = tuple(map(combine, faded, losses, strict=True))
    empty = survey.empty.adding(list(spread.empty_mv), _SWEEPS_AVERAGED)
    survey = replace(survey, empty=empty, losses=losses, seen_when_empty=True)
    return replace(survey, weak=_weak(survey, spread.imbalance.mean))


def _weak(survey: Survey, imbalance: float) -> Weak | None:
    losses = survey.losses
    loss, error = worst = max(losses)
    if len(losses) == 1:
        loss = abs(loss)
    least = WEAK_LOSS + _WEAK_LOSS_PER_IMBALANCE * imbalance
    errors = _ERRORS_CONFIRMED if survey.empty.samples > 1 else _ERRORS_ALONE
    sure = loss >= least and loss - errors * error >= _SURE_LOSS
    # A suspicion stands until it is well under the mark, so that it does not flicker.
    if not (sure or (survey.weak and loss >= least - 1)):
        return None
    if len(losses) == 1:
        return Weak(None, None, round(loss, 1))
    index = losses.index(worst)
    return Weak(index + 1, -round(survey.empty.values[index]), round(loss, 1))


def _offsets(pack: Pack) -> list[float]:
    if not pack.cells_mv:
        return [pack.delta_mv]
    middle = median(pack.cells_mv)
    return [mv - middle for mv in pack.cells_mv]
