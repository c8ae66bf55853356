"""A pack's imbalance as last measured, by its fit or by a reading."""

from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
import math

from ..battery.model import Model
from . import lfp
from .cell_model.fit import Fit
from .climb import drive
from .reading import Reading

# In percent of capacity a day: how fast cells may drift apart unseen.
_DRIFT = 0.02
_FORGOTTEN_AFTER = timedelta(days=90)
_TOP_HOLDS_FOR = timedelta(days=14)
# A reading this soon after a sweep is of the same charge.
_SAME_CHARGE = timedelta(hours=1)
# What the excess of a reading may understate.
_EXCESS_HIGH = 1.5
# A cell that is this high has left the plateau, so it is no further behind than this.
_OFF_PLATEAU_MV, _OFF_PLATEAU_MV_PER_DRIVE, _OFF_PLATEAU_PERCENT = 3385, 6, 2


@dataclass(frozen=True, slots=True)
class Imbalance:
    """What levelling the cells would win back, in percent of capacity."""

    low: float = 0
    # Both are None while nothing sets an upper bound.
    percent: float | None = None
    high: float | None = None
    measured_at: datetime | None = field(default=None, compare=False)
    # Whether it is the fit's figure, which time in the bleed window can outdate.
    fitted: bool = field(default=False, compare=False)

    def after_bleeding(self, most_percent: float) -> Imbalance:
        """Return the same figure, with bounds that allow for what was bled since."""
        return replace(self, low=round(max(self.low - most_percent, 0), 1))


def is_forgotten(then: datetime, now: datetime) -> bool:
    """Return whether evidence is too old to say anything of the imbalance."""
    return abs(now - then) > _FORGOTTEN_AFTER


def estimate(
    fit: Fit | None, reading: Reading | None, model: Model, now: datetime
) -> Imbalance:
    """Return the imbalance. It is never more than the cells are apart when full."""
    top = _at_the_top(reading, model, now) if reading else None
    by_reading = _rounded(0, *top, reading.time) if reading and top else Imbalance()
    if fit is None or is_forgotten(fit.time, now):
        return by_reading
    low, percent, high = _aged(fit, now)
    if reading and top:
        if low <= top[1] and reading.time - fit.time <= _SAME_CHARGE:
            low, percent = min(low, top[0]), min(percent, top[0])
            high = min(high, top[1])
        elif low <= top[1] or fit.time - reading.time <= _TOP_HOLDS_FOR:
            return by_reading
    return replace(_rounded(low, percent, high, fit.time), fitted=True)


def _aged(fit: Fit, now: datetime) -> tuple[float, float, float]:
    """Return the fit's figure, with bounds that allow for the drift since."""
    found, drift = fit.imbalance, _drift(fit.time, now)
    under = math.hypot(found.value - found.low, drift)
    over = math.hypot(found.high - found.value, drift)
    return max(found.value - under, 0), found.value, found.value + over


def _at_the_top(
    reading: Reading, model: Model, now: datetime
) -> tuple[float, float] | None:
    """Return how far the cells are apart when full, and the most that may be."""
    if is_forgotten(reading.time, now):
        return None
    excess, drift = reading.excess, _drift(reading.time, now)
    seen = excess.percent if excess else 0
    if excess and not excess.lower_bound:
        return seen, _EXCESS_HIGH * seen + 0.1 + drift
    if not _lowest_left_plateau(reading, model):
        return None
    widths = lfp.widths_between(reading.max_mv, reading.min_mv, lfp.FOOT_MV)
    percent = min(max(seen, widths * lfp.USUAL_WIDTH), _OFF_PLATEAU_PERCENT)
    return percent, _OFF_PLATEAU_PERCENT + drift


def _lowest_left_plateau(reading: Reading, model: Model) -> bool:
    current = reading.charge_current or model.pack_ah / 2
    lifted_mv = _OFF_PLATEAU_MV_PER_DRIVE * drive(current, model.pack_ah)
    return reading.rested and reading.min_mv >= _OFF_PLATEAU_MV + lifted_mv


def _drift(then: datetime, now: datetime) -> float:
    return _DRIFT * abs(now - then).days


def _rounded(low: float, percent: float, high: float, time: datetime) -> Imbalance:
    """Round the bounds outwards, so that they still hold."""
    low, high = math.floor(round(10 * low, 6)), math.ceil(round(10 * high, 6))
    return Imbalance(low / 10, round(percent, 1), high / 10, time)
