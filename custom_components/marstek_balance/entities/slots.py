"""Telling a pack's cells from its unused slots, and from values that are no cells."""

from statistics import fmean

from ..battery.snapshot import Trouble
from ..battery.source import SourceError
from .frames import Frame
from .layout import LEAST_CELLS, Shape
from .setup import Setup
from .values import EMPTY_UNDER_MV

NO_CELL_FROM_MV = 5000
# The mean of an LFP pack is never outside these, whatever its single cells do.
LFP_MEAN_MV = (2450, 3680)


def cells_in(frame: Frame, setup: Setup, pack: int, known: int) -> tuple[int, ...]:
    """Return a frame's cells, or none if the whole pack is unused.

    `known` is how many cells the pack has shown. A slot is unused if it reads 0, or
    has no value and no cell after it.
    """
    slots, entities = frame.slots_mv, setup.packs[pack - 1]
    used = [slot for slot, mv in enumerate(slots) if mv and mv > EMPTY_UNDER_MV]
    cells_mv = tuple(slots[slot] or 0 for slot in used)
    if not (cells_mv or known):
        return ()
    least = 2 if setup.shape is Shape.EXTREMES else LEAST_CELLS
    if len(used) < max(known, least) or None in slots[: used[-1]]:
        silent = [name for slot, name in enumerate(entities) if slot not in used]
        raise SourceError(Trouble.ENTITY_UNAVAILABLE, silent or entities)
    if max(cells_mv) >= NO_CELL_FROM_MV:
        raise SourceError(Trouble.IMPOSSIBLE_VALUES, entities)
    if fmean(cells_mv) > LFP_MEAN_MV[1] and min(cells_mv) > LFP_MEAN_MV[1] - 100:
        raise SourceError(Trouble.NOT_LFP, entities)
    return cells_mv
