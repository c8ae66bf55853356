"""Ready-made results of the cell model."""

from custom_components.marstek_balance.lib.health.cell_model.evidence import (
    Cause,
    CellEvidence,
    Suspect,
)
from custom_components.marstek_balance.lib.health.cell_model.fit import Fit
from custom_components.marstek_balance.lib.health.cell_model.levelling import Bounds

from .samples import NOON


def fitted(percent, error=0.5, **values):
    """Return a fit whose bounds lie 2.2 errors to either side."""
    bounds = Bounds(max(percent - 2.2 * error, 0), percent, percent + 2.2 * error)
    return Fit(imbalance=bounds, **{"time": NOON} | values)


def weak(cell, low_mv, loss=None):
    return CellEvidence(suspect=Suspect(Cause.WEAK_CELL, cell, loss, low_mv))
