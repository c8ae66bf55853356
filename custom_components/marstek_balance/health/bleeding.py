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
    rule = _VENUS_A_RULE if model is VENUS_A else _KNEE_RULE
    return (
        pack.current > BLEED_FROM_A
        and pack.max_mv >= rule.cell_mv
        and pack.delta_mv >= rule.lead_mv
    )
