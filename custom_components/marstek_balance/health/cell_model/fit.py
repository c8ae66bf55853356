"""The fit of one pack, from which every figure and verdict is read."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
import math
from statistics import median

import numpy as np

from ...battery.model import Model
from .evidence import Cause, Evidence, Month, Suspect, Sweep, Top
from .history import add_month
from .imbalance import Bounds, of_cells, of_extremes
from .knee import KNEE_LAG, Knee
from .places import Depth, Leads, days_between, fit_depth, fit_leads
from .suspect import leaking_cell, small_cell, weak_cell

# Sweeps this long before the last are not fitted with it.
_WINDOW = timedelta(days=30)
# A top and a sweep this far apart may not be of the same state.
_PAIRED_DAYS = 3
# A channel's measuring error, and what the cells' own load differs by.
_ERROR_MV, _COARSE_ERROR_MV = 5, 9
# In percent. Wider bounds say nothing.
_WIDEST = 15
_ERRORS, _LEAST_MARGIN = 2.1, 0.1
# What is supposed of a pack whose own fade is not known.
_UNKNOWN_FADE = 8


@dataclass(frozen=True, slots=True)
class Cell:
    """One cell, in percent of the pack's capacity."""

    # Below the place where the first cell is empty, and over where the first is full.
    empty: float
    full: float
    # A day, against the median cell. A cell that discharges itself has a negative one.
    drift: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Fit:
    """What the evidence says. Percentages are of the model's capacity."""

    # As it was at a time, when the BMS was thought to have bled this much.
    imbalance: Bounds | None = None
    time: datetime | None = None
    bled_ah: float = 0
    # Whether lost lithium may explain much of it, which only balancing would show.
    ambiguous: bool = False
    # The weakest cell's.
    capacity_ah: Bounds | None = None
    cells: tuple[Cell, ...] = ()
    suspect: Suspect | None = None
    # The sweeps behind it, and whether one reached the fall.
    sweeps: int = 0
    deep: bool = False


def fit(evidence: Evidence, model: Model) -> Fit:
    """Return what the sweeps and tops say of a pack."""
    if not (model.knows_capacity and evidence.latest):
        return Fit()
    pack = _Pack(evidence, model)
    found = pack.by_sweeps() if evidence.sweeps else Fit()
    return pack.within_last_top(found) if evidence.tops else found


def remember(evidence: Evidence, found: Fit) -> Evidence:
    """Return the evidence with what must outlast its sweeps."""
    months = evidence.months
    if (ah := found.capacity_ah) and found.deep:
        error = round((ah.high - ah.low) / 2 / _ERRORS, 2)
        month = Month(evidence.sweeps[-1].ended, round(ah.value, 2), error)
        months = add_month(months, month)
    return replace(evidence, months=months, suspect=found.suspect)


