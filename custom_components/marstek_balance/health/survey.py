"""Evidence on single cells from everyday use: near empty, and under changing load."""

from dataclasses import dataclass, replace
from statistics import median

from ..venus.models import Model
from ..venus.snapshot import Pack

_EMPTY_SOC = 20
_EMPTY_MV = 3270
_LEAST_EMPTY_SAMPLES = 3
_EMPTY_SAMPLES_AVERAGED = 10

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
class Survey:
    """How each cell differs from the median cell.

    Without single cells there is one resistance, that of the worst, and no more.
    """

    empty: Average = Average()
    resistance: Average = Average()

    @property
    def empty_mv(self) -> tuple[float, ...]:
        """Each cell's offset near empty, once there is enough evidence."""
        return self.empty.values if self.empty.samples >= _LEAST_EMPTY_SAMPLES else ()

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
    near_empty = pack.soc <= _EMPTY_SOC and pack.max_mv <= _EMPTY_MV
    if pack.cells_mv and near_empty and not pack.charging:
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


def _offsets(pack: Pack) -> list[float]:
    if not pack.cells_mv:
        return [pack.delta_mv]
    middle = median(pack.cells_mv)
    return [mv - middle for mv in pack.cells_mv]
