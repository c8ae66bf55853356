"""The way down to a lower stage's voltage.

Some inverters discharge a battery that is over their limit, the harder the further it
is over. So the limit comes down in steps, unless the battery shows that it is let be.
"""

from dataclasses import dataclass

from .cells import Cells
from .voltage import STEP_MV

# For each cell. It forces out about 0.1 C.
_RAMP_STEP_MV = 7
# The next step waits until a forced discharge has fallen to this.
_SETTLED_C_RATE = -0.03
_ERROR_MV = 3


@dataclass(frozen=True, slots=True)
class Ramp:
    """The stage's voltage for one cell as far as it has come, and its last step."""

    mv: float
    stepped_at: float | None = None


def needs_fine_steps(cells: Cells) -> bool:
    """Return whether a tenth of a volt is too large a step for so few cells."""
    return STEP_MV / cells.count > _RAMP_STEP_MV


def follow_ramp(ramp: Ramp | None, target_mv: float, cells: Cells, now: float) -> Ramp:
    """Take in a poll."""
    if ramp is None or ramp.mv <= target_mv or cells.most_mean_mv <= target_mv:
        return Ramp(target_mv)
    tenth_mv = STEP_MV / cells.count
    if ramp.stepped_at is not None:
        if now - ramp.stepped_at < cells.reaction_s:
            return ramp
        over_mv = cells.mean_mv - ramp.mv
        # An inverter's own measurement may be a tenth of a volt off.
        if over_mv > tenth_mv + _ERROR_MV and cells.c_rate >= 0:
            return Ramp(target_mv)
        if cells.c_rate < _SETTLED_C_RATE and cells.most_mean_mv > ramp.mv - _ERROR_MV:
            return ramp
    step_mv = _RAMP_STEP_MV // tenth_mv * tenth_mv or _RAMP_STEP_MV
    return Ramp(max(min(ramp.mv, cells.most_mean_mv) - step_mv, target_mv), now)
