"""The knee, which alone shows where a cell is full.

There the voltage leaves the plateau exponentially. A cell that is still on the plateau
may be any distance from full. Charge is in percent of capacity.
"""

from collections.abc import Sequence
from dataclasses import dataclass
import math

import numpy as np

from .curves import KINDS, Array, Kind
from .evidence import Top

# Where the knee usually starts from at rest, and what it has risen by in a full cell.
PLATEAU_MV = 3340
_FULL_RISE_MV = 250
# A cell that may lag by more than this may be on the plateau.
KNEE_LAG = 6
# Makes differ in their plateau, and more in their overvoltage.
_LOWER_PLATEAU_MV = 10
_OVERVOLTAGE_SHARES = (0.15, 1.4)
# The last of the plateau is not quite flat, and the step's place is known to this.
_SHOULDER_MV, _STEP_ERROR = 5, 4
# The knee's width, and the factor to which a measured one is true.
_NARROWEST, _USUAL_WIDTH, _WIDEST, _WIDTH_FACTOR = 0.2, 0.5, 1.2, 1.3
# Growth under this is noise. What the plateau has of it is measuring error.
_LEAST_DELTA_MV, _LEAST_GROWTH = 20, 2
_CLIMB_PERCENT = 2.5


@dataclass(frozen=True, slots=True)
class Knee:
    """A top, with what is known of the curve on which its cells stood."""

    top: Top
    width: float | None
    error_mv: float
    kinds: tuple[Kind, ...] = KINDS
    # What each cell held. One that has lost much lithium is full before its step.
    held: Array | None = None

    def lags(self, draws: Array) -> tuple[Array, Array]:
        """Return the least and the most that each cell lacks of the fullest.

        There is a row for each draw, which picks a plateau and a width from 0 to 1.
        """
        mv = np.array(self.top.cells_mv, dtype=float)
        upper = mv + self.error_mv + self._dip_mv(-_STEP_ERROR).max(axis=0)
        lower = (
            mv - self.error_mv - _SHOULDER_MV + self._dip_mv(_STEP_ERROR).min(axis=0)
        )
        lowest, highest = self._feet()
        highest = min(highest, upper.min())
        lowest = min(lowest, highest - 2 * self.error_mv)
        foot = lowest + (highest - lowest) * draws[:, :1]
        narrowest, widest = self._widths()
        width = narrowest * (widest / narrowest) ** draws[:, 1:2]
        least, most = (
            width * np.log((mv.max() - foot) / np.maximum(each - foot, 1e-60))
            for each in (upper, lower)
        )
        return np.maximum(least, 0), np.maximum(most, 0.01)

    def lag_bounds(self) -> tuple[Array, Array]:
        """Return the least and the most that each cell can lack of the fullest."""
        least, most = self.lags(np.array(((0, 0), (0, 1), (1, 0), (1, 1.0))))
        return least.min(axis=0), most.max(axis=0)

    def _dip_mv(self, off: float) -> Array:
        """Return how far each cell's plateau is under the upper one, for each kind."""
        if self.held is None:
            return np.zeros((1, 1))
        return np.array(
            [
                kind.step_mv * (1 - kind.stepped(self.held + off, step))
                for kind in self.kinds
                for step in kind.steps
            ]
        )

    def _feet(self) -> tuple[float, float]:
        feet = [
            kind.plateau_mv + off + share * self.top.overvoltage_mv
            for kind in self.kinds
            for off in (-_LOWER_PLATEAU_MV, kind.shoulder_mv)
            for share in _OVERVOLTAGE_SHARES
        ]
        return min(feet), max(feet)

    def _widths(self) -> tuple[float, float]:
        if self.width:
            return self.width / _WIDTH_FACTOR, self.width * _WIDTH_FACTOR
        return _NARROWEST, _WIDEST


def climb_width(climb: Sequence[tuple[float, int]], pack_ah: float) -> float | None:
    """Return the knee's width in Ah, from the count and the delta of a climb.

    The delta grows as the knee does, whatever the current adds to every cell.
    """
    ah, delta_mv = np.transpose(climb or [(0, 0)])
    used = (delta_mv >= max(_LEAST_DELTA_MV, delta_mv[-1] / 4)) & (
        ah >= ah[-1] - _CLIMB_PERCENT * pack_ah / 100
    )
    if used.sum() < 3 or delta_mv[-1] < _LEAST_GROWTH * delta_mv[used].min():
        return None
    growth = np.cov(ah[used], np.log(delta_mv[used]))
    width = growth[0, 1] / growth[1, 1]
    believed = _NARROWEST <= 100 * width / pack_ah <= _WIDEST * _WIDTH_FACTOR
    return round(float(width), 4) if believed else None


def short_of_full(top: Top, width: float | None) -> float:
    """Return what even the fullest cell still lacked."""
    rise_mv = max(top.cells_mv) - PLATEAU_MV - top.overvoltage_mv
    return (width or _USUAL_WIDTH) * max(math.log(_FULL_RISE_MV / max(rise_mv, 30)), 0)
