"""Counting the charge that goes through a pack.

The count is no more the truth than the BMS's SOC: on the plateau a Venus shows its
current every 30 s, in steps of 0.1 A.
"""

from ..battery.model import Model
from ..battery.snapshot import Pack
from ..settings import Settings

# Across a longer gap, the change in the BMS's own SOC is taken.
LONGEST_UNBROKEN_GAP_S = 90


def counted_percent(last: Pack, pack: Pack, model: Model, settings: Settings) -> float:
    """Return the charge between two close samples, in percent of capacity."""
    current = corrected_a((last.current + pack.current) / 2, model, settings)
    return model.percent(current, pack.at - last.at)


def corrected_a(reported: float, model: Model, settings: Settings) -> float:
    """Return a current with the owner's corrections."""
    current = reported * settings.current_gain / 100
    if reported or model.max_packs == 1:
        # No current at all is how a pack that is disconnected shows.
        current += settings.current_offset_ma / 1000
    return current
