"""How much charge is sure to fit before a cell is at either end, in percent.

An LFP cell's voltage grows exponentially in both knees, so the room that is left goes
with the logarithm of how far the cell has left the plateau. The widths are those of
the steepest cells that we know.
"""

from math import asinh, log

from ...timing import lasted
from .cells import Cells

STOP_CHARGE_MV, STOP_DISCHARGE_MV = 3580, 2800
# With this much room, no report can come too late.
FAR = 5

_UPPER_PLATEAU_MV, _FULL_MV, _UPPER_WIDTH = 3345, 3640, 0.2
_LOWER_PLATEAU_MV, _EMPTY_MV, _LOWER_WIDTH = 3250, 2650, 1.2
# Cells on the plateau differ by this much, so less of a rise means nothing.
_UPPER_NOISE_MV, _LOWER_NOISE_MV = 20, 10
# A BMS's SOC is believed between these, and only while the voltage agrees.
_TRUSTED_FROM_SOC, _TRUSTED_SOC = 30, 80
_NEAR_MV, _NEAR_MV_PER_C = 3360, 100
_MV_PER_PERCENT, _MOST_BELIEVED = 2, 20
# What is sure to be left in a cell that is no higher than this under a charge.
_ROOM_UNDER_MV = ((3260, 65), (3290, 50), (3315, 25))
_RECOVERS_S, _FULL_FROM_MV = 900, 3500
_COUNTED_SHARE, _MOST_COUNTED = 0.9, 70
# How far a load pulls a cell down, for each C.
_SAG_MV_PER_C = 300
# The upper plateau ends with a slight rise.
_SHOULDER_MV = 10
_RECOVERED_MV = 3200


def _upper_room(rise_mv: float) -> float:
    whole_mv = _FULL_MV - _UPPER_PLATEAU_MV
    return _UPPER_WIDTH * log(whole_mv / max(rise_mv, _UPPER_NOISE_MV))


def _lower_room(fall_mv: float) -> float:
    whole_mv = _LOWER_PLATEAU_MV - _EMPTY_MV
    return _LOWER_WIDTH * log(whole_mv / max(fall_mv, _LOWER_NOISE_MV))


# A cell on the plateau may be this close to its end, and not show it.
ON_UPPER_PLATEAU, ON_LOWER_PLATEAU = _upper_room(0), _lower_room(0)


def plateau_mv(c_rate: float) -> float:
    """Return how high a charge lifts a usual cell that is on the upper plateau."""
    c_rate = max(c_rate, 0)
    return _UPPER_PLATEAU_MV + 60 * c_rate + 18 * asinh(c_rate / 0.05)


def runs_ahead(cells: Cells) -> bool:
    """Return whether the highest cell is in its knee before the others."""
    in_knee = cells.highest_mv > _UPPER_PLATEAU_MV + _UPPER_NOISE_MV
    return in_knee and cells.lead_mv > _UPPER_NOISE_MV


def to_full(cells: Cells, counted: float, margin_mv: float = 0) -> float:
    """Return the room above. `counted` is what `count_room` has made sure of."""
    highest_mv = cells.highest_mv + margin_mv
    by_soc = 0 if cells.soc is None else _TRUSTED_SOC - cells.soc
    known = max(by_soc, counted, 0)
    # A cold or worn cell is lifted further, which is believed far from full.
    most_mv = plateau_mv(cells.lifting_c) + min(known, _MOST_BELIEVED) * _MV_PER_PERCENT
    foot_mv = min(cells.typical_mv + cells.usual_lead_mv, most_mv)
    room = _upper_room(highest_mv - max(foot_mv, _UPPER_PLATEAU_MV))
    if room < ON_UPPER_PLATEAU:
        return room
    if highest_mv >= _NEAR_MV + _NEAR_MV_PER_C * cells.lifting_c:
        # Such a voltage may as well be that of a full cell, whose SOC has drifted.
        return room * (2 if known >= FAR else 1)
    return room + known


def count_room(counted: float, cells: Cells, percent: float, now: float) -> float:
    """Return the room that discharges and low voltages have shown, after a charge."""
    if percent < 0:
        # A current that may be frozen makes no room.
        counted -= 0 if cells.overdue_s else percent * _COUNTED_SHARE
        return min(counted, _MOST_COUNTED)
    if cells.highest_mv >= _FULL_FROM_MV:
        return 0
    shown = 0
    # By then the last discharge no longer holds the cells down.
    if lasted(cells.charging_since, _RECOVERS_S, now) and not cells.overdue_s:
        shown = next((room for mv, room in _ROOM_UNDER_MV if cells.highest_mv <= mv), 0)
    return max(counted - percent, shown)


def to_empty(cells: Cells, margin_mv: float = 0) -> float:
    """Return the room below."""
    lowest_mv = cells.lowest_mv - margin_mv
    by_soc = (cells.soc or 0) - _TRUSTED_FROM_SOC if lowest_mv >= _RECOVERED_MV else 0
    return _lower_room(_LOWER_PLATEAU_MV - lowest_mv) + max(by_soc, 0)


def has_left_the_top(cells: Cells) -> bool:
    """Return whether the highest cell is on the plateau, and not just under a load."""
    sag_mv = _SAG_MV_PER_C * max(-cells.c_rate, 0)
    if not cells.discharging:
        sag_mv = -_SHOULDER_MV
    on_plateau = cells.highest_mv + sag_mv <= plateau_mv(cells.c_rate)
    return on_plateau and not runs_ahead(cells)


def has_left_the_bottom(cells: Cells) -> bool:
    """Return whether the lowest cell is on the plateau."""
    return cells.lowest_mv >= _RECOVERED_MV
