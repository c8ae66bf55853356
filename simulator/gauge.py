"""The state of charge that a BMS believes in."""

from .cell import SECONDS_PER_HOUR
from .firmware import Build

CAP_BEFORE_CUTOFF = 99.0
# From this cell voltage up, a Venus A or D pulls its SOC towards this value.
KNEE_CORRECTIONS = ((3551, 100.0), (3501, 96.0))
KNEE_PULL_PER_S = 0.15


class Gauge:
    """Counts charge, with the drift and the corrections of the real one."""

    def __init__(self, build: Build, soc: float) -> None:
        self._build = build
        self._cap = min(CAP_BEFORE_CUTOFF, build.firmware.soc_at_cutoff)
        self.soc = min(soc, self._cap)
        self.discharged_ah = 0.0

    def count(
        self, current_a: float, pack_v: float, max_mv: float, seconds: float
    ) -> None:
        """Book a current that flowed for some time."""
        build = self._build
        counted_a = current_a
        if abs(current_a) * pack_v < build.firmware.soc_drift_below_w:
            counted_a -= build.soc_drift_w / pack_v
        hours = seconds / SECONDS_PER_HOUR
        soc = self.soc + 100 * counted_a * hours / build.model.capacity_ah
        if current_a < 0:
            self.discharged_ah -= current_a * hours
        elif not build.soc_corrected_only_at_cutoff:
            soc = _pulled_up(soc, max_mv, seconds)
        self.soc = max(0.0, min(soc, max(self.soc, self._cap)))


def _pulled_up(soc: float, max_mv: float, seconds: float) -> float:
    for from_mv, target in KNEE_CORRECTIONS:
        if max_mv >= from_mv:
            return max(soc, min(target, soc + KNEE_PULL_PER_S * seconds))
    return soc
