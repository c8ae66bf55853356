"""What levelling would win, given the cells' empty places and what the knee has shown.

A cell that empties first and stays on the plateau is behind, or has less capacity. So
many packs are supposed, each with its scatter of capacity and its lags at the top, and
are weighted by how well they explain the cells: importance sampling of a hierarchical
model (Gelman et al., Bayesian Data Analysis, chapters 5 and 10). Charge is in percent.
"""

from dataclasses import dataclass
from functools import cache
import math
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from .curves import Array
from .knee import Knee
from .places import Leads

type NDArray32 = NDArray[np.float32]

_DRAWS, _DRAWS_AT_ONCE, _EXTREMES_DRAWS = 400, 16, 4000
# The lags at the top that are told apart.
_EDGES = np.concatenate(
    (np.arange(0, 3, 0.25), np.arange(3, 14, 0.5), np.arange(14, 41.0))
)
_LAGS = (_EDGES[1:] + _EDGES[:-1]) / 2
_LEAST_LAG, _MOST_LAG = 0.3, 25
# The scatter of capacity in a new pack and in a faded one, and its logarithm's spread.
_FADES, _SCATTERS, _SCATTER_SPREADS = (2, 8, 20), (0.35, 0.9, 1.7), (0.45, 0.75, 0.8)
# The extremes cannot show the scatter. More than this is supposed only of an odd cell.
_MOST_SCATTER = 3
# The share of cells that lag on their own, and that lack capacity on their own.
_ODD_LAG, _ODD_CAPACITY, _ODD_BY = 0.06, 0.004, 8
# What lies beyond each bound. Bounds too wide to be of use give up some certainty.
_TAILS, _USEFUL_WIDTH = (0.015, 0.05), 13
# Capacities that differ by less cannot be told apart.
_RESOLUTION, _SIZED_WITHIN = 0.25, 4
_YOUNG_FADES, _NOISE_TAKES = (6, 14), 0.6
# Cells share errors, so they count for less than if each were independent.
_TEMPER, _LEAST_WEIGHT = 0.7, 1e-3


@dataclass(frozen=True, slots=True)
class Bounds:
    """A figure, and what the truth should lie between."""

    low: float
    value: float
    high: float

    def times(self, factor: float) -> Bounds:
        """Return the figure in another unit."""
        return Bounds(self.low * factor, self.value * factor, self.high * factor)

    def rounded(self) -> Bounds:
        """Return the figure to a tenth, with bounds that still hold."""
        low, high = math.floor(10 * self.low), math.ceil(10 * self.high)
        return Bounds(low / 10, round(self.value, 1), high / 10)


def of_cells(found: Leads, knee: Knee | None, fade: float) -> tuple[Bounds, Array]:
    """Return the imbalance, and each cell's lag, where single cells are known."""
    draws, normal = _draws(_DRAWS)
    leads = found.leads - found.leads.min()
    if knee:
        first = np.full(_DRAWS, np.argmax(knee.top.cells_mv))
    else:
        first = np.argsort(-leads)[(len(leads) * draws[:, 6] ** 3).astype(int)]
    # Differences in size are partly seen in the sweeps, and need no supposing.
    # A cell that is far from the others shows its size less well.
    sizes = found.sizes / (1 + np.square((found.leads - found.sizes) / _SIZED_WITHIN))
    own = leads - sizes * np.clip(2 * draws[:, 7:8] - 0.6, 0, 1.2)
    scatter = np.hypot(_scatter(fade, normal[:, 4]), _RESOLUTION)
    # The usual capacity is drawn about the first cell's, which the weights undo.
    usual = own[np.arange(_DRAWS), first] + _LAGS[0] + 1.3 * scatter * normal[:, 5]
    offsets = usual[:, None] - own
    chance = _lag_prior(draws, offsets, scatter)[:, None, :].repeat(len(leads), axis=1)
    if knee:
        chance *= _within(*knee.lags(draws))
    chance[np.arange(_DRAWS), first] = _LAGS[0] == _LAGS
    # A few draws at a time stay in the processor's cache, which halves the work.
    for start in range(0, _DRAWS, _DRAWS_AT_ONCE):
        some = slice(start, start + _DRAWS_AT_ONCE)
        chance[some] *= _capacity_prior(offsets[some], scatter[some])
    totals = chance.sum(axis=-1, dtype=float) + 1e-300
    logs = np.log(totals).sum(axis=1) + np.log(scatter) + np.square(normal[:, 5]) / 2
    weights = np.exp(_TEMPER * (logs - logs.max()))
    used = weights > _LEAST_WEIGHT
    shares = chance[used] / totals[used, :, None]
    won = _least_of(shares, weights[used], leads)
    most = leads + knee.lag_bounds()[1] if knee else leads.max(keepdims=True)
    return (
        _widened(_towards_offsets(won, float(most.min()), fade), found.error),
        np.average(shares @ _LAGS, axis=0, weights=weights[used]),
    )


