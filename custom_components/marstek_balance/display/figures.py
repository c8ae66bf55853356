"""The figures that change with nearly every poll, and the noise of each.

Sensors that go by the same figures change together, and so agree with each other.
"""

import math

from ..lib.battery.snapshot import Pack
from ..lib.recipe import NO_POWER_W
from .hold import Figure, Figures
from .view import View

# Whichever is more. At the highest power of a Venus that is 100 W.
_POWER_NOISE_W, _POWER_NOISE_SHARE = 50, 0.04
# On the plateau the load moves all cells alike, and so hardly their delta.
_PLATEAU_NOISE_MV, _PLATEAU_DELTA_NOISE_MV = 15, 5
# In a knee the cells part, and a change is measured against how far they have.
_KNEE_NOISE_OF_DELTA = 0.1
# The thresholds for a cell are multiples of this.
_THRESHOLD_STEP_MV = 10
# The two knees. A strong charge alone lifts the plateau above the upper one's foot.
_NEAR_EMPTY_MV, _NEAR_FULL_MV = 3150, 3440
# The status only repeats the cells, which have sensors of their own.
_REPEATED_NOISE_MV = 50
_NOISE_H = 0.1


def power(view: View) -> Figures:
    """Return the power on both sides of the inverter."""
    return _watts(view.snapshot.battery_w, view.snapshot.ac_w) if view.snapshot else ()


def pv_power(view: View) -> Figures:
    """Return the power of the battery's own panels."""
    return _watts(view.snapshot.pv_w) if view.snapshot else ()


def soc(view: View) -> Figures:
    """Return the BMS's state of charge."""
    percent = view.snapshot.soc if view.snapshot else None
    return () if percent is None else (_noisy(percent, 1, _between(percent)),)


def highest_cell(view: View) -> Figures:
    """Return the highest cell. Near full every rise counts, and so does its peak."""
    if (pack := view.trusted) is None:
        return ()
    if pack.max_mv >= _NEAR_FULL_MV:
        zone = _between(pack.max_mv / _THRESHOLD_STEP_MV)
        return (Figure(pack.max_mv, 0, math.inf, zone),)
    return _of_cells(pack, pack.max_mv)


def lowest_cell(view: View) -> Figures:
    """Return the lowest cell. Near empty every fall counts."""
    if (pack := view.trusted) is None:
        return ()
    if pack.min_mv < _NEAR_EMPTY_MV:
        zone = _between(pack.min_mv / _THRESHOLD_STEP_MV)
        return (Figure(pack.min_mv, math.inf, 0, zone),)
    return _of_cells(pack, pack.min_mv)


def delta(view: View) -> Figures:
    """Return the delta of the cells."""
    return _of_cells(view.trusted, view.trusted.delta_mv) if view.trusted else ()


def repeated_cells(view: View) -> Figures:
    """Return the cells that the status has among its attributes."""
    if (pack := view.trusted) is None:
        return ()
    cells_mv = pack.max_mv, pack.min_mv, pack.delta_mv
    return tuple(_noisy(mv, _REPEATED_NOISE_MV) for mv in cells_mv)


def time_left(view: View) -> Figures:
    """Return the hours of balancing that are left."""
    hours = view.forecast.hours
    return (_noisy(hours, _NOISE_H, hours > 0),)


def time_only(_view: View) -> Figures:
    """Return no figure, for a sensor that counts time and so cannot step."""
    return ()


def _of_cells(pack: Pack, own_mv: int) -> Figures:
    """Return one figure in a knee. On the plateau, where they could cross, all."""
    if pack.max_mv >= _NEAR_FULL_MV or pack.min_mv < _NEAR_EMPTY_MV:
        return (_noisy(own_mv, _KNEE_NOISE_OF_DELTA * pack.delta_mv),)
    return (
        _noisy(pack.max_mv, _PLATEAU_NOISE_MV, pack.in_knee),
        _noisy(pack.min_mv, _PLATEAU_NOISE_MV),
        _noisy(pack.delta_mv, _PLATEAU_DELTA_NOISE_MV),
    )


def _watts(*values: float | None) -> Figures:
    return tuple(
        _noisy(
            watts,
            max(_POWER_NOISE_W, _POWER_NOISE_SHARE * abs(watts)),
            zone=(watts >= NO_POWER_W, watts <= -NO_POWER_W),
        )
        for watts in values
        if watts is not None
    )


def _between(value: float) -> tuple[int, int]:
    """Return a zone in which no comparison with a whole number changes its answer."""
    return math.floor(value), math.ceil(value)


def _noisy(value: float, noise: float, zone: object = None) -> Figure:
    return Figure(value, noise, noise, zone)
