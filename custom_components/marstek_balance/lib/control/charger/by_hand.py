"""The voltage that an owner can set by hand, to have a BMS balance its cells."""

from math import floor

from ...battery.model import Model
from ...health.reading import Reading

# Where a cell that is behind comes to rest, and where the highest is to be held.
_PLATEAU_MV, _HELD_MV = 3340, 3480
# A cell this close to the highest is taken to be as full. Any other counts as behind,
# since a voltage that is too low only balances less.
_AS_FULL_WITHIN_MV = 20


def holding_v(reading: Reading | None, model: Model) -> float | None:
    """Return the pack's voltage at which its fullest cells stand in the knee."""
    if not model.knows_cells:
        return None
    cells_mv = reading.cells_mv if reading else ()
    full = sum(mv >= max(cells_mv) - _AS_FULL_WITHIN_MV for mv in cells_mv)
    # Level readings of a pack that is out of balance were not taken in the knee.
    full = full if 0 < full < model.cells else 1
    return floor((full * _HELD_MV + (model.cells - full) * _PLATEAU_MV) / 100) / 10
