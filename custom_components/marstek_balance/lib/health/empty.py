"""A pack whose cells are empty while its BMS shows charge to spare."""

from dataclasses import dataclass
from datetime import datetime

from ..battery.model import Model
from ..battery.snapshot import Pack

# A cell this low has next to nothing left. A still lower one has failed.
_EMPTY_MV, _FAILED_MV = 2850, 2400
# So has one that is empty beside a cell on the upper plateau.
_WELL_FILLED_MV = 3300
# Up to this load the sag is allowed for. Beyond, it grows by so much for each C.
_USUAL_C_RATE, _SAG_MV_PER_C = 0.5, 400
# Cold cells sag that far under an ordinary load.
_COLD_C = 5
_WELL_ABOVE_EMPTY_SOC = 15
EMPTY_FOR_S = 60


@dataclass(frozen=True, slots=True)
class RanEmpty:
    """When a pack ran empty, and the SOC that its BMS then showed. It is stored."""

    time: datetime
    soc: float


def contradicts_soc(pack: Pack, model: Model) -> bool:
    """Return whether a sample shows an empty cell, and a SOC that is far from it."""
    if pack.discharging and any(each < _COLD_C for each in pack.temperatures):
        return False
    sag_mv = _SAG_MV_PER_C * max(-pack.current / model.pack_ah - _USUAL_C_RATE, 0)
    return (
        (pack.soc or 0) >= _WELL_ABOVE_EMPTY_SOC
        and _FAILED_MV <= pack.min_mv < _EMPTY_MV - sag_mv
        and pack.max_mv < _WELL_FILLED_MV
    )
