"""Values that stand still: when their source is late, and when they have frozen."""

from collections import deque
from collections.abc import Mapping
import math
from typing import NamedTuple

from ..battery.model import Model
from ..battery.snapshot import Pack
from ..battery.source import SourceError
from ..reasons import Reason
from ..recipe import KNEE_FOOT_MV, TAPER_MV
from ..timing import since
from .frames import FrameBuilder
from .setup import Setup

_GAPS_KEPT = 30
# Until a source has shown its pace, it is taken for a slow one.
_FIRST_GAP_S = 60
# Nothing has to change while no current flows.
_AT_REST_S = 3600
# Cells that carry no noise often stand still for minutes. Dropouts are rarer.
_LONG_GAP_S, _LONG_GAPS, _LONG_GAPS_WITHIN_S = 90, 10, 12 * 3600
_LONG_GAPS_KEPT = 100

# What moves a cell by more than its last digit; by `Model.coarse`. A step in the
# C-rate does so anywhere, and a charge, in percent, does near either end.
_MOVING_STEP, _MOVING_PERCENT = {False: 0.05, True: 0.3}, {False: 0.15, True: 1}
_SLOPE_UNDER_MV, _NEAR_TOP_PERCENT = 3200, 1
_REPORT_TAKES_S = 5

# Live cells show this much charge, in percent of capacity for each mV of resolution.
_SHOWS_PERCENT = 6
_PERIODS = 3
_LEFT_BEHIND_S = 900
# Under a steady current, no cell relaxes this far against it outside the knee.
_FLOWING_C_RATE, _AGAINST_MV = 0.05, 60
# A pack is charging if its SOC rises so many times, and its cells by this much. Either
# alone also happens at rest.
_SOC_STEPS, _LIFTED_MV = 3, 5
# A current is wrong if the SOC rises this many times as fast. Rest may hide the second.
_UNEXPLAINED, _RESTING_C_RATE = 4, 0.02


class _Rise(NamedTuple):
    at: float
    soc: float
    mv: float


class Silence:
    """A source leaves out steady cells, so only an unusual silence is a late report."""

    def __init__(self) -> None:
        self._gaps: deque[float] = deque([_FIRST_GAP_S] * 3, maxlen=_GAPS_KEPT)
        self._heard_at: float | None = None
        # When each long gap ended, and its length.
        self._long: deque[tuple[float, float]] = deque(maxlen=_LONG_GAPS_KEPT)
        self._usual_s = 2.0 * _FIRST_GAP_S

    def hear(self, now: float) -> None:
        """Note a frame."""
        before, self._heard_at = self._heard_at, now
        if before is None:
            return
        self._gaps.append(gap_s := now - before)
        gaps = sorted(self._gaps)
        if gap_s > _LONG_GAP_S + 3 * gaps[0]:
            self._long.append((now, gap_s))
        while self._long and now - self._long[0][0] > _LONG_GAPS_WITHIN_S:
            self._long.popleft()
        # The two longest gaps may have been dropouts.
        self._usual_s = 2 * gaps[-3]
        if len(gaps) == _GAPS_KEPT:
            # A report that by chance repeats the last one can do so several times.
            self._usual_s += 3 * (gaps[-3] - gaps[len(gaps) // 2])
        if len(self._long) >= _LONG_GAPS:
            steady_s = sorted(length for _, length in self._long)[-3]
            self._usual_s = max(self._usual_s, 2 * steady_s)

    def overdue_s(self, now: float, *, quiet: bool) -> float:
        """Return by how much the silence is longer than usual."""
        usual_s = max(self._usual_s, _AT_REST_S * quiet)
        return max(now - (self._heard_at or now) - usual_s, 0)


class ExpectedMove:
    """However long cells usually stand still, there is a flow that must move them."""

    def __init__(self) -> None:
        # The current at the last frame, and since when it must have been outdated.
        self._current = 0.0
        self._expected_since: float | None = None
        # The charge that has been taken out since the pack was last in the knee.
        self._under_top_percent = math.inf

    def overdue_s(
        self, pack: Pack, model: Model, seconds: float, *, new: bool
    ) -> float:
        """Take in a poll, and return by how much the cells' answer is late."""
        if new:
            self._current = pack.current
        percent = self._under_top_percent - model.percent(pack.current, seconds)
        self._under_top_percent = 0 if pack.max_mv >= TAPER_MV else max(percent, 0)
        step = abs(pack.current - self._current) / model.pack_ah
        least = _MOVING_PERCENT[model.coarse]
        filling = self._under_top_percent < _NEAR_TOP_PERCENT and pack.charging
        emptying = pack.min_mv <= _SLOPE_UNDER_MV and pack.discharging
        expected = step >= _MOVING_STEP[model.coarse] or (
            (filling or emptying) and abs(pack.unseen_percent) >= least
        )
        self._expected_since = at = since(self._expected_since, expected, pack.at)
        waited_s = 0 if at is None else pack.at - at
        return max(waited_s - pack.period_s - _REPORT_TAKES_S, 0)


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
        # The rises of the SOC since then.
        self._rises: deque[_Rise] = deque(maxlen=_SOC_STEPS + 1)
        self._hides_charge = False

    def current_changed(self) -> None:
        """Note that the current is alive."""
        self._mv_at_current, self._hides_charge = None, False
        self._rises.clear()

    def check_soc(
        self, c_rate: float, soc: float | None, mean_mv: float, now: float
    ) -> None:
        """Raise for a current that has frozen, and hides a stronger charge."""
        rises = self._rises
        if soc is None or (rises and soc < rises[-1].soc):
            rises.clear()
        elif not rises or soc >= rises[-1].soc + 1:
            rises.append(_Rise(now, soc, mean_mv))
            if len(rises) > _SOC_STEPS and mean_mv >= rises[0].mv + _LIFTED_MV:
                # The first is only where the count began. A jump counts as one point.
                rise_c = (_SOC_STEPS - 1) * 36 / (now - rises[1].at)
                least_c = _UNEXPLAINED * max(abs(c_rate), _RESTING_C_RATE)
                self._hides_charge |= rise_c >= least_c
        if self._hides_charge:
            raise SourceError(Reason.FROZEN_VALUES, [self._setup.current_entity])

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
            began, entities = builder.left_behind_since, self._setup.packs[group - 1]
            if began and now - began > max(_LEFT_BEHIND_S, patience_s):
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
            in_knee = max(mean_mv, self._mv_at_current) >= KNEE_FOOT_MV
            if along_mv < -_AGAINST_MV and not in_knee:
                raise SourceError(Reason.FROZEN_VALUES, [self._setup.current_entity])