class _Pack:
    """The evidence, with what each part of the fit needs to know of the pack."""

    def __init__(self, evidence: Evidence, model: Model) -> None:
        self._evidence, self._model = evidence, model
        self._unit_ah = model.pack_ah / 100
        self._error_mv = _COARSE_ERROR_MV if model.coarse else _ERROR_MV
        widths = [top.width_ah for top in evidence.tops if top.width_ah]
        self._width = median(widths) / self._unit_ah if widths else None

    def by_sweeps(self) -> Fit:
        evidence, last = self._evidence, self._evidence.sweeps[-1]
        sweeps = [each for each in evidence.sweeps if last.ended - each.ended < _WINDOW]
        leads = fit_leads(sweeps, self._unit_ah)
        top = _paired(last, evidence.tops)
        depth = fit_depth(sweeps, evidence.tops, self._unit_ah, self._width)
        fade = self._fade(depth, leads)
        knee = top and self._knee(top, depth, leads)
        level = (
            of_cells(leads, knee, fade)
            if len(leads.leads) > 2
            else of_extremes(leads, knee, fade, self._model.cells)
        )
        won, ahead = level.imbalance, leads.leads - leads.leads.min()
        suspect = self._suspect(leads, knee, fade)
        if suspect and suspect.cause is Cause.WEAK_CELL and suspect.cell is None:
            # The extremes alone did not show that this much is no offset.
            left = max(level.if_offsets - suspect.amount, 0)
            won = Bounds(0, min(won.value, left), won.high)
        return Fit(
            imbalance=won,
            time=last.ended,
            bled_ah=last.bled_ah,
            ambiguous=won.high - won.low > 2.5 * _ERRORS * leads.error * 1.5,
            capacity_ah=depth and self._capacity(depth, leads, won),
            cells=tuple(
                Cell(*each)
                for each in np.stack((ahead, level.lags, leads.drifts), axis=1).tolist()
            ),
            suspect=suspect,
            sweeps=len(leads.sweeps),
            deep=any(each.deep for each in leads.sweeps),
        )

    def within_last_top(self, found: Fit) -> Fit:
        """Return the fit with no more to win than the cells are apart at the top."""
        top = self._evidence.tops[-1]
        lags = Knee(top, self._width, self._error_mv).lag_bounds()
        least, most = (float(each.max()) for each in lags)
        outdated = found.time and found.time - top.count.time > timedelta(_PAIRED_DAYS)
        if most > KNEE_LAG or outdated:
            return found
        most += _LEAST_MARGIN
        won, usual = found.imbalance, math.sqrt(least * most)
        if won is None or won.low > most or top.bled_ah > found.bled_ah:
            won = Bounds(0, usual, most)
        else:
            low = won.low if won.value < most else 0
            won = Bounds(min(low, usual), min(won.value, usual), min(won.high, most))
        return replace(
            found,
            imbalance=won,
            time=top.count.time,
            bled_ah=top.bled_ah,
            ambiguous=False,
        )

    def _fade(self, depth: Depth | None, leads: Leads) -> float:
        """Return what the better cells have lost, which an offset does not change."""
        if depth is None or not self._model.rated:
            return _UNKNOWN_FADE
        return 100 - depth.percent - float(leads.leads.max())

    def _knee(self, top: Top, depth: Depth | None, leads: Leads) -> Knee:
        knee = Knee(top, self._width, self._error_mv)
        if depth is None:
            return knee
        return replace(knee, kinds=depth.kinds, held=depth.percent + leads.leads)

    def _capacity(self, depth: Depth, leads: Leads, won: Bounds) -> Bounds | None:
        usable = depth.percent + float(leads.leads.min())
        margin = _ERRORS * depth.error
        value = usable + won.value
        low = value - math.hypot(margin, won.value - won.low)
        high = value + math.hypot(margin, won.high - won.value)
        if high - low > _WIDEST or low <= 0:
            return None
        return Bounds(*(each * self._unit_ah for each in (low, value, high)))

    def _suspect(self, leads: Leads, knee: Knee | None, fade: float) -> Suspect | None:
        before, last = self._evidence.suspect, leads.sweeps[-1]
        small = small_cell(leads, before)
        if knee is None or days_between(knee.top.count.time, last.ended) > _PAIRED_DAYS:
            unseen = np.full(len(leads.leads), np.inf)
            return leaking_cell(leads, unseen, before) or small or _if_weak(before)
        lags = knee.lag_bounds()
        deep = any(each.deep for each in leads.sweeps)
        weak = weak_cell(leads, lags, fade, before) if deep else _if_weak(before)
        return leaking_cell(leads, lags[0], before) or weak or small


def _if_weak(before: Suspect | None) -> Suspect | None:
    """Return the suspicion that only a deep sweep and a top can clear."""
    return before if before and before.cause is Cause.WEAK_CELL else None


def _paired(sweep: Sweep, tops: Sequence[Top]) -> Top | None:
    """Return the top that a charge led to, or else the one before the sweep."""
    alike = [top for top in tops if len(top.cells_mv) == len(sweep.leads_ah)]
    before = [top for top in alike if top.count.time <= sweep.count.time][-1:]
    after = [top for top in alike if top.count.time > sweep.count.time][:1]
    return next(iter(after + before if sweep.load > 0 else before + after), None)
