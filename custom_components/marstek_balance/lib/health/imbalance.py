"""A pack's imbalance: what its sweeps have shown, joined with its last reading."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta
import math

from ..battery.model import Model
from . import lfp
from .climb import drive
from .reading import Reading
from .regression import Value, combine
from .spread import Spread

# In percent of capacity a day: how fast cells may drift apart unseen.
_DRIFT = 0.02
_FORGOTTEN_AFTER = timedelta(days=90)
_TOP_HOLDS_FOR = timedelta(days=14)
# The bounds lie this many standard errors to either side.
_BOUNDS = 2.2
# The bleed current is known to about this share.
_BLEED_ERROR_SHARE = 0.2
# What the excess of a reading is true to, and what a lower bound may overstate.
_EXCESS_LOW, _EXCESS_HIGH = 0.7, 1.5
# A cell that is this high has left the plateau, so it is no further behind than this.
_OFF_PLATEAU_MV, _OFF_PLATEAU_MV_PER_DRIVE, _OFF_PLATEAU_PERCENT = 3385, 6, 2


@dataclass(frozen=True, slots=True, kw_only=True)
class Measurement:
    """What a pack's sweeps add up to, less what has been bled since. It is stored."""

    time: datetime
    percent: float
    error: float
    deep: bool
    sweeps: int = 1

    def aged(self, now: datetime) -> Measurement | None:
        """Return the measurement as it can be trusted now."""
        if abs(now - self.time) > _FORGOTTEN_AFTER:
            return None
        error = math.hypot(self.error, _drift(self.time, now) / _BOUNDS)
        return replace(self, error=error)

    def contradicts(self, excess_percent: float) -> bool:
        """Return whether a reading has shown the cells to be closer than this."""
        return self.percent - _BOUNDS * self.error > _EXCESS_HIGH * excess_percent

    def less(self, bled_percent: float) -> Measurement:
        """Return the measurement after the highest cell has lost this much."""
        bled = min(bled_percent, self.percent)
        error = self.error + _BLEED_ERROR_SHARE * bled
        return replace(self, percent=self.percent - bled, error=error)


@dataclass(frozen=True, slots=True)
class Imbalance:
    """The charge between the fullest and the emptiest cell, in percent of capacity."""

    low: float = 0
    # Both are None while nothing sets an upper bound.
    percent: float | None = None
    high: float | None = None


def add_spread(
    before: Measurement | None, spread: Spread, now: datetime
) -> Measurement:
    """Take in a sweep. One that contradicts the earlier ones starts afresh."""
    new, old = spread.imbalance, before and before.aged(now)
    fresh = Measurement(time=now, percent=new.mean, error=new.error, deep=spread.deep)
    if not old or abs(new.mean - old.percent) > _BOUNDS * (new.error + old.error):
        return fresh
    # Much of the error is the pack's own, so more sweeps do not shrink it.
    return Measurement(
        time=now,
        percent=combine(Value(old.percent, old.error), new).mean,
        error=min(old.error, new.error),
        deep=old.deep or spread.deep,
        sweeps=old.sweeps + 1,
    )


def estimate(
    measured: Measurement | None, reading: Reading | None, model: Model, now: datetime
) -> Imbalance:
    """Return the imbalance. Where the top of the charge shows it, that decides."""
    top = _at_the_top(reading, model, now) if reading else Imbalance()
    if not (measured := measured and measured.aged(now)):
        return _rounded(top)
    low = measured.percent - _BOUNDS * measured.error
    high = measured.percent + _BOUNDS * measured.error
    if reading and top.high is not None:
        outdated = low > top.high and measured.time - reading.time > _TOP_HOLDS_FOR
        if not outdated:
            return _rounded(top)
    low, percent = max(low, top.low), max(measured.percent, top.low)
    return _rounded(Imbalance(low, percent, max(high, percent + measured.error)))


def _at_the_top(reading: Reading, model: Model, now: datetime) -> Imbalance:
    if abs(now - reading.time) > _FORGOTTEN_AFTER:
        return Imbalance()
    excess, drift = reading.excess, _drift(reading.time, now)
    seen = excess.percent if excess else 0
    low = max(_EXCESS_LOW * seen - drift, 0)
    if excess and not excess.lower_bound:
        return Imbalance(low, seen, _EXCESS_HIGH * seen + 0.1 + drift)
    if not _lowest_left_plateau(reading, model):
        return Imbalance(low)
    widths = lfp.widths_between(reading.max_mv, reading.min_mv, lfp.FOOT_MV)
    percent = min(max(seen, widths * lfp.USUAL_WIDTH), _OFF_PLATEAU_PERCENT)
    return Imbalance(min(low, percent), percent, _OFF_PLATEAU_PERCENT + drift)


def _lowest_left_plateau(reading: Reading, model: Model) -> bool:
    current = reading.charge_current or model.pack_ah / 2
    lifted_mv = _OFF_PLATEAU_MV_PER_DRIVE * drive(current, model.pack_ah)
    return reading.rested and reading.min_mv >= _OFF_PLATEAU_MV + lifted_mv


def _drift(then: datetime, now: datetime) -> float:
    return _DRIFT * abs(now - then).days


def _rounded(found: Imbalance) -> Imbalance:
    """Round the bounds outwards, so that they still hold."""
    low = math.floor(10 * found.low) / 10
    if found.percent is None or found.high is None:
        return Imbalance(low)
    return Imbalance(low, round(found.percent, 1), math.ceil(10 * found.high) / 10)
