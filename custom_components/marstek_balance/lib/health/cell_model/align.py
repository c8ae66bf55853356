"""How far each cell is ahead of another, from the slopes that a sweep has crossed.

A cell's lead is the shift that lays its curve on the other's. Its size, measuring
error, resistance and temperature are found with it, by Gauss-Newton with priors.
"""

from dataclasses import dataclass

import numpy as np

from .curves import LOAD_MV, Array
from .locate import Located, Points

_TRIED_LEADS = np.arange(-30, 30.1, 1.5)
_STEPS = 5
_FINE_MV = 2
# A size shows in a cell's leads at the fall and at the step, if they overlap enough.
_ANY_SIZE, _SIZED_WITHIN, _FALL, _STEP = 0.05, 9, 28, 68
# How a cell may differ: in its lead at empty, its size, in mV, in mV for each C, as a
# share of its overvoltage, and in its surface's lead at 1 C.
_PRIORS = np.array((15, 0.012, 8, 30, 0.08, 0.8))
# A point's error where the curve is steep, in percent and as a share of the signal.
_ERROR_PERCENT, _ERROR_SHARE = 0.2, 0.06


@dataclass(frozen=True, slots=True)
class Aligned:
    """Each cell against the one that was located. Charge is in percent."""

    leads: Array
    errors: Array
    sizes: Array
    size_errors: Array
    # What is left on the flat stretches.
    offsets_mv: Array


def align(points: Points, mv: Array, curve: Located) -> Aligned:
    """Fit every cell to the one with these voltages."""
    seen = points.cells_mv.T - mv
    flat = np.stack(
        (np.ones_like(mv), points.load[:, 0], points.load @ LOAD_MV), axis=1
    )
    found = np.zeros((len(seen), len(_PRIORS)))
    found[:, 0] = _first_leads(seen, flat, curve)
    ways = np.stack((np.ones_like(mv), -curve.surface, points.diffusion), axis=1)
    priors = np.tile(_PRIORS, (len(seen), 1))
    sized = shows_size(points, curve) & (abs(found[:, 0]) <= _SIZED_WITHIN)
    priors[:, 1] = np.where(sized, _ANY_SIZE, _PRIORS[1] / 2)
    for _ in range(_STEPS):
        shift = found[:, (0, 1, 5)] @ ways.T
        there = curve.surface + shift
        slope, expected = curve.slope(there), curve.mv(there) - curve.mv(curve.surface)
        moves = slope[..., None] * ways
        flats = np.broadcast_to(flat, moves.shape)
        rows = np.concatenate((moves[..., :2], flats, moves[..., 2:]), axis=-1)
        error = np.hypot(points.noise_mv, _ERROR_PERCENT * slope)
        error = np.hypot(error, _ERROR_SHARE * expected)
        rows, values = (
            rows / error[..., None],
            (seen - expected + slope * shift) / error,
        )
        covariance = np.linalg.inv(rows.mT @ rows + priors[:, None] ** -2 * np.eye(6))
        found = np.matvec(covariance, np.vecmat(values, rows))
        # Most cells are of a size, but the odd one is far off.
        priors[sized, 1] = np.hypot(_PRIORS[1], found[sized, 1])
    misfit = np.square(values - np.matvec(rows, found)).mean(axis=1)
    errors = np.sqrt(covariance.diagonal(0, 1, 2).T * np.maximum(misfit, 1))
    return Aligned(
        leads=found[:, 0],
        errors=errors[0],
        sizes=found[:, 1],
        size_errors=errors[1],
        offsets_mv=found[:, 2:5] @ flat.mean(axis=0),
    )


def shows_size(points: Points, curve: Located) -> bool:
    """Return whether a sweep has crossed both slopes, in steps that show them."""
    crossed = curve.surface.min() < _FALL and curve.surface.max() > _STEP
    return bool(crossed and points.noise_mv < _FINE_MV)


def _first_leads(seen: Array, flat: Array, curve: Located) -> Array:
    """Return the best of some leads for each cell, since the fit is not convex."""
    there = curve.surface + _TRIED_LEADS[:, None]
    misses = seen[:, None] - (curve.mv(there) - curve.mv(curve.surface))
    spread = flat * _PRIORS[2:5]
    noise = 4 + np.square(curve.slope(curve.surface))
    weights = np.linalg.inv(spread @ spread.T + np.diag(noise))
    costs = (misses @ weights * misses).sum(axis=-1)
    costs += np.square(_TRIED_LEADS / _PRIORS[0])
    return np.asarray(_TRIED_LEADS[costs.argmin(axis=1)])
