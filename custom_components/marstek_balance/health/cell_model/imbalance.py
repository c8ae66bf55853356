"""What levelling would win, given the cells' empty places and what the knee has shown.

A cell that empties first and stays on the plateau is behind, or has less capacity. So
many packs are supposed, each with its scatter of capacity and its lags at the top, and
are weighted by how well they explain the cells: importance sampling of a hierarchical
model (Gelman et al., Bayesian Data Analysis, chapters 5 and 10). Charge is in percent.
"""

from dataclasses import dataclass
from functools import cache
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from .curves import Array
from .knee import Knee
from .places import Leads

type NDArray32 = NDArray[np.float32]

_DRAWS, _EXTREMES_DRAWS = 400, 4000
# The lags at the top that are told apart.
_EDGES = np.concatenate(
    (np.arange(0, 3, 0.25), np.arange(3, 14, 0.5), np.arange(14, 41.0))
)
_LAGS = (_EDGES[1:] + _EDGES[:-1]) / 2
_LEAST_LAG, _MOST_LAG = 0.3, 25
# The scatter of capacity in a new pack and in a faded one, and its logarithm's spread.
_FADES, _SCATTERS, _SCATTER_SPREADS = (2, 8, 20), (0.35, 0.9, 1.7), (0.45, 0.75, 0.8)
# The share of cells that lag on their own, and that lack capacity on their own.
_ODD_LAG, _ODD_CAPACITY, _ODD_BY = 0.06, 0.004, 8
# What lies beyond each bound. Bounds too wide to be of use give up some certainty.
_TAILS, _USEFUL_WIDTH = (0.015, 0.05), 13
# Capacities that differ by less cannot be told apart.
_RESOLUTION = 0.25


@dataclass(frozen=True, slots=True)
class Bounds:
    """A figure, and what the truth should lie between."""

    low: float
    value: float
    high: float


@dataclass(frozen=True, slots=True)
class Levelling:
    """What would be won, and how far each cell is from full."""

    imbalance: Bounds
    # The most that the empty places allow, were every difference an offset.
    if_offsets: float
    lags: Array


def of_cells(found: Leads, knee: Knee | None, fade: float) -> Levelling:
    """Return the imbalance of a pack whose single cells are known."""
    draws, normal = _draws(_DRAWS)
    leads = found.leads - found.leads.min()
    chance = _lag_prior(draws, float(leads.max()))[:, None, :]
    if knee:
        least, most = knee.lags(draws)
        chance = chance * _within(least, most)
        first = np.full(_DRAWS, np.argmax(knee.top.cells_mv))
    else:
        chance = np.repeat(chance, len(leads), axis=1)
        first = np.argsort(-leads)[(len(leads) * draws[:, 6] ** 3).astype(int)]
    # The first cell to be full has no lag, whatever the others have.
    chance[np.arange(_DRAWS), first] = _EDGES[1:] == _EDGES[1]
    # Differences in size are partly seen in the sweeps, and need no supposing.
    own = leads - found.sizes * np.clip(2 * draws[:, 7:8] - 0.6, 0, 1.2)
    scatter = np.hypot(_scatter(fade, normal[:, 4]), _RESOLUTION)[:, None, None]
    usual = (
        own[np.arange(_DRAWS), first][:, None, None]
        + scatter * 1.3 * normal[:, 5, None, None]
    )
    over = (own[..., None] + _LAGS - _LAGS[0] - usual).astype(np.float32)
    chance *= _capacity_prior(over, scatter.astype(np.float32))
    totals = chance.sum(axis=-1, dtype=float) + 1e-300
    logs = np.log(totals).sum(axis=1)
    logs += np.log(scatter.ravel()) + np.square(normal[:, 5]) / 2
    weights = np.exp(0.7 * (logs - logs.max()))
    used = weights > 1e-3
    shares = chance[used] / totals[used, :, None]
    bounds = _least_of(shares, weights[used], leads)
    return Levelling(
        imbalance=_widened(bounds, found.error * 1.2),
        if_offsets=float(leads[first].mean()),
        lags=np.average(shares @ _LAGS, axis=0, weights=weights[used]),
    )


