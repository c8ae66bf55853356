"""Counting the charge through a pack, with how far the count can be trusted."""

import math

from ...battery.model import Model
from ...battery.snapshot import Pack
from .curves import (
    DIFFUSION_S,
    HYSTERESIS_PERCENT,
    LOAD_MV,
    RELAXATIONS_S,
    SATURATION_C_RATE,
    sluggishness,
)
from .evidence import Count

# In percent: what a BMS's SOC bridges a gap to, and what may flow unseen in an hour.
_SOC_ERROR, _SOC_ERROR_SHARE, _UNSEEN_PER_HOUR = 0.6, 0.05, 15
_LOAD_MV = LOAD_MV.tolist()


class Counter:
    """The charge through a pack, and the load that the current has built up."""

    def __init__(self, since: Count | None) -> None:
        self.ah = since.ah if since else 0.0
        self.variance = since.variance if since else 0.0
        self.diffusion_a = 0.0
        self.relaxations = [0.0] * len(RELAXATIONS_S)
        self.hysteresis = 0.0

    def flow(self, before_a: float, now_a: float, seconds: float, model: Model) -> None:
        """Count the time between two currents."""
        mean_a, hours = (before_a + now_a) / 2, seconds / 3600
        self.ah += mean_a * hours
        # The current may have changed at any moment in between.
        self.variance += ((now_a - before_a) * hours) ** 2 / 8
        level = math.asinh(mean_a / model.pack_ah / SATURATION_C_RATE)
        self.relaxations = [
            level + (before - level) * math.exp(-seconds / time_constant)
            for before, time_constant in zip(
                self.relaxations, RELAXATIONS_S, strict=True
            )
        ]
        self.diffusion_a -= (mean_a - self.diffusion_a) * math.expm1(
            -seconds / DIFFUSION_S
        )
        turned = -math.expm1(-abs(model.percent(mean_a, seconds)) / HYSTERESIS_PERCENT)
        self.hysteresis += (math.copysign(1, mean_a) - self.hysteresis) * turned

    def bridge(self, last: Pack | None, pack: Pack, model: Model) -> None:
        """Cross a gap by the BMS's SOC, or else note that the count is lost."""
        percent, error = 0.0, 100.0
        if last and last.soc is not None and pack.soc is not None:
            percent = pack.soc - last.soc
            error = math.hypot(_SOC_ERROR, _SOC_ERROR_SHARE * percent)
        elif last:
            error = min(_UNSEEN_PER_HOUR * abs(pack.at - last.at) / 3600, error)
        self.ah += percent * model.pack_ah / 100
        self.variance += (error * model.pack_ah / 100) ** 2

    def overvoltage_mv(self, c_rate: float, celsius: float) -> float:
        """Return what the load usually adds to a cell."""
        mv = math.sumprod((c_rate, *self.relaxations, 0), _LOAD_MV)
        return mv * sluggishness(celsius)
