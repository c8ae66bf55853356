"""When the BMS is thought to bleed. No register shows it; see docs/hardware.md."""

from ..battery.model import Model
from ..battery.snapshot import Pack
from ..recipe import KNEE_FOOT_MV

BLEED_FROM_A = 1.0
# Most other BMSs balance from 3.40 V and this lead, unless the battery is discharging.
_USUAL_LEAD_MV = 30


def in_bleed_window(pack: Pack, model: Model) -> bool:
    """Return whether the BMS's conditions hold for the highest cell."""
    return cell_bleeds(pack.max_mv, pack, model)


def cell_bleeds(cell_mv: int, pack: Pack, model: Model) -> bool:
    """Return whether the BMS's conditions hold for a cell of this pack."""
    lead_mv = cell_mv - pack.min_mv
    if model.bleeds_from_mv is None:
        high = cell_mv >= KNEE_FOOT_MV and lead_mv >= _USUAL_LEAD_MV
        return high and not pack.discharging
    return (
        pack.current > BLEED_FROM_A
        and cell_mv >= model.bleeds_from_mv
        and lead_mv >= model.bleeds_from_lead_mv
    )
