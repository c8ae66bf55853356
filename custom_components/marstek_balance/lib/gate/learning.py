"""Learning a battery's chemistry, its current's sign and its capacity as it works."""

from collections.abc import Sequence
import math
from statistics import fmean, median
from typing import NamedTuple

from ..battery.source import SourceProfile
from ..recipe import APPROACH_MV, KNEE_FOOT_MV

# LFP cells spend nearly all their time here.
_USUAL_MV = (2900, 3400)
# They pass these only for minutes, while LTO and NMC cells rest beyond them.
_LTO_UNDER_MV, _NMC_FROM_MV = 2750, 3620
# An LFP pack's mean is no higher, unless it is being overcharged.
_HIGHEST_MEAN_MV, _OVERCHARGED_MEAN_MV, _WITH_LOWEST_FROM_MV = 3680, 3800, 3580

# The sign is voted on, with the mV by which the voltage has answered the current.
SURE_OF_SIGN = 15
_MOST_VOTES, _HEAVIEST_VOTE, _DRIFT_VOTE = 100, 30, 10
_STEP_C_RATE, _LEAST_ANSWER_MV = 0.03, 3
_DRIFT_MV, _DRIFT_S = 12, 300

# A BMS's SOC is least true near its ends.
_SOC_RANGE = (18, 96)
_LEAST_SOC_SPAN = 25
_SOC_JUMP = 15
# What is left when the lowest cell gives out, and when the mean is low under no load.
_EMPTY_MV, _EMPTY_SHARE = 3000, 0.03
_LOW_MV, _LOW_SHARE, _LOW_C_RATE = 3215, 0.12, 0.08
_LEAST_AH = 1


def is_lfp(before: bool | None, cells_mv: Sequence[int]) -> bool | None:
    """Return what is known of the chemistry. None of our figures fit another."""
    highest_mean_mv = _OVERCHARGED_MEAN_MV if before else _HIGHEST_MEAN_MV
    if fmean(cells_mv) > highest_mean_mv and min(cells_mv) > _WITH_LOWEST_FROM_MV:
        return False
    if before:
        return True
    middle_mv = median(cells_mv)
    if _USUAL_MV[0] <= middle_mv <= _USUAL_MV[1]:
        return True
    if max(cells_mv) < _LTO_UNDER_MV or min(cells_mv) >= _NMC_FROM_MV:
        return False
    return before


class _Sample(NamedTuple):
    at: float
    c_rate: float
    mv: float


class SignLearner:
    """A charge lifts the voltage, at once and over time."""

    def __init__(self, profile: SourceProfile) -> None:
        self._profile = profile
        # The last frame before a step, and the first of a steady stretch.
        self._before: _Sample | None = None
        self._steady: _Sample | None = None

    def follow(self, at: float, c_rate: float, mean_mv: float, max_mv: int) -> None:
        """Take in a frame, with the current's sign as published."""
        now = _Sample(at, c_rate, mean_mv)
        before, steady = self._before or now, self._steady or now
        flowing, in_knee = abs(c_rate) >= _STEP_C_RATE, max_mv >= APPROACH_MV
        step, answer_mv = c_rate - before.c_rate, mean_mv - before.mv
        # A full cell rises under a falling current, and sinks under a steady one.
        if abs(step) >= _STEP_C_RATE:
            if abs(answer_mv) >= _LEAST_ANSWER_MV:
                self._before = self._steady = now
                if not (in_knee and flowing):
                    self._vote(min(abs(answer_mv), _HEAVIEST_VOTE), step * answer_mv)
            return
        self._before, self._steady = now, steady
        drift_mv = mean_mv - steady.mv
        if abs(drift_mv) >= _DRIFT_MV and at - steady.at >= _DRIFT_S:
            self._steady = now
            # A current that has frozen must not turn a known sign around.
            unsure = abs(self._profile.sign_votes) < SURE_OF_SIGN
            if unsure and flowing and not (in_knee and drift_mv < 0):
                self._vote(_DRIFT_VOTE, c_rate * drift_mv)

    def _vote(self, weight: float, agreement: float) -> None:
        votes = self._profile.sign_votes + math.copysign(weight, agreement)
        self._profile.sign_votes = min(max(votes, -_MOST_VOTES), _MOST_VOTES)


class CapacityLearner:
    """Counts the charge between two SOCs, or without one between full and empty."""

    def __init__(self, profile: SourceProfile) -> None:
        self._profile = profile
        self._ah = 0.0
        self.forget()

    def forget(self) -> None:
        """Start afresh, because some charge was not seen."""
        self._soc: float | None = None
        # The count, and the share of the capacity that the battery held at it.
        self._at_soc: tuple[float, float] | None = None
        self._at_full: float | None = None
        self._at_low: tuple[float, float] | None = None

    def count(self, ah: float) -> None:
        """Take in a charge."""
        self._ah += ah

    def follow_soc(self, soc: float) -> None:
        """Take in the BMS's SOC."""
        before, self._soc = self._soc, soc
        if before is None or before == soc:
            return
        if abs(soc - before) > _SOC_JUMP or not _SOC_RANGE[0] <= soc <= _SOC_RANGE[1]:
            self._at_soc = None
            return
        ah, share = self._at_soc = self._at_soc or (self._ah, soc / 100)
        if abs(soc - 100 * share) >= _LEAST_SOC_SPAN:
            self._at_soc = (self._ah, soc / 100)
            self._learn((self._ah - ah) / (soc / 100 - share))

    def follow_cells(
        self, current: float, min_mv: int, mean_mv: float, max_mv: int
    ) -> None:
        """Take in a frame of a battery that has no SOC."""
        used_ah = 0 if self._at_full is None else self._at_full - self._ah
        if max_mv >= APPROACH_MV and mean_mv >= KNEE_FOOT_MV:
            if self._at_low and current <= 0:
                ah, share = self._at_low
                self._at_low = None
                self._learn((self._ah - ah) / (1 - share))
            self._at_full = self._ah
            return
        empty = min_mv <= _EMPTY_MV
        idle = abs(current) <= _LOW_C_RATE * used_ah
        if current > 0 or not (empty or (mean_mv <= _LOW_MV and idle)):
            return
        share = _EMPTY_SHARE if empty else _LOW_SHARE
        if self._at_low is None or self._ah < self._at_low[0] or empty:
            self._at_low = (self._ah, share)
        if self._at_full is not None:
            self._at_full = None
            self._learn(used_ah / (1 - share))

    def _learn(self, ah: float) -> None:
        if ah >= _LEAST_AH:
            known = self._profile.capacity_ah or ah
            self._profile.capacity_ah = round(known + (ah - known) / 4, 1)
