"""Reducing the points of one discharge or one charge to what they show."""

from collections.abc import Sequence
from datetime import UTC, datetime
import math
from typing import NamedTuple

import numpy as np

from ...battery.model import Model
from .align import Aligned, align, shows_size
from .curves import KINDS, LOAD_MV, Array, sluggishness
from .evidence import Count, Curve, Place, Sweep
from .locate import Points, locate

# A row holds these, then the parts of the load, then the cells.
TIME, AH, VARIANCE, CELSIUS, DIFFUSION, LOAD = range(6)
CELLS = LOAD + len(LOAD_MV)

LEAST_POINTS = 10
_MOST_POINTS, _CURVE_POINTS = 64, 20
# The last of a charge is left out: its knee belongs to the other electrode.
_KNEE_PERCENT = 4
# The step in the middle of the curve rises by less than this, and the fall by more.
_LEAST_RISE_MV, _DEEP_RISE_MV = 18, 62
_DEEP_UNDER_PERCENT = 45
_MOST_ERROR = 3
# A load that swings by much of 1 C bends the curve, and with it the larger leads.
_RESTLESS_ERROR = 16
# What a discharge in turns is off by: in percent, and as a share of the leads.
_TURNS_ERROR, _TURNS_SHARE = 1, 0.15
_NOISE_MV, _COARSE_NOISE_MV = 0.8, 2.5
# The extremes of a flat stretch are the cells that measure highest and lowest, and
# seldom those of a slope. So the fit takes too much for measuring error.
_HIDDEN_PERCENT_PER_MV, _MOST_HIDDEN_SHARE, _HIDDEN_ERROR_SHARE = 0.22, 0.6, 0.6


class Trail(NamedTuple):
    """The points of a sweep as they were recorded."""

    rows: Sequence[Sequence[float]]
    model: Model
    bled_ah: float


def curve_of(trail: Trail, sweep: Sweep) -> Curve:
    """Return a discharge in few points, which lie closest where the cells fall."""
    shares = 1 - np.linspace(1, 0, _CURVE_POINTS) ** 1.5
    table = np.array(trail.rows)
    table = table[np.unique((shares * (len(table) - 1)).round().astype(int))]
    return Curve(
        began=sweep.began,
        ended=sweep.ended,
        deep=sweep.deep,
        drawn_ah=tuple((table[0, AH] - table[:, AH]).round(1).tolist()),
        cells_mv=tuple(map(tuple, table[:, CELLS:].round().astype(int).tolist())),
    )


def reduce_sweep(
    rows: Sequence[Sequence[float]], model: Model, bled_ah: float
) -> Sweep | None:
    """Return what a sweep shows, if it has crossed a slope."""
    unit_ah = model.pack_ah / 100
    table = _usable(np.array(rows), unit_ah)
    if len(table) < LEAST_POINTS:
        return None
    points, lowest_ah = _points(table, model), table[:, AH].min()
    extremes = points.cells_mv.shape[1] == 2
    mv = points.cells_mv[:, 0] if extremes else np.median(points.cells_mv, axis=1)
    curves = [locate(points, mv, kind, rated=model.rated) for kind in KINDS]
    curve = min(curves, key=lambda each: each.misfit)
    rise_mv = np.ptp(curve.mv(curve.surface))
    cells = align(points, mv, curve)
    leads, error = _of_extremes(cells) if extremes else _of_cells(cells)
    restless = (
        _RESTLESS_ERROR
        * np.var(table[:, LOAD] / model.pack_ah)
        * min(np.ptp(leads) / 4, 1)
    )
    error, size_error = np.hypot(
        (error, cells.size_errors.max()), (restless, restless / 40)
    )
    if points.in_turns:
        # A charge in turns has shown a tenth of the leads, and seemed sure of it.
        turns = _TURNS_ERROR if table[0, LOAD] < 0 else math.inf
        error = math.hypot(error, turns, _TURNS_SHARE * np.ptp(leads))
    if rise_mv < _LEAST_RISE_MV or error > _MOST_ERROR:
        return None
    middle, lowest = table.mean(axis=0), points.percent.argmin()
    return Sweep(
        count=Count(_time(middle[TIME]), *_rounded(middle[[AH, VARIANCE]])),
        began=_time(rows[0][TIME]),
        ended=_time(rows[-1][TIME]),
        load=round(float(points.load[:, 0].mean()), 3),
        deep=bool(rise_mv >= _DEEP_RISE_MV and curve.above_empty < _DEEP_UNDER_PERCENT),
        leads_ah=_rounded(leads * unit_ah),
        error_ah=round(float(error) * unit_ah, 3),
        sizes=_rounded(cells.sizes) if shows_size(points, curve) else (),
        size_error=round(float(size_error), 4),
        empty=tuple(
            Place(
                *_rounded(
                    (lowest_ah - c.above_empty * unit_ah, c.error * unit_ah, c.misfit)
                )
            )
            for c in curves
        ),
        lowest_mv=tuple(round(each) for each in points.cells_mv[lowest] - mv[lowest]),
        bled_ah=round(bled_ah, 3),
    )


def _usable(table: Array, unit_ah: float) -> Array:
    if table[-1, AH] > table[0, AH]:
        table = table[table[:, AH] <= table[-1, AH] - _KNEE_PERCENT * unit_ah]
    # There are more if the capacity was taken too small at first.
    return table[:: math.ceil(len(table) / _MOST_POINTS - 0.1) or 1]


def _points(table: Array, model: Model) -> Points:
    load = table[:, LOAD:CELLS].copy()
    load[:, 0] /= model.pack_ah
    # All but the hysteresis grow in the cold.
    load[:, :-1] *= [[sluggishness(each)] for each in table[:, CELSIUS]]
    return Points(
        percent=(table[:, AH] - table[:, AH].min()) * 100 / model.pack_ah,
        diffusion=table[:, DIFFUSION] / model.pack_ah,
        load=load,
        cells_mv=table[:, CELLS:],
        noise_mv=_COARSE_NOISE_MV if model.coarse else _NOISE_MV,
    )


def _of_cells(cells: Aligned) -> tuple[Array, float]:
    return cells.leads, float(np.sqrt(np.square(cells.errors).mean()))


def _of_extremes(cells: Aligned) -> tuple[Array, float]:
    # The lowest cannot be ahead of the highest.
    lead = max(cells.leads[1], 0)
    hidden = max(cells.offsets_mv[1], 0) * _HIDDEN_PERCENT_PER_MV
    hidden = min(hidden, _MOST_HIDDEN_SHARE * lead)
    error = math.hypot(cells.errors[1], _HIDDEN_ERROR_SHARE * hidden)
    return np.array((0, lead + hidden)), error


def _time(seconds: float) -> datetime:
    return datetime.fromtimestamp(round(seconds), UTC)


def _rounded(values: Array | Sequence[float]) -> tuple[float, ...]:
    return tuple(round(float(each), 3) for each in values)
