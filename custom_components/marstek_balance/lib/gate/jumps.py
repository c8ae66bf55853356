"""How far an LFP cell can move from one frame to the next."""

from dataclasses import dataclass
from enum import IntEnum
from itertools import pairwise
import math
from statistics import median

from ..battery.snapshot import typical_mv

# A working cell stays within these, even when it is abused.
WORKING_MV = range(2000, 3751)

_NOISE_MV = 30
# No cell moves this far by itself in one frame without a second frame being awaited.
_SURE_MV = 150
# A move this far beyond what the cell can do is a failure, of the cell or its sensor.
_WILD_MV = 200
# In a knee, a cell's lead grows e-fold within this charge, in percent of capacity.
_UPPER_KNEE_PERCENT, _LOWER_KNEE_PERCENT = 0.25, 1
_LEAST_LEAD_MV, _MOST_FOLDS = 8, 8
# What moves all cells together: a step in the current, the charge, and relaxation.
_MV_PER_C, _MV_PER_PERCENT, _RELAXES, _RESTING_MV = 500, 100, 0.7, 3300
# A balancer's current drops on the sense wire that two neighbours share.
_THROWN_MV, _THROWN_DOWN_MV, _BALANCING_FROM_MV = 30, 20, 3380


class Jump(IntEnum):
    """A move that the charge does not explain, the mildest first."""

    # With all other cells, or back to them.
    ALONG = 1
    AWAY = 2
    THROWN = 3
    WILD = 4


@dataclass(frozen=True, slots=True)
class Load:
    """The C-rate at two frames, and the time between them."""

    before: float
    after: float
    seconds: float

    def percent(self, direction: float) -> float:
        """Return the most charge that can have passed in this direction."""
        sign = math.copysign(1, direction)
        return max(sign * self.before, sign * self.after, 0) * self.seconds / 36


def leads_mv(cells_mv: tuple[int, ...]) -> list[float]:
    """Return how far each cell is from the others."""
    if len(cells_mv) == 2:
        return [max(cells_mv) - min(cells_mv)] * 2
    typical = typical_mv(cells_mv)
    return [abs(mv - typical) for mv in cells_mv]


def find_jumps(
    before: tuple[int, ...], after: tuple[int, ...], load: Load
) -> dict[int, Jump]:
    """Return the cells that have jumped, by their index."""
    moves = [new - old for old, new in zip(before, after, strict=True)]
    if max(map(abs, moves)) < _THROWN_DOWN_MV:
        return {}
    common = median((*moves, 0))
    leapt = abs(common) > _common_reach_mv(typical_mv(before), load, common)
    leads, jumps = leads_mv(before), {}
    away = [new > old for old, new in zip(leads, leads_mv(after), strict=True)]
    for cell, move in enumerate(moves):
        # A cell that stands still while the others move has not jumped.
        own = median((0, move, move - common))
        reach = _own_reach_mv(leads[cell], common, load, own)
        if abs(own) > min(reach, _SURE_MV):
            wild = abs(own) > reach + _WILD_MV or after[cell] not in WORKING_MV
            jumps[cell] = (
                (Jump.WILD if wild else Jump.AWAY) if away[cell] else Jump.ALONG
            )
        elif leapt:
            jumps[cell] = Jump.ALONG if after[cell] in WORKING_MV else Jump.WILD
    if max(after) >= _BALANCING_FROM_MV:
        for pair in pairwise(range(len(moves))):
            if all(away[cell] for cell in pair) and _is_thrown(moves, pair, common):
                jumps |= {c: max(jumps.get(c, Jump.THROWN), Jump.THROWN) for c in pair}
    return jumps


def _own_reach_mv(lead_mv: float, common_mv: float, load: Load, way: float) -> float:
    knee = _UPPER_KNEE_PERCENT if way > 0 else _LOWER_KNEE_PERCENT
    growth = math.expm1(min(load.percent(way) / knee, _MOST_FOLDS))
    # A lead also shrinks as the cell relaxes, and resistances differ.
    at_once = _NOISE_MV + lead_mv / 2 + 2 * abs(common_mv)
    return at_once + (lead_mv + _LEAST_LEAD_MV) * growth


def _common_reach_mv(typical: float, load: Load, way: float) -> float:
    return (
        _SURE_MV
        + _MV_PER_C * abs(load.after - load.before)
        + _MV_PER_PERCENT * load.percent(way)
        + _RELAXES * abs(typical - _RESTING_MV)
    )


def _is_thrown(moves: list[int], pair: tuple[int, int], common_mv: float) -> bool:
    down, up = sorted(moves[cell] for cell in pair)
    apart = min(up - common_mv, common_mv - down) >= _THROWN_MV
    return apart and down <= -_THROWN_DOWN_MV