def of_extremes(
    found: Leads,
    knee: Knee | None,
    fade: float,
    cells: int,
) -> Levelling:
    """Return the imbalance of a pack of which only the extremes are known."""
    draws, normal = _draws(_EXTREMES_DRAWS)
    random = np.random.default_rng(0)
    spread, shape = float(np.ptp(found.leads)), (_EXTREMES_DRAWS, max(cells, 2))
    capacities = _scatter(fade, normal[:, 4:5]) * random.normal(size=shape)
    odd = random.random(shape) < _ODD_CAPACITY / 4
    capacities -= odd * random.exponential(_ODD_BY, shape)
    low, high = _crowd(draws)
    lags = low + (high - low) * random.random(shape)
    lags[:, :2] = 0, 1
    last = _MOST_LAG * draws[:, 2] ** 2
    weights = 1 / (np.sqrt(last) + 0.5)
    if knee:
        least, most = (each[:, 0] for each in knee.lags(draws))
        most = np.minimum(most, np.maximum(spread + 6, least + 1))
        last = least + (most - least) * draws[:, 2]
        weights = (most - least) / (last + 1)
    leads = capacities - lags * last[:, None]
    won = capacities.min(axis=1) - leads.min(axis=1)
    misses = (np.ptp(leads, axis=1) - spread) / found.error
    weights = weights * (1 + np.square(misses) / 8) ** -4.5
    order = won.argsort()
    below = weights[order].cumsum() / weights.sum()
    return Levelling(
        imbalance=_widened(_quantiles(below, won[order]), found.error / 2),
        if_offsets=spread,
        lags=np.array((np.average(last, weights=weights), 0)),
    )


@cache
def _draws(count: int) -> tuple[Array, Array]:
    """Return points that fill a cube evenly, as they are and as normal deviates."""
    roots = np.sqrt((2, 3, 5, 7, 11, 13, 17, 19))
    even = (0.5 + np.arange(count)[:, None] * roots) % 1
    return even, np.vectorize(NormalDist().inv_cdf)(even.clip(0.002, 0.998))


def _scatter(fade: float, normal: Array) -> Array:
    usual, spread = (
        np.interp(fade, _FADES, of) for of in (_SCATTERS, _SCATTER_SPREADS)
    )
    return np.asarray(usual * np.exp(spread * normal))


def _crowd(draws: Array) -> tuple[Array, Array]:
    """Return where most cells lag, as shares of the last one's lag."""
    shape = draws[:, 3:4]
    return np.clip(1.8 * shape - 0.9, 0, 1), np.clip(0.1 + 4 * shape, 0, 1)


def _lag_prior(draws: Array, spread: float) -> NDArray32:
    """Return each lag's chance. The last cell's is any, or about the cells' spread."""
    pick = 2 * draws[:, 2:3]
    anywhere = _LEAST_LAG * (_MOST_LAG / _LEAST_LAG) ** np.sqrt(pick)
    last = np.where(pick < 1, anywhere, _LEAST_LAG + spread * (0.2 + 0.5 * pick))
    low = _crowd(draws)[0] * last
    crowd = np.diff(np.clip((_EDGES - low) / (last - low), 0, 1))
    odd = -np.diff(np.exp(-_EDGES / _ODD_BY))
    return ((1 - _ODD_LAG) * crowd + _ODD_LAG * odd).astype(np.float32)


def _within(least: Array, most: Array) -> NDArray32:
    """Return the share of each lag's range that lies between the two."""
    edges = _EDGES.astype(np.float32)
    ends = (each.astype(np.float32)[..., None] for each in (least, most))
    return np.diff(np.clip(edges, *ends)) / np.diff(edges)


def _capacity_prior(over: NDArray32, scatter: NDArray32) -> NDArray32:
    # Real scatter has longer tails than a normal one: this is Student's t with 6.
    usual = 1 + np.square(over / scatter) / 6
    usual = 0.383 / (scatter * usual**3 * np.sqrt(usual))
    odd = np.exp(np.minimum(over, -4 * over) / _ODD_BY) / _ODD_BY
    return usual + _ODD_CAPACITY * odd


def _least_of(shares: Array, weights: Array, leads: Array) -> Bounds:
    """Return the quantiles of the least, over the cells, of lead and lag together."""
    tried = np.linspace(-0.01, leads.max() + 0.3, 60)
    at = np.interp(tried - leads[:, None], _EDGES, np.arange(len(_EDGES)))
    index = np.minimum(at.astype(int), len(_LAGS) - 1)
    cell = np.arange(len(leads))[:, None]
    under = shares.cumsum(axis=-1)[:, cell, index]
    under -= shares[:, cell, index] * (1 - (at - index))
    below = 1 - np.average((1 - under).prod(axis=1), axis=0, weights=weights)
    below += np.linspace(0, 1e-6, len(tried))
    return _quantiles(below, tried)


def _quantiles(below: Array, values: Array) -> Bounds:
    sure, useful = (
        Bounds(*np.interp((tail, 0.5, 1 - tail), below, values).tolist())
        for tail in _TAILS
    )
    return sure if sure.high - sure.low <= _USEFUL_WIDTH else useful


def _widened(found: Bounds, error: float) -> Bounds:
    low = found.value - np.hypot(found.value - found.low, 2.1 * error)
    high = found.value + np.hypot(found.high - found.value, 2.1 * error)
    return Bounds(max(float(low), 0), max(found.value, 0), float(high))
