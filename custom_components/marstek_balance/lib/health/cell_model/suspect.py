"""The cell that is much worse than its neighbours, if there is one.

With the extremes alone, a weak cell shows only in a pack that is about level when full
and has faded little. Cells that scatter by 2 % then look like one that is 7 % short.
"""

import numpy as np

from .curves import Array
from .evidence import Cause, Resistance, Suspect
from .knee import KNEE_LAG, Knee
from .places import Leads, days_between
from .resistance import extra_mohm

# In percent of capacity. Real healthy cells seem to lack up to 3. Where the others
# scatter, a weak cell must stand out from them, or lack the larger figure.
WEAK_LOSS, _PLAIN_LOSS, _STANDS_OUT = 4.3, 7, 3.7
_HEALTHY_LOSS, _CROWD = 2.75, 5
# A pack of few cells shows neither its scatter nor its usual cell well.
_FEW_CELLS_LOSS = 5
# A cell may have fallen behind since the last top, which only the next rules out.
_UNCONFIRMED = 0.5
# Cells age unequally, so a faded pack is allowed more.
_LOSS_PER_FADE = 0.4
# With the extremes alone, what the cells' scatter may explain for each point of fade.
_EXTREMES_LOSS, _EXTREMES_LOSS_PER_FADE, _FADE_ERROR = 5.5, 0.8, 2
# In mΩ: a loose link has a resistance of its own, a cell one that falls with its size.
LEAST_ODD_MOHM, ODD_MOHM_AH = 0.4, 30
# In percent a day. Healthy cells differ by a tenth of it.
LEAST_LEAK = 0.15
_LEAK_ERRORS, _LEAK_DAYS, _LEAK_SWEEPS, _LEAKED = 3.5, 4, 5, 1.2
# A balancer also drains cells, but only the fuller ones, and not far under the fullest.
_BLED_WITHIN_MV = 50
# A suspicion stands down to this share of its mark.
_STANDS = 0.85


def weak_cell(
    found: Leads, knee: Knee, fade: float, before: Suspect | None
) -> Suspect | None:
    """Return a cell that empties early although it is full with the others."""
    least, most = knee.lag_bounds()
    if len(least) == 2:
        mark = _EXTREMES_LOSS + _EXTREMES_LOSS_PER_FADE * max(fade - _FADE_ERROR, 0)
        spread, smaller = np.ptp(found.leads), np.ptp(found.sizes)
        loss = max(spread - most[0], min(spread - least[0], smaller))
        return _if_over(_weak(found, None, loss), _sure(mark, found.error), before)
    index = int((found.leads + most).argmin())
    others = np.delete(found.leads + least, index)
    loss = np.median(others) - found.leads[index] - (least + most)[index] / 2
    # The lags of cells on the plateau are unknown, and are no scatter.
    mark = _mark(found, others[np.delete(most < KNEE_LAG, index)], fade)
    mark = _sure(
        mark + _UNCONFIRMED * (knee.top.count.time < found.sweeps[-1].began),
        found.error,
    )
    return _if_over(_weak(found, index, loss), mark, before)


def small_cell(found: Leads, fade: float, before: Suspect | None) -> Suspect | None:
    """Return a cell whose whole curve has shrunk, which needs no knee to show."""
    if len(found.sizes) == 2:
        return None
    index = int(found.sizes.argmin())
    mark = _sure(_mark(found, np.delete(found.sizes, index), fade), found.size_error)
    return _if_over(_weak(found, index, -found.sizes[index]), mark, before)


def _weak(found: Leads, index: int | None, loss: float) -> Suspect:
    amount = round(float(loss), 1)
    if index is None:
        return Suspect(Cause.WEAK_CELL, None, amount)
    low_mv = -min(each.lowest_mv[index] for each in found.sweeps)
    return Suspect(Cause.WEAK_CELL, index + 1, amount, low_mv)


def _mark(found: Leads, others: Array, fade: float) -> float:
    scatter = float(others.std()) if len(others) >= _CROWD else 0
    least = WEAK_LOSS if len(found.leads) > _CROWD else _FEW_CELLS_LOSS
    return min(max(_STANDS_OUT * scatter, _LOSS_PER_FADE * fade, least), _PLAIN_LOSS)


def _sure(mark: float, error: float) -> float:
    return max(mark, _HEALTHY_LOSS + 2 * error)


def leaking_cell(
    found: Leads, knee: Knee | None, before: Suspect | None
) -> Suspect | None:
    """Return a cell that falls further behind day by day."""
    sweeps, extremes = found.sweeps, len(found.leads) == 2
    days = days_between(sweeps[0].count.time, sweeps[-1].count.time)
    if days < _LEAK_DAYS or len(sweeps) < _LEAK_SWEEPS:
        return None
    index = 0 if extremes else int(found.drifts.argmin())
    leak = float(found.drifts[1] if extremes else -found.drifts[index])
    if knee and _may_be_bled(knee, index):
        return None
    mark = max(LEAST_LEAK, _LEAK_ERRORS * found.drift_error, _LEAKED / days)
    cell = None if extremes else index + 1
    return _if_over(Suspect(Cause.SELF_DISCHARGE, cell, round(leak, 2)), mark, before)


def _may_be_bled(knee: Knee, index: int) -> bool:
    mv = knee.top.cells_mv
    fuller = mv[index] > np.median(mv) and knee.lag_bounds()[1][index] < KNEE_LAG
    return bool(fuller or max(mv) - mv[index] < _BLED_WITHIN_MV)


def resistive_cell(known: Resistance, pack_ah: float) -> Suspect | None:
    """Return a cell that moves more than the others when the load changes."""
    if not (mohm := extra_mohm(known)):
        return None
    cell = mohm.index(max(mohm)) + 1 if len(mohm) > 1 else None
    # What lies under the median is no fault, and shows how far the cells scatter.
    odd = max(mohm) >= max(LEAST_ODD_MOHM, ODD_MOHM_AH / pack_ah, -3 * min(mohm))
    return Suspect(Cause.HIGH_RESISTANCE, cell, round(max(mohm), 1)) if odd else None


def _if_over(found: Suspect, mark: float, before: Suspect | None) -> Suspect | None:
    stands = before and (before.cause, before.cell) == (found.cause, found.cell)
    over = (found.amount or 0) >= mark * (_STANDS if stands else 1)
    return found if over else None
