"""Following a pack from poll to poll, and noting its sweeps and tops as they end."""

from collections import deque
from dataclasses import replace
from datetime import datetime
import math
from operator import add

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
from .evidence import Count, Evidence, Top
from .knee import PLATEAU_MV, climb_width
from .resistance import add_step
from .sweep import AH, CELLS, LEAST_POINTS, reduce_sweep

# A way back of this much, in percent of capacity, begins a new sweep. That far also
# takes a cell from one side of its hysteresis to the other, so it is not recorded.
TURN_PERCENT = 7
POINT_PERCENT = 1.5
# Enough for a pack that holds four times what was assumed.
_MOST_POINTS = 300
# Under this a pack is empty, and its sweep down is over.
_EMPTY_MV = 2900
# A longer gap, in which current may have flowed, ends a sweep.
_LONGEST_GAP_S = 900
# In percent: what a BMS's SOC bridges a gap to, and what may flow unseen in an hour.
_SOC_ERROR, _SOC_ERROR_SHARE, _UNSEEN_PER_HOUR = 0.6, 0.05, 15
# The cells and the current must come from one poll.
_SAME_POLL_S = 3
# How far over the plateau a cell is full, beside twice its overvoltage.
_TOP_RISE_MV = 70
# A climb is over when its cell has not risen for this long.
_PEAK_HOLDS_S = 45
_CLIMB_POINT_PERCENT, _CLIMB_POINTS = 0.04, 80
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
            error = min(_UNSEEN_PER_HOUR * (pack.at - last.at) / 3600, error)
        self.ah += percent * model.pack_ah / 100
        self.variance += (error * model.pack_ah / 100) ** 2

    def overvoltage_mv(self, c_rate: float, celsius: float) -> float:
        """Return what the load usually adds to a cell."""
        mv = math.sumprod((c_rate, *self.relaxations, 0), _LOAD_MV)
        return mv * sluggishness(celsius)


