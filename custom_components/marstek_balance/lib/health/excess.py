"""The charge between a pack's highest and lowest cell.

It is counted where one steady climb took the highest cell from the voltage at which
the lowest ended. Otherwise it is read from the table of the knee. A lowest cell on the
plateau may be any distance behind, and gives only a lower bound, which can be a small
part of the truth. A change in such a bound therefore shows no progress.
"""

from ..battery.snapshot import Pack
from . import lfp
from .climb import Climb, charge_since, knee_width
from .reading import Excess, Method

# These keep a lower bound under the truth, whatever the cells' curve.
_BOUND_LEAD_MV = 10
_BOUND_SHARE = 0.85
# On the curve of a Venus D, the bare table reads a tenth high.
_TABLE_SHARE = 0.92


def estimate_excess(climb: Climb, rested: Pack, known_width: float | None) -> Excess:
    """Return the excess of a pack that has climbed and then rested."""
    width = knee_width(climb)
    if width is None or not lfp.NARROWEST_WIDTH <= width <= lfp.WIDEST_WIDTH:
        width = known_width
    if rested.min_mv < lfp.OFF_PLATEAU_MV:
        return _lower_bound(climb, rested, width)
    counted, passed = charge_since(climb)
    if passed and not climb.after_discharge:
        return _excess(counted, Method.COUNTED, width)
    if width is None:
        return _lower_bound(climb, rested, width)
    foot_mv = lfp.FOOT_MV + climb.polarisation_mv
    widths = lfp.widths_between(rested.max_mv, rested.min_mv, foot_mv)
    return _excess(_TABLE_SHARE * widths * width, Method.TABLE, width)


def _lower_bound(climb: Climb, rested: Pack, width: float | None) -> Excess:
    counted = charge_since(climb, _BOUND_LEAD_MV)[0]
    # The table is asked only for the part of the way that is off the plateau.
    widths = lfp.widths_between(rested.max_mv, rested.min_mv, lfp.LOWEST_FOOT_MV)
    by_table = _BOUND_SHARE * widths * (width or lfp.NARROWEST_WIDTH)
    source = Method.COUNTED if counted >= by_table else Method.TABLE
    return _excess(max(counted, by_table), source, width, lower_bound=True)


def _excess(
    percent: float, source: Method, width: float | None, *, lower_bound: bool = False
) -> Excess:
    return Excess(round(percent, 4), source, lower_bound, width and round(width, 3))
