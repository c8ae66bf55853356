"""A pack's state of health: its weakest cell's capacity, against the rated one."""

from dataclasses import dataclass, replace
from datetime import datetime
from functools import lru_cache

from ..battery.model import Model
from .cell_model.fit import Capacity
from .cell_model.levelling import Bounds

# Under this, in percent, a pack is worn.
WORN_PERCENT = 80
# What home storage loses in a year, in points, by RWTH Aachen's field study.
USUAL_YEARLY_LOSS = (2, 3)
# The share that a pack may have lost in a day since it was measured.
_FADE_PER_DAY = 0.04 / 365


@dataclass(frozen=True, slots=True)
class Health:
    """What is left of a pack. Without a rating there are no percentages."""

    measured_at: datetime
    ah: Bounds
    percent: Bounds | None = None
    # In points, once there are six months to go by.
    yearly_loss: Bounds | None = None

    @property
    def worn(self) -> bool:
        """Whether the pack is surely past the usual end of its life."""
        return self.percent is not None and self.percent.high < WORN_PERCENT


def health_of(capacity: Capacity, model: Model, now: datetime) -> Health:
    """Return a measured capacity as it can be trusted now."""
    rated_ah = model.pack_ah if model.rated else None
    return _health(capacity, rated_ah, abs(now - capacity.time).days)


@lru_cache(maxsize=64)
def _health(capacity: Capacity, rated_ah: float | None, days: int) -> Health:
    ah = replace(capacity.ah, low=capacity.ah.low * (1 - _FADE_PER_DAY) ** days)
    if rated_ah is None:
        return Health(capacity.time, ah.rounded())
    loss = capacity.yearly_loss_ah
    return Health(
        capacity.time,
        ah.rounded(),
        ah.times(100 / rated_ah).rounded(),
        loss and loss.times(100 / rated_ah).rounded(),
    )
