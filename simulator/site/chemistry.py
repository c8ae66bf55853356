"""The voltage of a rested LFP cell, as a table for each make."""

from functools import cache
from itertools import pairwise
from math import e, exp
from typing import NamedTuple

TABLE_FROM, TABLE_TO, POINTS_PER_PERCENT = -20, 120, 50
# Of a cell that has rested at 100 %.
FULL_V = 3.55
_PLATEAU = (
    *((0, 3.165), (10, 3.212), (20, 3.252), (30, 3.286)),
    *((50, 3.303), (60, 3.312), (72, 3.331), (100, 3.338)),
)
_SHOULDER_WIDTH, _FALL_WIDTH, _CLIFF_V = 7.0, 1.8, 0.3


class Make(NamedTuple):
    """The shape of the curve's two ends. Widths are in percent of capacity."""

    knee_width: float
    shoulder_v: float
    fall_v: float
    cliff_width: float


MAKES = (
    Make(0.22, 0.020, 0.55, 0.3),
    Make(0.30, 0.008, 0.45, 0.4),
    Make(0.38, 0.008, 0.30, 0.6),
    Make(0.38, 0.020, 0.55, 0.5),
    Make(0.60, 0.030, 0.40, 0.8),
)


def rest_v(make: Make, soc: float) -> float:
    """Return the voltage at rest, which goes on rising and falling past both ends."""
    knee_v = FULL_V - _PLATEAU[-1][1] - make.shoulder_v
    return max(
        _plateau_v(soc)
        + make.shoulder_v * _bend((soc - 100) / _SHOULDER_WIDTH)
        + knee_v * _bend((soc - 100) / make.knee_width)
        - make.fall_v * _bend(-soc / _FALL_WIDTH)
        - _CLIFF_V * _bend(-soc / make.cliff_width),
        0,
    )


@cache
def rest_table(make: Make) -> list[float]:
    """Return `rest_v` at even steps from `TABLE_FROM` to `TABLE_TO`."""
    points = range((TABLE_TO - TABLE_FROM) * POINTS_PER_PERCENT + 1)
    return [rest_v(make, TABLE_FROM + point / POINTS_PER_PERCENT) for point in points]


def _plateau_v(soc: float) -> float:
    for (from_soc, from_v), (to_soc, to_v) in pairwise(_PLATEAU):
        if soc <= to_soc:
            return from_v + (to_v - from_v) * (soc - from_soc) / (to_soc - from_soc)
    return _PLATEAU[-1][1]


def _bend(widths: float) -> float:
    """Grow exponentially, and after one width in a straight line."""
    return exp(widths) if widths <= 1 else e * widths
