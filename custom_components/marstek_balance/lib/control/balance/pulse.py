"""The fast strategy's discharge: as deep as the bleed window, and no deeper.

A deeper pulse means fewer reversals, but the charge after it begins under the window.
How much charge the window holds depends on the cells, so each cycle corrects the next.
"""

from ...health.bleeding import BLEED_FROM_A
from ...recipe import HOUR_S

# About three minutes of charge, which the top of most 50 Ah cells holds.
FIRST_AH = 0.065
LEAST_AH = 0.04
# The highest cell stays in the knee, and a discharge under a minute and a half.
MOST_PERCENT = 0.3
GROWTH = 1.12
# Keeps reversals under 30 an hour.
SHORTEST_CYCLE_S = 244
_MARGIN_S = 6
# A cell takes this long to recover from the pulse's load, however small the pulse.
RECOVERS_S = 10


def next_pulse_ah(
    last_ah: float, under_window_s: float, cycle_s: float, pack_ah: float
) -> float:
    """Return the next pulse, from how the cycle of the last one went."""
    lost_s, spare_s = under_window_s - RECOVERS_S, cycle_s - SHORTEST_CYCLE_S
    if lost_s > 0 or spare_s < 0:
        # A cycle that is too short ends in standing, which loses more than it saves.
        ah = last_ah - min(max(lost_s, 0), spare_s - _MARGIN_S) * BLEED_FROM_A / HOUR_S
    else:
        ah = last_ah * GROWTH
    return max(min(ah, MOST_PERCENT / 100 * pack_ah), LEAST_AH)
