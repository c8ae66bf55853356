"""When the BMS is thought to bleed. No register shows it; see docs/hardware.md."""

from ..battery.model import Model
from ..battery.snapshot import Pack

BLEED_FROM_A = 1.0
BLEED_CELL_MV = 3500


def in_bleed_window(pack: Pack, model: Model) -> bool:
    """Return whether the BMS's conditions hold for the highest cell."""
    return cell_bleeds(pack.max_mv, pack, model)


def cell_bleeds(cell_mv: int, pack: Pack, model: Model) -> bool:
    """Return whether the BMS's conditions hold for a cell of this pack."""
    return (
        model.bleeds_from_mv is not None
        and pack.current > BLEED_FROM_A
        and cell_mv >= model.bleeds_from_mv
        and cell_mv - pack.min_mv >= model.bleeds_from_lead_mv
    )