def of_extremes(
    found: Leads,
    knee: Knee | None,
    fade: float,
    cells: int,
) -> tuple[Bounds, Array]:
    """Return the imbalance and two lags, where only the extremes are known."""
    draws, normal = _draws(_EXTREMES_DRAWS)
    random = np.random.default_rng(0)
    spread, shape = float(np.ptp(found.leads)), (_EXTREMES_DRAWS, max(cells, 2))
    scatter = np.minimum(_scatter(fade, normal[:, 4:5]), _MOST_SCATTER)
    capacities = scatter * random.normal(size=shape)
    odd = random.random(shape) < _ODD_CAPACITY / 4
    capacities -= odd * random.exponential(_ODD_BY, shape)
    low, high = _crowd(draws)
    lags = low + (high - low) * random.random(shape)
    lags[:, :2] = 0, 1
    least, most = (each[:, 0] for each in knee.lags(draws)) if knee else (0, _MOST_LAG)
    most = np.minimum(most, np.maximum(spread + 6, least + 1))
    last = least + (most - least) * draws[:, 2]
    weights = (most - least) / (last + 1)
    leads = capacities - lags * last[:, None]
    won = capacities.min(axis=1) - leads.min(axis=1)
    # Student's t again, so that an unlikely spread still finds its nearest packs.
    misses = (np.ptp(leads, axis=1) - spread) / found.error
    weights = weights * (1 + np.square(misses) / 8) ** -4.5
    order = won.argsort()
    below = weights[order].cumsum() / weights.sum()
    return (
        _widened(_quantiles(below, won[order]), found.error / 2),
        np.array((np.average(last, weights=weights), 0)),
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


def _lag_prior(draws: Array, offsets: Array, scatter: Array) -> NDArray32:
    """Return each lag's chance.

    Most cells lag within what their offsets show, less what their scatter explains.
    """
    ordered = np.sort(offsets, axis=1)
    explained = 2.5 * draws[:, 2:3] ** 2 * scatter[:, None]
    last = np.clip(ordered[:, -1:] - explained, _LEAST_LAG, _MOST_LAG) + _RESOLUTION
    low = np.clip(ordered[:, 1:2] + explained - _RESOLUTION, 0, _crowd(draws)[0] * last)
    crowd = np.diff(np.clip((_EDGES - low) / (last - low), 0, 1))
    odd = -np.diff(np.exp(-_EDGES / _ODD_BY))
    return np.asarray((1 - _ODD_LAG) * crowd + _ODD_LAG * odd, np.float32)


def _within(least: Array, most: Array) -> NDArray32:
    """Return the share of each lag's range that lies between the two."""
    edges = _EDGES.astype(np.float32)
    low, high = (each.astype(np.float32)[..., None] for each in (least, most))
    return np.asarray(np.diff(np.clip(edges, low, high)) / np.diff(edges))


def _capacity_prior(offsets: Array, scatter: Array) -> NDArray32:
    """Return the chance of the capacity that each lag would leave a cell."""
    over = _LAGS.astype(np.float32) - offsets.astype(np.float32)[..., None]
    spread = scatter.astype(np.float32)[:, None, None]
    # Real scatter has longer tails than a normal one: this is Student's t with 6.
    usual = 1 + np.square(over / spread) / 6
    usual = 0.383 / (spread * usual * np.square(usual) * np.sqrt(usual))
    odd = np.exp(np.minimum(over, -4 * over) / _ODD_BY) / _ODD_BY
    return np.asarray(usual + _ODD_CAPACITY * odd)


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


def _towards_offsets(won: Bounds, most: float, fade: float) -> Bounds:
    """Span the case that all is offset, as far as the pack's youth leaves it likely.

    The leads' own noise passes for scatter, and always takes from the least of them.
    """
    most = min(most, won.low + _USEFUL_WIDTH)
    young = float(np.interp(fade, _YOUNG_FADES, (1, 0)))
    value = won.value + young * min(max(most - won.value, 0) / 2, _NOISE_TAKES)
    return Bounds(
        won.low, value, max(won.high + young * (most - won.high), won.high, value)
    )


def _widened(found: Bounds, error: float) -> Bounds:
    low = found.value - np.hypot(found.value - found.low, 2.1 * error)
    high = found.value + np.hypot(found.high - found.value, 2.1 * error)
    return Bounds(max(float(low), 0), max(found.value, 0), float(high))