class Recorder:
    """What is known of a pack's last hours. It is not stored."""

    def __init__(self, evidence: Evidence) -> None:
        latest = evidence.latest
        self._counter = Counter(latest.count if latest else None)
        self._last: Pack | None = None
        self._sample: Pack | None = None
        self._current_a = 0.0
        # 1 while charging, -1 while discharging, and 0 until that is known.
        self._direction = 0
        self._furthest_ah = self._counter.ah
        # The sums of each point's samples, with their number.
        self._points: deque[tuple[list[float], int]] = deque(maxlen=_MOST_POINTS)
        self._unread = 0
        self._climb: deque[tuple[float, int]] = deque(maxlen=_CLIMB_POINTS)
        self._peak: tuple[Top, float] | None = None
        # In this stay at the top: its climbs, and whether a new one may begin.
        self._climbs = 0
        self._armed = True

    def record(
        self,
        evidence: Evidence,
        pack: Pack,
        model: Model,
        time: datetime,
        *,
        current_a: float | None = None,
        bled_ah: float = 0,
    ) -> Evidence:
        """Take in a poll. The evidence is the same object unless it has grown."""
        last, now_a = self._last, pack.current if current_a is None else current_a
        if last and pack.at <= last.at:
            return evidence
        before_a, self._last, self._current_a = self._current_a, pack, now_a
        if last and pack.at - last.at <= _LONGEST_GAP_S:
            self._counter.flow(before_a, now_a, pack.at - last.at, model)
        else:
            evidence = self.finish(evidence, model, bled_ah)
            self._counter.bridge(last, pack, model)
            self._begin(0)
        back_ah = self._counter.ah - self._furthest_ah
        if back_ah * self._direction > 0:
            self._furthest_ah = self._counter.ah
        elif abs(back_ah) >= TURN_PERCENT * model.pack_ah / 100:
            evidence = self.finish(evidence, model, bled_ah)
            self._begin(1 if back_ah > 0 else -1)
        if not _is_sample(self._sample, pack):
            return evidence
        evidence = self._take_step(evidence, pack, model)
        return self._take_sample(evidence, pack, model, time, bled_ah)

    def finish(self, evidence: Evidence, model: Model, bled_ah: float = 0) -> Evidence:
        """Note what is under way, as far as it has got. It can still go on."""
        if self._peak:
            self._climbs += 1
            width_ah = climb_width(self._climb, model.pack_ah) if self._climb else None
            top = replace(self._peak[0], width_ah=width_ah)
            evidence = evidence.with_top(top, climbs=self._climbs)
            self._peak, self._armed = None, False
        return self._finish_sweep(evidence, model, bled_ah)

    def _finish_sweep(
        self, evidence: Evidence, model: Model, bled_ah: float
    ) -> Evidence:
        if len(self._points) < LEAST_POINTS or not (
            self._unread and model.knows_capacity
        ):
            return evidence
        self._unread = 0
        rows = [[each / samples for each in sums] for sums, samples in self._points]
        sweep = reduce_sweep(rows, model, bled_ah)
        return evidence.with_sweep(sweep) if sweep else evidence

    def _begin(self, direction: int) -> None:
        self._direction, self._furthest_ah = direction, self._counter.ah
        self._points.clear()
        self._climb.clear()
        self._climbs, self._armed = 0, True

    def _take_step(self, evidence: Evidence, pack: Pack, model: Model) -> Evidence:
        last, self._sample = self._sample, pack
        if last is None or model.coarse:
            return evidence
        resistance = add_step(evidence.resistance, last, pack, model)
        if resistance is evidence.resistance:
            return evidence
        return replace(evidence, resistance=resistance)

    def _take_sample(
        self,
        evidence: Evidence,
        pack: Pack,
        model: Model,
        time: datetime,
        bled_ah: float,
    ) -> Evidence:
        cells = pack.cells_mv or (pack.min_mv, pack.max_mv)
        known = pack.temperatures
        celsius = sum(known) / len(known) if known else 25
        going = self._current_a * self._direction > 0
        if going and self._counter.ah == self._furthest_ah and not self._climbs:
            self._add_point(cells, celsius, time, model)
        if pack.max_mv > PLATEAU_MV:
            self._follow_climb(pack, cells, celsius, time, model, bled_ah)
        peaked = self._peak and pack.at - self._peak[1] >= _PEAK_HOLDS_S
        rests = self._direction < 0 and (
            pack.min_mv < _EMPTY_MV or not pack.discharging
        )
        if (peaked and not pack.charging) or (rests and self._unread >= LEAST_POINTS):
            return self.finish(evidence, model, bled_ah)
        return evidence

    def _add_point(
        self, cells: tuple[int, ...], celsius: float, time: datetime, model: Model
    ) -> None:
        count, points = self._counter, self._points
        row = [
            *(time.timestamp(), count.ah, count.variance, celsius, count.diffusion_a),
            *(self._current_a, *count.relaxations, count.hysteresis, *cells),
        ]
        if points and len(points[-1][0]) != CELLS + len(cells):
            return
        width_ah = POINT_PERCENT * model.pack_ah / 100
        if (
            points
            and points[-1][0][AH] / points[-1][1] // width_ah == count.ah // width_ah
        ):
            sums, samples = points.pop()
            points.append((list(map(add, sums, row)), samples + 1))
        else:
            points.append((row, 1))
            self._unread += 1

    def _follow_climb(
        self,
        pack: Pack,
        cells: tuple[int, ...],
        celsius: float,
        time: datetime,
        model: Model,
        bled_ah: float,
    ) -> None:
        counter, climb = self._counter, self._climb
        if pack.charging and not self._armed:
            self._armed = True
            climb.clear()
        added_mv = counter.overvoltage_mv(self._current_a / model.pack_ah, celsius)
        peak = self._peak[0] if self._peak else None
        if not self._armed or (peak and max(cells) - added_mv <= _rest_mv(peak)):
            return
        step_ah = _CLIMB_POINT_PERCENT * model.pack_ah / 100
        if pack.charging and (not climb or counter.ah - climb[-1][0] >= step_ah):
            climb.append((counter.ah, max(cells) - min(cells)))
        if max(cells) >= PLATEAU_MV + _TOP_RISE_MV + 2 * max(added_mv, 0):
            count = Count(time, round(counter.ah, 3), round(counter.variance, 3))
            top = Top(
                count=count,
                cells_mv=cells,
                overvoltage_mv=round(added_mv, 1),
                bled_ah=round(bled_ah, 3),
            )
            self._peak = top, pack.at


def _rest_mv(top: Top) -> float:
    return max(top.cells_mv) - top.overvoltage_mv


def _is_sample(last: Pack | None, pack: Pack) -> bool:
    """Return whether a poll has something new to say of the cells."""
    if pack.repeated or pack.cells_at is None:
        return not pack.repeated
    new = last is None or last.cells_at != pack.cells_at
    return new and bool(pack.cells_mv) and abs(pack.at - pack.cells_at) <= _SAME_POLL_S
