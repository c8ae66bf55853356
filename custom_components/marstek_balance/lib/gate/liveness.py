"""Noticing an entity that stands still although it must have moved."""

from collections.abc import Mapping

from ..battery.source import SourceError
from ..reasons import Reason
from .frames import FrameBuilder
from .setup import Setup

# Live cells show this much charge, in percent of capacity for each mV of resolution.
_SHOWS_PERCENT = 6
_PERIODS = 3
_LEFT_BEHIND_S = 900
# Under a steady current, no cell relaxes this far against it outside the knee.
_FLOWING_C_RATE, _AGAINST_MV, _KNEE_MV = 0.05, 60, 3400


class Liveness:
    """Compares the cells with each other, and with the current."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._at: float | None = None
        self._heard_at = 0.0
        # The charge since any cell last changed.
        self._percent = 0.0
        # The mean cell after the current last changed.
        self._mv_at_current: float | None = None

    def current_changed(self) -> None:
        """Note that the current is alive."""
        self._mv_at_current = None

    def check(
        self,
        builders: Mapping[int, FrameBuilder],
        c_rate: float | None,
        mean_mv: float,
        now: float,
    ) -> None:
        """Raise for what has frozen. The C-rate is None while its sign is unknown."""
        patience_s = _PERIODS * max(builder.period_s for builder in builders.values())
        for group, builder in builders.items():
            since, entities = builder.left_behind_since, self._setup.packs[group - 1]
            if since and now - since > max(_LEFT_BEHIND_S, patience_s):
                stuck = [entities[slot] for slot in sorted(builder.left_behind)]
                raise SourceError(Reason.FROZEN_VALUES, stuck)
        heard_at = max(builder.heard_at for builder in builders.values())
        if heard_at != self._heard_at:
            self._heard_at, self._percent = heard_at, 0
            self._mv_at_current = self._mv_at_current or mean_mv
        self._percent += (c_rate or 0) * (now - (self._at or now)) / 36
        self._at = now
        resolution_mv = (
            10 if any(each.may_be_coarse for each in builders.values()) else 1
        )
        overdue = abs(self._percent) > _SHOWS_PERCENT * resolution_mv
        if overdue and now - heard_at > patience_s:
            raise SourceError(Reason.FROZEN_VALUES, self._setup.cell_entities)
        if c_rate and abs(c_rate) >= _FLOWING_C_RATE and self._mv_at_current:
            along_mv = (mean_mv - self._mv_at_current) * (1 if c_rate > 0 else -1)
            if along_mv < -_AGAINST_MV and max(mean_mv, self._mv_at_current) < _KNEE_MV:
                raise SourceError(Reason.FROZEN_VALUES, [self._setup.current_entity])
