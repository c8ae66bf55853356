"""When the BMS is thought to bleed. No register shows it; see docs/hardware.md."""

from dataclasses import dataclass

from ..venus.models import VENUS_A, Model
from ..venus.snapshot import Pack

BLEED_FROM_A = 1.0


@dataclass(frozen=True, slots=True)
class _Rule:
    cell_mv: int
    lead_mv: int


# G2 is unknown, and taken to be like its successor.
_KNEE_RULE = _Rule(cell_mv=3501, lead_mv=30)
_VENUS_A_RULE = _Rule(cell_mv=3400, lead_mv=20)


def in_bleed_window(pack: Pack, model: Model) -> bool:
    """Return whether the BMS's conditions hold for the highest cell."""
    return cell_bleeds(pack.max_mv, pack, model)


def cell_bleeds(cell_mv: int, pack: Pack, model: Model) -> bool:
    """Return whether the BMS's conditions hold for a cell of this pack."""
    rule = _VENUS_A_RULE if model is VENUS_A else _KNEE_RULE
    return (
        pack.current > BLEED_FROM_A
        and cell_mv >= rule.cell_mv
        and cell_mv - pack.min_mv >= rule.lead_mv
    )
