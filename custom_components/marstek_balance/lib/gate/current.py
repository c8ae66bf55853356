"""A battery's current, from an entity that may show amperes or watts of either sign."""

from collections.abc import Mapping
import math

from ..battery.snapshot import Stops
from ..battery.source import SourceError, SourceProfile
from ..reasons import Reason
from .learning import SURE_OF_SIGN
from .signal import Signal
from .values import AMPERES, WATTS, unit_of

MOST_C_RATE = 10
# A larger step is believed at once only if the cells answer it.
_STEP_C_RATE, _LEAST_ANSWER_MV_PER_C = 0.75, 8


class Current:
    """Follows the published flow, which is the number in the entity's own unit."""

    def __init__(
        self,
        entity_id: str,
        units: Mapping[str, str | None],
        profile: SourceProfile,
        sign: int | None,
    ) -> None:
        self._entity_id, self._units = entity_id, units
        self._profile, self._told_sign = profile, sign
        self.flow = Signal()
        # The flow of a charge or discharge at 1 C, once a poll has shown it.
        self.flow_per_c = math.inf
        self._steady_mv = 0.0

    @property
    def knows_sign(self) -> bool:
        """Whether charge can be told from discharge."""
        return bool(self._told_sign) or abs(self._profile.sign_votes) >= SURE_OF_SIGN

    def c_rate(self, flow: float | None = None) -> float:
        """Return the C-rate of a frame's flow, or else the present one."""
        sign = self._told_sign or (-1 if self._profile.sign_votes < 0 else 1)
        return sign * self.published_c_rate(flow)

    def published_c_rate(self, flow: float | None) -> float:
        """Return that C-rate with the sign that the entity gives it."""
        return (self.flow.tamed(flow) or 0) / self.flow_per_c

    def follow(
        self, now: float, lasts_s: float, mean_mv: float, cells: int, ah: float
    ) -> None:
        """Judge the flow beside the cells. Raise if the current cannot be known."""
        flow, unit = self.flow, unit_of(self._units.get(self._entity_id))
        if flow.value is None:
            # During a dropout, a current may have gone anywhere.
            flow.settle(now, 0)
        if flow.value is None or unit not in AMPERES | WATTS:
            raise SourceError(Reason.ENTITY_UNAVAILABLE, [self._entity_id])
        amperes = AMPERES.get(unit) or WATTS[unit] * 1000 / (mean_mv * cells)
        per_c = self.flow_per_c = ah / amperes
        flow.step = _STEP_C_RATE * per_c
        flow.least, flow.most = -MOST_C_RATE * per_c, MOST_C_RATE * per_c
        if flow.held is not None:
            step = abs(flow.held - flow.value) / per_c
            if abs(mean_mv - self._steady_mv) >= _LEAST_ANSWER_MV_PER_C * step:
                flow.confirm()
            flow.settle(now, lasts_s)
        if flow.held is None:
            self._steady_mv = mean_mv
        if flow.impossible:
            raise SourceError(Reason.IMPOSSIBLE_VALUES, [self._entity_id], Stops.BOTH)
