"""The LFP table: a rested cell's charge from its voltage, in the upper knee.

There the voltage leaves the plateau exponentially, so the table is one formula, and
the knee's width is all that differs between makes of cell.
"""

import math

# Below this a rested cell is on the plateau, where its voltage tells nothing.
OFF_PLATEAU_MV = 3400
# Where the knee starts from: most likely, and at the lowest.
FOOT_MV = 3358
LOWEST_FOOT_MV = 3345

# In percent of capacity, the least and most that is believed, and that of a Venus D.
NARROWEST_WIDTH = 0.2
USUAL_WIDTH = 0.38
WIDEST_WIDTH = 0.8

_LEAST_RISE_MV = 8


def widths_between(high_mv: float, low_mv: float, foot_mv: float) -> float:
    """Return the charge between two voltages, in widths of the knee."""
    high, low = (max(mv - foot_mv, _LEAST_RISE_MV) for mv in (high_mv, low_mv))
    return math.log(high / low)
