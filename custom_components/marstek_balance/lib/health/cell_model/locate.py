"""Where a cell is empty: the shift that lays its sweep on a known curve.

Every shift, size and place of the step is tried. The overvoltage and what the cell's
curve has of its own are a Gaussian process, and are integrated out (Rasmussen and
Williams, 2006, section 2.7).
"""

from dataclasses import dataclass

import numpy as np

from .curves import LOAD_ERROR_MV, LOAD_MV, Array, Kind

_LEVEL_MV = 7
# How a cell's curve may differ from its kind's: by so many mV, over so many percent.
_OWN_SHAPE = ((3, 15), (1.5, 4))
_NOISE_MV = 1.5
# Once it is located, the curve may follow the cell's own slopes more closely.
_LOOSER = 12
# But not the relaxations of a pack that works in turns, which are this large.
_TURNS_MV = 16
_LEAST_TURNS, _STEADY_SHARE, _RELAXED_SHARE = 3, 0.05, 0.85
# Under this the curve is a cliff, on which a small shift is a large error.
_CLIFF_MV, _CLIFF_SHARE = 3190, 0.2
_RATED_SIZES, _UNRATED_SIZES = np.array((0.93, 1, 1.07)), np.geomspace(0.8, 1.6, 7)
_RATED_SIZE_ERROR, _UNRATED_SIZE_ERROR = 0.05, 0.2
_HIGHEST_PERCENT = 112


@dataclass(frozen=True, slots=True)
class Points:
    """A sweep's points. Charge is in percent of the capacity, from the lowest."""

    percent: Array
    # The C-rate as diffusion follows it.
    diffusion: Array
    # A column for each part of `LOAD_MV`, and one for each cell.
    load: Array
    cells_mv: Array
    noise_mv: float

    @property
    def in_turns(self) -> bool:
        """Whether the pack has often paused between two points, while another worked.

        The current is then as before, and the overvoltage has begun anew.
        """
        current, overvoltage = abs(self.load[:, 0]), abs(self.load[:, 2])
        steady = abs(np.diff(current)) < _STEADY_SHARE * current[1:]
        paused = steady & (overvoltage[1:] < _RELAXED_SHARE * overvoltage[:-1])
        return bool(paused.sum() >= _LEAST_TURNS)


@dataclass(frozen=True, slots=True)
class Located:
    """One cell's curve, as its sweep has shown it."""

    # How far above empty the sweep's lowest point is.
    above_empty: float
    error: float
    misfit: float
    # Where each point's surface is, from empty.
    surface: Array
    # The voltage at rest, which the kind's curve continues beyond the sweep.
    percent: Array
    rest_mv: Array

    def mv(self, percent: Array) -> Array:
        """Return the voltage at rest."""
        return np.asarray(np.interp(percent, self.percent, self.rest_mv))

    def slope(self, percent: Array) -> Array:
        """Return the slope in mV for each percent."""
        return (self.mv(percent + 1) - self.mv(percent - 1)) / 2


def locate(points: Points, mv: Array, kind: Kind, *, rated: bool) -> Located:
    """Return where the cell with these voltages is on a kind's curve."""
    rest_mv = mv - points.load @ LOAD_MV
    own, covariance = _covariances(points, rest_mv)
    factor = np.linalg.cholesky(covariance)
    whiten = np.linalg.inv(factor)
    start, size, lead = _trials(points, kind, rated=rated)
    surface = start[:, None] + points.percent + lead[:, None] * points.diffusion
    steps = np.array(kind.steps)
    misses = rest_mv - kind.rest_mv(surface / size[:, None], steps[:, None, None])
    squares = np.square(misses @ whiten.T).sum(axis=-1)
    # A sweep that fits nowhere says that much less.
    scale = max(squares.min() / len(mv), 1)
    size_error = _RATED_SIZE_ERROR if rated else _UNRATED_SIZE_ERROR
    costs = (squares / scale + np.square(np.log(size) / size_error)) / 2
    weights = np.exp(costs.min() - costs).sum(axis=0)
    mean = np.average(start, weights=weights)
    step, best = np.unravel_index(costs.argmin(), costs.shape)
    loose = covariance + (_LOOSER - 1) * own
    loose += points.in_turns * _TURNS_MV**2 * np.eye(len(mv))
    left_mv = _LOOSER * own @ np.linalg.solve(loose, misses[step, best])
    order, percent = surface[best].argsort(), np.arange(-60, 360) / 2
    return Located(
        above_empty=float(mean),
        error=float(np.sqrt(np.average(np.square(start - mean), weights=weights))),
        misfit=float(
            costs.min()
            + len(mv) / 2 * np.log(scale)
            - np.log(weights.sum() / len(steps) / len(kind.surface_leads))
        ),
        surface=surface[best],
        percent=percent,
        rest_mv=kind.rest_mv(percent / size[best], steps[step])
        + np.interp(percent, surface[best][order], left_mv[order]),
    )


def _trials(points: Points, kind: Kind, *, rated: bool) -> list[Array]:
    """Return each start, size and surface lead that keeps the sweep on the curve."""
    sizes = _RATED_SIZES if rated else _UNRATED_SIZES
    grid = np.meshgrid(np.arange(-2, 100.0), sizes, kind.surface_leads)
    room = np.maximum(_HIGHEST_PERCENT * grid[1] - points.percent.max(), 12)
    return [each[grid[0] <= room] for each in grid]


def _covariances(points: Points, rest_mv: Array) -> tuple[Array, Array]:
    """Return that of the cell's own shape, and that of everything unknown."""
    apart = points.percent[:, None] - points.percent
    own = np.sum(
        [mv**2 * np.exp(-np.square(apart / over) / 2) for mv, over in _OWN_SHAPE],
        axis=0,
    )
    cliff = _CLIFF_SHARE * np.maximum(_CLIFF_MV - rest_mv, 0)
    own += np.outer(cliff, cliff) * np.exp(-np.square(apart / 3) / 2)
    load = points.load * LOAD_ERROR_MV
    noise = _NOISE_MV**2 + points.noise_mv**2 + np.square(cliff / 3)
    return own, own + load @ load.T + _LEVEL_MV**2 + np.diag(noise)
