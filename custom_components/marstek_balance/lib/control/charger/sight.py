"""What may have happened to cells whose values stand still.

Home Assistant passes on changes only, so steady values look like frozen ones.
"""

from dataclasses import dataclass

from ...recipe import KNEE_FOOT_MV, PLATEAU_MV
from .cells import Cells

LOWER_KNEE_MV, LOWER_PLATEAU_MV = 3100, 3200
# The charge, in percent, that may move without a new cell value; by `Model.coarse`.
UNSEEN_IN_KNEE, UNSEEN_ON_PLATEAU = 1, {False: 2.5, True: 8}
# No charge of this much is so steady that nothing changes for so long.
FROZEN_FROM_A, FROZEN_AFTER_S = 1, 900


@dataclass(frozen=True, slots=True)
class Sight:
    """The last values, and since when they have all stood still."""

    values: tuple[float, ...]
    since: float


def follow_sight(before: Sight | None, cells: Cells, now: float) -> Sight:
    """Take in a poll."""
    values = (cells.c_rate, cells.highest_mv, cells.lowest_mv, cells.others_mv)
    return before if before and before.values == values else Sight(values, now)


def unseen_percent(
    sight: Sight, cells: Cells, now: float, limit_a: float, sign: int
) -> float:
    """Return the charge that may have gone one way since the cells were due."""
    if not cells.overdue_s:
        return 0
    counted = max(sign * cells.unseen_percent, 0)
    still_s = now - sight.since
    # At rest nothing has to change, and a limit of 0 would keep it so for ever.
    if still_s < cells.overdue_s + cells.period_s or not (
        cells.charging or cells.discharging
    ):
        return counted
    # The current stands still too, so it may be anything up to its limit.
    return max(counted, limit_a / cells.capacity_ah * cells.overdue_s / 36)


def is_lost(sight: Sight, cells: Cells, now: float, *, coarse: bool) -> bool:
    """Return whether so much has flowed that live values would have shown it."""
    charging = cells.charging or cells.c_rate * cells.capacity_ah >= FROZEN_FROM_A
    if charging and now - sight.since >= max(FROZEN_AFTER_S, cells.reaction_s):
        return True
    unseen = abs(cells.unseen_percent) if cells.overdue_s else 0
    if cells.highest_mv >= KNEE_FOOT_MV or cells.lowest_mv <= LOWER_KNEE_MV:
        return unseen > UNSEEN_IN_KNEE
    near_a_knee = cells.highest_mv >= PLATEAU_MV or cells.lowest_mv <= LOWER_PLATEAU_MV
    return near_a_knee and unseen > UNSEEN_ON_PLATEAU[coarse]
