"""The fit of one pack, from which every figure and verdict is read."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
import math
from statistics import median

import numpy as np

from ...battery.model import Model
from .curves import Array
from .evidence import Cause, CellEvidence, Month, Suspect, Sweep, Top
from .history import add_month, yearly_loss
from .knee import Knee
from .levelling import Bounds, of_cells, of_extremes
from .places import ERROR_SHARE, Depth, days_between, fit_depth, fit_leads
from .suspect import leaking_cell, small_cell, weak_cell

# Sweeps this long before the last are not fitted with it.
_WINDOW = timedelta(days=30)
# A top and a sweep this far apart may not be of the same state.
_PAIRED_DAYS = 3
# A channel's measuring error, and what the cells' own load differs by.
_ERROR_MV, _COARSE_ERROR_MV = 5, 9
# In percent. Wider bounds on the capacity say nothing.
_WIDEST, _LEAST_MARGIN = 14.7, 0.1
_ERRORS = 2.1
# Bounds this many errors wide are so by ambiguity, and not by noise.
_AMBIGUOUS_ERRORS = 8
# A pack whose own fade is not known is most likely young, and may be old.
_YOUNG_FADE, _OLD_FADE = 6, 25


@dataclass(frozen=True, slots=True)
class Cell:
    """One cell, in percent of the pack's capacity."""

    # Below the place where the first cell is empty, and over where the first is full.
    empty: float
    full: float
    # A day, against the median cell. A cell that discharges itself has a negative one.
    drift: float


@dataclass(frozen=True, slots=True)
class Capacity:
    """The weakest cell's capacity, and when it was measured."""

    time: datetime
    ah: Bounds
    yearly_loss_ah: Bounds | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Fit:
    """What the sweeps say. It is stored, so that it is worked out only once."""

    # When the last one ended, and what the BMS was thought to have bled before it.
    time: datetime
    bled_ah: float = 0
    # In percent of the model's capacity.
    imbalance: Bounds
    # Whether lost lithium may explain much of it, which only balancing would show.
    ambiguous: bool = False
    capacity: Capacity | None = None
    cells: tuple[Cell, ...] = ()
    # The sweeps behind it, and whether one reached the fall.
    sweeps: int = 1
    deep: bool = False
    # Whether the only sweep came close to blaming a cell, which the next will settle.
    doubts_a_cell: bool = False


def refit(
    evidence: CellEvidence, model: Model, before: Fit | None
) -> tuple[CellEvidence, Fit | None]:
    """Return the evidence with its suspect and this month's capacity, and the fit."""
    if not (model.knows_capacity and evidence.sweeps):
        return evidence, before
    found, suspect = _Pack(evidence, model).fit(evidence.suspect)
    evidence = replace(evidence, suspect=suspect)
    if (capacity := found.capacity) is None:
        # Shallow days show no capacity, and change none.
        return evidence, replace(found, capacity=before.capacity if before else None)
    if found.deep:
        error = round((capacity.ah.high - capacity.ah.low) / 2 / _ERRORS, 2)
        month = Month(found.time, round(capacity.ah.value, 2), error)
        evidence = replace(evidence, months=add_month(evidence.months, month))
    capacity = replace(capacity, yearly_loss_ah=yearly_loss(evidence.months))
    return evidence, replace(found, capacity=capacity)


