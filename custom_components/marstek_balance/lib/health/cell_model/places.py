"""What the sweeps add up to: each cell's empty place and drift, and the pack's depth.

Load and cold shift a curve one way in a charge and the other way in a discharge, so
that shift is one more unknown of a least-squares fit. Charge is in percent.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import compress
import math

import numpy as np

from .curves import KINDS, Array, Kind
from .evidence import Count, Sweep, Top
from .knee import short_of_full

_DAY = timedelta(days=1)
# What a cell's lead may be, may drift by in a day, and may seem to gain at 1 C.
_ANY_LEAD, _USUAL_DRIFT, _ANY_DRIFT, _LEAD_PER_LOAD = 50, 0.03, 1, 1.2
# Under load, the extremes are also the cells that differ most in resistance.
_EXTREMES_LOAD_FACTOR = 5
# What a cell may seem to gain by its size, if it is measured at the step.
_LEAD_PER_HEIGHT = 1.5
# That height, for a sweep that reached the fall but could not tell the size apart.
_DEEP_HEIGHT = 0.35
_STEADY_PRIORS = (_ANY_LEAD, _USUAL_DRIFT, _LEAD_PER_LOAD, _LEAD_PER_HEIGHT)
_FREE_PRIORS = (_ANY_LEAD, _ANY_DRIFT, _LEAD_PER_LOAD, _LEAD_PER_HEIGHT)
# What its size may seem to differ by at 1 C.
_SIZE_PER_LOAD = 3
# What no number of sweeps removes: in percent, and as a share of the lead.
_LEAST_ERROR, ERROR_SHARE, _SHALLOW_FACTOR = 0.25, 0.06, 1.8
# Sweeps whose cells lie this many errors apart are not of the same state.
_OUTDATED_ERRORS = 5
_ANY_DEPTH, _DEPTH_PER_LOAD = 1000, 3
# The current's offset, as percent a day, and its gain.
_OFFSET_PER_DAY, _GAIN_ERROR = 6, 0.01
_MOST_COUNT_ERROR = 6
# Sweeps of one pack repeat its quirks, so their misfits count as at most so many.
_INDEPENDENT_SWEEPS, _TEMPER = 3, 0.5
_UNLIKELY = 0.02


@dataclass(frozen=True, slots=True)
class Leads:
    """The cells' empty places against each other, at the time of the last sweep."""

    leads: Array
    error: float
    sizes: Array
    size_error: float
    # A day, and less the median's.
    drifts: Array
    drift_error: float
    # Those that agree with the last.
    sweeps: tuple[Sweep, ...]

    @property
    def deep(self) -> bool:
        """Whether a sweep reached the fall."""
        return any(each.deep for each in self.sweeps)


@dataclass(frozen=True, slots=True)
class Depth:
    """The charge from where the first cell is full to where the median is empty."""

    percent: float
    error: float
    # Those that the cells may be of.
    kinds: tuple[Kind, ...]


def fit_leads(sweeps: Sequence[Sweep], unit_ah: float) -> Leads:
    """Return what the last sweep says, with those before it that agree."""
    cells = len(sweeps[-1].leads_ah)
    sweeps = [each for each in sweeps if len(each.leads_ah) == cells]
    leads = np.array([each.leads_ah for each in sweeps]) / unit_ah
    if cells > 2:
        leads -= np.median(leads, axis=1, keepdims=True)
    errors = np.array([_error(each, unit_ah) for each in sweeps])
    first = _first_that_agrees(_rows(sweeps), leads, errors)
    kept, leads, errors = sweeps[first:], leads[first:], errors[first:]
    steady, steady_error = regress(_rows(kept), leads, errors, _STEADY_PRIORS)
    free, free_error = regress(_rows(kept), leads, errors, _FREE_PRIORS)
    drifting = abs(free[1]) > 2.5 * free_error[1]
    found = np.where(drifting, free[0], steady[0])
    own = math.hypot(_LEAST_ERROR, ERROR_SHARE * np.ptp(found) / (1 + (cells > 2)))
    factor = 1 if any(each.deep for each in kept) else _SHALLOW_FACTOR
    sizes, size_error = _sizes(kept, cells)
    return Leads(
        leads=found,
        error=math.hypot(steady_error[0], own * factor),
        sizes=sizes,
        size_error=size_error,
        # Among few cells, one that drifts takes the median of a sweep along.
        drifts=free[1] - (np.median(free[1]) if cells > 2 else 0),
        drift_error=float(free_error[1]),
        sweeps=tuple(kept),
    )


def _rows(sweeps: Sequence[Sweep]) -> Array:
    """Return what moves a lead: the days, the load, and how high it was measured.

    A small cell lags at the fall and hardly at the step, so a deep day after a shallow
    one would pass for a drift.
    """
    days = [(each.count.time - sweeps[-1].count.time) / _DAY for each in sweeps]
    heights = np.array(
        [0 if s.sizes else _DEEP_HEIGHT if s.deep else 1 for s in sweeps]
    )
    factor = _EXTREMES_LOAD_FACTOR if len(sweeps[-1].leads_ah) == 2 else 1
    loads = [factor * each.load for each in sweeps]
    return np.column_stack((np.ones(len(days)), days, loads, heights - heights.min()))


