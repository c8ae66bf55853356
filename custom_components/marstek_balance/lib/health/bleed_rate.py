"""The current with which the BMS really bleeds, from how the cells have moved.

A stretch of balancing lies between two deep discharges. Each shows how much more than
the others every cell holds, so the two together show what the fullest one has lost.

That is an effective current: it includes the BMS's duty cycle, and is less whatever
drifts the cells apart.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
import math
from statistics import fmean, median

from .cell_model.evidence import Sweep, Top
from .cell_model.levelling import Bounds

# The hours in the bleed window after which balancing is checked by a discharge.
STRETCH_H, _FIRST_SHARE = 100, 0.25
# Published guesses of a passive balancer's current reach from this to 150 mA.
WEAKEST_MA, MOST_MA = 15, 200
# A pack whose imbalance is no more than this is level, and has nothing to bleed.
LEVEL_PERCENT = 1
# Half of the lowest guess. A percent of 100 Ah then takes six days in the window.
USELESS_MA = 7

# A stretch is over sooner if the cells have moved by this many errors.
_TELLING_ERRORS, _ERRORS = 6, 2.2
# Less time than this is an ordinary full charge, and no balancing.
_BEGUN_AFTER_H = 1
# In percent of capacity: what differs between any two discharges, and by each day.
_LEAST_ERROR, _DRIFT_PER_DAY = 0.12, 0.005
# The bleed window is inferred, and a lead is measured to this share.
_ERROR_SHARE = 0.08
# About what the poorest discharges have missed of the fullest cell's lead.
_MOST_LEAD_ERROR = 0.22
# At the top, cells this close to the lowest have not been bled.
_UNBLED_WITHIN_MV = 15
_STRETCHES_KEPT, _MUCH_WORSE = 6, 1.3


@dataclass(frozen=True, slots=True, kw_only=True)
class Baseline:
    """The cells before a stretch."""

    time: datetime
    window_h: float
    leads_ah: tuple[float, ...]
    error_ah: float
    # The index of the cell that was full first.
    ahead: int


@dataclass(frozen=True, slots=True, kw_only=True)
class Stretch:
    """Some hours in the bleed window, and the current that they have shown."""

    ended: datetime
    hours: float
    ma: float
    error_ma: float


@dataclass(frozen=True, slots=True, kw_only=True)
class BleedLog:
    """What balancing has been seen to do to one pack. It is stored."""

    # The hours that the pack has ever spent in the bleed window.
    window_h: float = 0
    # As that stood at the last sweep, and at the last deep discharge.
    swept_h: float = 0
    checked_h: float = 0
    baseline: Baseline | None = None
    stretches: tuple[Stretch, ...] = ()

    @property
    def unseen_h(self) -> float:
        """The time in the window whose effect no sweep has shown yet."""
        return self.window_h - self.swept_h

    @property
    def check_due(self) -> bool:
        """Whether a whole stretch has gone by that no discharge has measured."""
        begun_h = self.baseline.window_h if self.baseline else self.checked_h
        # Nothing is learnt from the hours before the first discharge.
        share = 1 if self.baseline or self.checked_h else _FIRST_SHARE
        return self.window_h - begun_h >= share * STRETCH_H

    @property
    def rate_ma(self) -> Bounds | None:
        """The current for each hour in the window, once it has been measured."""
        if not self.stretches:
            return None
        weights = [each.error_ma**-2 for each in self.stretches]
        ma = fmean([each.ma for each in self.stretches], weights)
        # Stretches that disagree are less sure than each of them claims.
        scatter = fmean([(each.ma - ma) ** 2 for each in self.stretches], weights)
        margin = _ERRORS * math.hypot(
            sum(weights) ** -0.5, scatter**0.5, _ERROR_SHARE * ma
        )
        return Bounds(*(max(ma + side * margin, 0) for side in (-1, 0, 1)))

    @property
    def fruitless(self) -> bool:
        """Whether the last stretches surely brought less than any balancer does."""
        if not self.stretches or self.stretches[-1].ma >= 2 * WEAKEST_MA:
            return False
        counts = range(2, len(self.stretches) + 1)
        return any(_are_fruitless(self.stretches[-count:]) for count in counts)


def _are_fruitless(stretches: Sequence[Stretch]) -> bool:
    hours = [each.hours for each in stretches]
    ma = fmean([each.ma for each in stretches], hours)
    # The errors of the discharges between them cancel out.
    error_ma = max(each.error_ma * each.hours for each in stretches) / sum(hours)
    return ma < USELESS_MA and ma + _ERRORS * error_ma < WEAKEST_MA


def note_discharge(
    log: BleedLog, sweep: Sweep, top: Top | None, pack_ah: float, *, level: bool
) -> BleedLog:
    """Take in a deep discharge, and the top before it.

    A pack that is `level` has nothing to bleed, so no stretch begins with it.
    """
    log = replace(log, checked_h=log.window_h)
    if top is None or len(top.cells_mv) != len(sweep.leads_ah):
        return replace(log, baseline=None)
    ahead = top.cells_mv.index(max(top.cells_mv))
    before, error_ah = log.baseline, _error_ah(sweep, ahead)
    if before and len(before.leads_ah) == len(sweep.leads_ah):
        if log.window_h - before.window_h < _BEGUN_AFTER_H:
            # A discharge that a run has cut short shows less than the one before.
            drift_ah = _drift_percent(before, sweep) * pack_ah / 100
            keeps = _MUCH_WORSE * (before.error_ah + drift_ah) < error_ah
        else:
            found = _stretch(before, sweep, top, log.window_h, pack_ah)
            keeps = not log.check_due and found.ma < _TELLING_ERRORS * found.error_ma
            if not keeps:
                kept = (*log.stretches, found)[-_STRETCHES_KEPT:]
                log = replace(log, stretches=kept)
        if keeps and not level:
            return log
    baseline = Baseline(
        time=sweep.ended,
        window_h=log.window_h,
        leads_ah=sweep.leads_ah,
        error_ah=error_ah,
        ahead=ahead,
    )
    return replace(log, baseline=None if level else baseline)


def _error_ah(sweep: Sweep, cell: int) -> float:
    """Return the error of one lead. The sweep's is a mean, and grows with the lead."""
    lead_ah = abs(sweep.leads_ah[cell])
    usual_ah = math.sqrt(fmean(each**2 for each in sweep.leads_ah))
    share = min(sweep.error_ah / (usual_ah or 1), _MOST_LEAD_ERROR)
    return round(max(sweep.error_ah, share * lead_ah), 3)


def _drift_percent(before: Baseline, sweep: Sweep) -> float:
    return _DRIFT_PER_DAY * ((sweep.ended - before.time) / timedelta(days=1))


def _stretch(
    before: Baseline, sweep: Sweep, top: Top, window_h: float, pack_ah: float
) -> Stretch:
    lost = [
        then - now for then, now in zip(before.leads_ah, sweep.leads_ah, strict=True)
    ]
    unbled = [
        ah
        for ah, mv in zip(lost, top.cells_mv, strict=True)
        if mv <= min(top.cells_mv) + _UNBLED_WITHIN_MV
    ]
    error_ah = math.hypot(
        before.error_ah,
        _error_ah(sweep, before.ahead),
        math.hypot(_LEAST_ERROR, _drift_percent(before, sweep)) * pack_ah / 100,
    )
    hours = window_h - before.window_h
    return Stretch(
        ended=sweep.ended,
        hours=round(hours, 1),
        ma=round(1000 * (lost[before.ahead] - median(unbled)) / hours, 1),
        error_ma=math.ceil(10_000 * error_ah / hours) / 10,
    )