class _Pack:
    """The parts of one fit, each of which builds on those before it."""

    def __init__(self, evidence: CellEvidence, model: Model) -> None:
        self._model, self._unit_ah = model, model.pack_ah / 100
        self._last = last = evidence.sweeps[-1]
        widths = [top.width_ah for top in evidence.tops if top.width_ah]
        width = median(widths) / self._unit_ah if widths else None
        evidence = evidence.undisturbed(model.pack_ah)
        sweeps = [each for each in evidence.sweeps if last.ended - each.ended < _WINDOW]
        self._leads = fit_leads(sweeps, self._unit_ah)
        self._depth = fit_depth(self._leads.sweeps, evidence.tops, self._unit_ah, width)
        self._fades: tuple[float, ...] = (_YOUNG_FADE, _OLD_FADE)
        if model.rated and self._depth:
            # What the better cells have lost, which an offset does not change.
            self._fades = (100 - self._depth.percent - float(self._leads.leads.max()),)
        top = _paired(last, evidence.tops)
        self._knee = self._knee_of(top, width) if top else None

    def fit(self, suspected: Suspect | None) -> tuple[Fit, Suspect | None]:
        leads = self._leads
        (won, lags), *others = map(self._level, self._fades)
        for old, _ in others:
            # Without a rating, an old pack's shares are of what is left of it.
            other = old if self._model.rated else old.times(1 - _OLD_FADE / 100)
            won = Bounds(min(won.low, other.low), won.value, max(won.high, other.high))
        suspect = self._suspect(suspected)
        won = self._limited(won, suspect)
        cells = np.stack((leads.leads - leads.leads.min(), lags, leads.drifts), axis=1)
        found = Fit(
            time=self._last.ended,
            bled_ah=self._last.bled_ah,
            imbalance=won,
            ambiguous=won.high - won.low > _AMBIGUOUS_ERRORS * leads.error,
            capacity=self._capacity(self._depth, won) if self._depth else None,
            cells=tuple(Cell(*each) for each in cells.round(2).tolist()),
            sweeps=len(leads.sweeps),
            deep=leads.deep,
            doubts_a_cell=suspect is None and self._doubts_a_cell(),
        )
        return found, suspect

    def _level(self, fade: float) -> tuple[Bounds, Array]:
        if len(self._leads.leads) > 2:
            return of_cells(self._leads, self._knee, fade)
        return of_extremes(self._leads, self._knee, fade, self._model.cells)

    def _knee_of(self, top: Top, width: float | None) -> Knee:
        knee = Knee(top, width, _COARSE_ERROR_MV if self._model.coarse else _ERROR_MV)
        if (depth := self._depth) is None:
            return knee
        return replace(knee, kinds=depth.kinds, held=depth.percent + self._leads.leads)

    def _limited(self, won: Bounds, suspect: Suspect | None) -> Bounds:
        """Allow no more than the cells are apart at the top, or a weak cell leaves."""
        if suspect and suspect.cause is Cause.WEAK_CELL and suspect.cell is None:
            left = max(float(np.ptp(self._leads.leads)) - (suspect.amount or 0), 0)
            won = Bounds(0, min(won.value, left), won.high)
        if knee := self._recent_knee():
            most = float(knee.lag_bounds()[1].max())
            high = min(won.high, most + _LEAST_MARGIN)
            won = Bounds(min(won.low, most), min(won.value, most), high)
        return won

    def _capacity(self, depth: Depth, won: Bounds) -> Capacity | None:
        last = float(self._leads.leads.min())
        value = depth.percent + last + won.value
        margin = _ERRORS * math.hypot(depth.error, ERROR_SHARE * last)
        low = value - math.hypot(margin, won.value - won.low)
        high = value + math.hypot(margin, won.high - won.value)
        if high - low > _WIDEST or low <= 0:
            return None
        return Capacity(self._last.ended, Bounds(low, value, high).times(self._unit_ah))

    @property
    def _fade_for_blame(self) -> float:
        """Where a deeper discharge will show the fade, suppose the worst until then."""
        single = len(self._leads.leads) > 2
        return self._fades[-1 if self._model.rated and single else 0]

    def _doubts_a_cell(self) -> bool:
        """Return whether a suspicion of the emptiest cell would have stood."""
        leads, knee = self._leads, self._recent_knee()
        if not (knee and leads.deep and len(leads.sweeps) == 1):
            return False
        supposed = Suspect(Cause.WEAK_CELL, int(leads.leads.argmin()) + 1, 0)
        return weak_cell(leads, knee, self._fade_for_blame, supposed) is not None

    def _suspect(self, before: Suspect | None) -> Suspect | None:
        leads, knee = self._leads, self._recent_knee()
        # Only a deep sweep and a top can clear a weak cell.
        weak = before if before and before.cause is Cause.WEAK_CELL else None
        fade = self._fade_for_blame
        if knee and leads.deep:
            weak = weak_cell(leads, knee, fade, before)
        return (
            leaking_cell(leads, knee, before) or weak or small_cell(leads, fade, before)
        )

    def _recent_knee(self) -> Knee | None:
        knee, ended = self._knee, self._last.ended
        near = knee and days_between(knee.top.count.time, ended) <= _PAIRED_DAYS
        return knee if near else None


def _paired(sweep: Sweep, tops: Sequence[Top]) -> Top | None:
    """Return the top that a charge led to, or else the one before the sweep."""
    alike = [top for top in tops if len(top.cells_mv) == len(sweep.leads_ah)]
    before = [top for top in alike if top.count.time <= sweep.count.time][-1:]
    after = [top for top in alike if top.count.time > sweep.count.time][:1]
    return next(iter(after + before if sweep.load > 0 else before + after), None)