def _error(sweep: Sweep, unit_ah: float) -> float:
    return math.hypot(sweep.error_ah / unit_ah, _LEAST_ERROR)


def _sizes(sweeps: Sequence[Sweep], cells: int) -> tuple[Array, float]:
    """Return each cell's size against the median's, and the error, in percent."""
    deep = [each for each in sweeps if each.sizes]
    if not deep:
        return np.zeros(cells), math.inf
    errors = np.hypot(
        [100 * each.size_error for each in deep],
        [_SIZE_PER_LOAD * abs(each.load) for each in deep],
    )
    sizes = 100 * np.average([each.sizes for each in deep], axis=0, weights=errors**-2)
    return sizes - np.median(sizes), float(errors.min() / min(len(deep), 2) ** 0.5)


def _first_that_agrees(rows: Array, leads: Array, errors: Array) -> int:
    """Return from which sweep on the cells have moved steadily, or not at all."""
    for first in range(len(rows) - 2, -1, -1):
        found = regress(rows[first:], leads[first:], errors[first:], _FREE_PRIORS)[0]
        allowed = np.hypot(
            errors[first:, None], ERROR_SHARE * (abs(leads[-1]) + leads[-1].std())
        )
        misses = abs(leads[first:] - rows[first:] @ found) / allowed
        # A few sweeps fit anything, by a drift or a load's effect that no cell has.
        strains = abs(found.T) / _FREE_PRIORS
        if max(misses.max(), strains.max()) > _OUTDATED_ERRORS:
            return first + 1
    return 0


def fit_depth(
    sweeps: Sequence[Sweep], tops: Sequence[Top], unit_ah: float, width: float | None
) -> Depth | None:
    """Return the depth, if a sweep and a top lie on one unbroken count."""
    counted = [
        (sweep, full)
        for sweep in sweeps
        if sweep.empty and (full := _full_at(sweep.count, tops, unit_ah, width))
    ]
    if not counted:
        return None
    rows = np.array([(1, sweep.load) for sweep, _ in counted])
    means, errors = np.zeros((2, len(KINDS)))
    for index, kind in enumerate(KINDS):
        places = [(sweep.empty[index], *full) for sweep, full in counted]
        depths = np.array([at - place.ah / unit_ah for place, at, _ in places])
        each = np.array([math.hypot(p.error / unit_ah, e, 0.5) for p, _, e in places])
        found, error = regress(rows, depths, each, (_ANY_DEPTH, _DEPTH_PER_LOAD))
        misfit = np.sqrt(np.square((depths - rows @ found) / each).mean())
        # Most of a place's error is the make's, and comes again in each sweep.
        own = min(place.error for place, *_ in places) / unit_ah
        means[index] = found[0]
        errors[index] = math.hypot(
            error[0] * max(misfit, 1), 0.7 * own, kind.error, _GAIN_ERROR * found[0]
        )
    return _of_likely_kinds(means, errors, sweeps)


def _of_likely_kinds(means: Array, errors: Array, sweeps: Sequence[Sweep]) -> Depth:
    """Return a depth whose error spans every kind that the cells may be of."""
    misfits = np.array(
        [[p.misfit for p in each.empty] for each in sweeps if each.empty]
    )
    costs = _TEMPER * misfits.mean(axis=0) * min(len(misfits), _INDEPENDENT_SWEEPS)
    odds = np.exp(costs.min() - costs) * [kind.share for kind in KINDS]
    likely = odds > _UNLIKELY * odds.sum()
    low, high = (means - 2 * errors)[likely].min(), (means + 2 * errors)[likely].max()
    kinds = tuple(compress(KINDS, likely))
    return Depth(float(low + high) / 2, float(high - low) / 4, kinds)


def _full_at(
    count: Count, tops: Sequence[Top], unit_ah: float, width: float | None
) -> tuple[float, float] | None:
    """Return where the pack was full at a time, and the error of the count.

    Between two tops, the current's offset shows as their distance and is taken out.
    """
    before = [top for top in tops if top.count.time <= count.time][-1:]
    after = [top for top in tops if top.count.time > count.time][:1]
    near = before + after
    days = np.array([(top.count.time - count.time) / _DAY for top in near])
    lost = [abs(top.count.variance - count.variance) / unit_ah**2 for top in near]
    # The offset is one for both, apart from its drift.
    covariance = np.outer(days, days) + np.diag(np.square(days / 3))
    covariance = _OFFSET_PER_DAY**2 * covariance + np.diag(np.add(lost, 0.1))
    weights = np.linalg.solve(covariance, np.ones(len(near)))
    if weights.sum() < _MOST_COUNT_ERROR**-2:
        return None
    places = [top.count.ah / unit_ah + short_of_full(top, width) for top in near]
    return float(np.average(places, weights=weights)), float(weights.sum() ** -0.5)


def regress(
    rows: Array, values: Array, errors: Array, priors: Sequence[float]
) -> tuple[Array, Array]:
    """Return the coefficients and their errors. Each has a prior about zero."""
    weighted = rows.T / np.square(errors)
    covariance = np.linalg.inv(weighted @ rows + np.diag(np.power(priors, -2.0)))
    return covariance @ weighted @ values, np.sqrt(covariance.diagonal())


def days_between(then: datetime, now: datetime) -> float:
    """Return the days between two times, whichever is first."""
    return abs(now - then) / _DAY
