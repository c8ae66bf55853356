"""Telling LFP cells from others, which none of our figures fit."""

from collections.abc import Sequence
from statistics import fmean, median

# LFP cells spend nearly all their time here.
_USUAL_MV = (2900, 3400)
# They pass these only for minutes, while LTO and NMC cells rest beyond them.
_LTO_UNDER_MV, _NMC_FROM_MV = 2750, 3620
# No LFP pack's mean is higher, whatever its single cells do.
_HIGHEST_MEAN_MV, _WITH_LOWEST_FROM_MV = 3680, 3580


def is_lfp(before: bool | None, cells_mv: Sequence[int]) -> bool | None:
    """Return what is known of the chemistry, after these cells too."""
    if fmean(cells_mv) > _HIGHEST_MEAN_MV and min(cells_mv) > _WITH_LOWEST_FROM_MV:
        return False
    if before:
        return True
    middle_mv = median(cells_mv)
    if _USUAL_MV[0] <= middle_mv <= _USUAL_MV[1]:
        return True
    if max(cells_mv) < _LTO_UNDER_MV or min(cells_mv) >= _NMC_FROM_MV:
        return False
    return before
