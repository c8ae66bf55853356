"""Following a pack from poll to poll, and noting its sweeps and tops as they end."""

from collections import deque
from dataclasses import replace
from datetime import datetime
from operator import add
from typing import NamedTuple

from ...battery.model import Model
from ...battery.snapshot import Pack
from .counter import Counter
from .evidence import CellEvidence, Count, Top, may_have_moved
from .knee import PLATEAU_MV, climb_width
from .resistance import add_step
from .sweep import AH, CELLS, LEAST_POINTS, Trail

# A way back of this much, in percent of capacity, begins a new sweep. That far also
# takes a cell from one side of its hysteresis to the other, so it is not recorded.
TURN_PERCENT = 7
POINT_PERCENT = 1.5
# Enough for a pack that holds four times what was assumed.
_MOST_POINTS = 300
# Under this a pack is empty, and its sweep down is over.
_EMPTY_MV = 2900
# A longer gap ends a sweep, unless the pack has rested and its cells have stayed.
_LONGEST_GAP_S, _STAYED_MV = 900, 30
# The cells and the current must come from one poll.
_SAME_POLL_S = 3
# How far over the plateau a cell is full, beside twice its overvoltage.
_TOP_RISE_MV = 70
# A climb is over when its cell has not risen for this long.
_PEAK_HOLDS_S = 45
_CLIMB_POINT_PERCENT, _CLIMB_POINTS = 0.04, 80
_USUAL_C = 25


class Sample(NamedTuple):
    """A poll, with the corrected current and what the BMS may have bled so far."""

    pack: Pack
    model: Model
    time: datetime
    current_a: float
    bled_ah: float = 0

    @property
    def cells_mv(self) -> tuple[int, ...]:
        """The single cells, or else the lowest and the highest."""
        return self.pack.cells_mv or (self.pack.min_mv, self.pack.max_mv)

    @property
    def celsius(self) -> float:
        """The cells' mean temperature."""
        known = self.pack.temperatures
        return sum(known) / len(known) if known else _USUAL_C


class Recorder:
    """What is known of a pack's last hours. It is not stored."""

    def __init__(self, evidence: CellEvidence) -> None:
        latest = evidence.latest
        self._counter = Counter(latest.count if latest else None)
        self._last: Sample | None = None
        # The last poll that showed the cells.
        self._shown: Pack | None = None
        # 1 while charging, -1 while discharging, and 0 until that is known.
        self._direction = 0
        self._furthest_ah = self._counter.ah
        # The sums of each point's samples with their number, and how many are new.
        self._points: deque[tuple[list[float], int]] = deque(maxlen=_MOST_POINTS)
        self._unread = 0
        # What had been bled at the first of them.
        self._bled_ah = 0.0
        # The climb's counts and deltas, or None from its end until the next charge.
        self._climb: deque[tuple[float, int]] | None = deque(maxlen=_CLIMB_POINTS)
        self._peak: tuple[Top, float] | None = None
        self._climbs = 0
        # The sweeps that have ended, until a fit takes them.
        self.trails: list[Trail] = []

    def record(self, evidence: CellEvidence, now: Sample) -> CellEvidence:
        """Take in a poll. The evidence is the same object unless it has grown."""
        evidence = self._count(evidence, now)
        self._last, pack = now, now.pack
        back_ah = self._counter.ah - self._furthest_ah
        if back_ah * self._direction > 0:
            self._furthest_ah = self._counter.ah
        elif abs(back_ah) >= TURN_PERCENT * now.model.pack_ah / 100:
            evidence = self._begin(evidence, 1 if back_ah > 0 else -1)
        if not _shows_cells(self._shown, pack):
            return evidence
        evidence = self._take_step(evidence, now)
        going = now.current_a * self._direction > 0
        if going and self._counter.ah == self._furthest_ah and not self._climbs:
            self._add_point(now)
        if pack.max_mv > PLATEAU_MV:
            self._follow_climb(now)
        return self.finish(evidence) if self._has_paused(pack) else evidence

    def finish(self, evidence: CellEvidence) -> CellEvidence:
        """Note what is under way, as far as it has got. It can still go on."""
        if (last := self._last) is None:
            return evidence
        if self._peak:
            width_ah = climb_width(self._climb or (), last.model.pack_ah)
            top, self._climbs = (
                replace(self._peak[0], width_ah=width_ah),
                self._climbs + 1,
            )
            evidence = evidence.with_top(top, climbs=self._climbs)
            self._peak = self._climb = None
        enough = len(self._points) >= LEAST_POINTS and last.model.knows_capacity
        if not (enough and self._unread):
            return evidence
        self._unread = 0
        rows = [[each / samples for each in sums] for sums, samples in self._points]
        self.trails.append(Trail(rows, last.model, self._bled_ah))
        return evidence

    def _count(self, evidence: CellEvidence, now: Sample) -> CellEvidence:
        last = self._last
        if last and 0 < (seconds := now.pack.at - last.pack.at) <= _LONGEST_GAP_S:
            self._counter.flow(last.current_a, now.current_a, seconds, now.model)
            return evidence
        self._counter.bridge(last and last.pack, now.pack, now.model)
        rested = last and _has_rested(last.pack, now.pack)
        return evidence if rested else self._begin(evidence, 0)

    def _begin(self, evidence: CellEvidence, direction: int) -> CellEvidence:
        evidence = self.finish(evidence)
        self._direction, self._furthest_ah = direction, self._counter.ah
        self._points.clear()
        self._climb = deque(maxlen=_CLIMB_POINTS)
        self._climbs = self._unread = 0
        return evidence

    def _has_paused(self, pack: Pack) -> bool:
        """Return whether a climb is over, or a discharge has gone far and stopped."""
        if self._peak and not pack.charging:
            return pack.at - self._peak[1] >= _PEAK_HOLDS_S
        stopped = pack.min_mv < _EMPTY_MV or not pack.discharging
        return self._direction < 0 and stopped and self._unread >= LEAST_POINTS

    def _take_step(self, evidence: CellEvidence, now: Sample) -> CellEvidence:
        last, self._shown = self._shown, now.pack
        if last is None or now.model.coarse:
            return evidence
        resistance = add_step(evidence.resistance, last, now.pack, now.model)
        if resistance is evidence.resistance:
            return evidence
        return replace(evidence, resistance=resistance)

    def _add_point(self, now: Sample) -> None:
        count, points, cells_mv = self._counter, self._points, now.cells_mv
        row = [
            *(now.time.timestamp(), count.ah, count.variance, now.celsius),
            *(count.diffusion_a, now.current_a, *count.relaxations, count.hysteresis),
            *cells_mv,
        ]
        if not points:
            self._bled_ah = now.bled_ah
        else:
            sums, samples = points[-1]
            moved = may_have_moved(self._bled_ah, now.bled_ah, now.model.pack_ah)
            if moved or len(sums) != CELLS + len(cells_mv):
                return
            width_ah = POINT_PERCENT * now.model.pack_ah / 100
            if sums[AH] / samples // width_ah == count.ah // width_ah:
                points[-1] = list(map(add, sums, row, strict=True)), samples + 1
                return
        points.append((row, 1))
        self._unread += 1

    def _follow_climb(self, now: Sample) -> None:
        pack, counter, pack_ah = now.pack, self._counter, now.model.pack_ah
        if self._climb is None:
            if not pack.charging:
                return
            self._climb = deque(maxlen=_CLIMB_POINTS)
        climb, cells_mv = self._climb, now.cells_mv
        added_mv = counter.overvoltage_mv(now.current_a / pack_ah, now.celsius)
        if self._peak and max(cells_mv) - added_mv <= _rest_mv(self._peak[0]):
            return
        step_ah = _CLIMB_POINT_PERCENT * pack_ah / 100
        if pack.charging and (not climb or counter.ah - climb[-1][0] >= step_ah):
            climb.append((counter.ah, max(cells_mv) - min(cells_mv)))
        if max(cells_mv) >= PLATEAU_MV + _TOP_RISE_MV + 2 * max(added_mv, 0):
            count = Count(now.time, round(counter.ah, 3), round(counter.variance, 3))
            top = Top(
                count=count,
                cells_mv=cells_mv,
                overvoltage_mv=round(added_mv, 1),
                bled_ah=round(now.bled_ah, 3),
            )
            self._peak = top, pack.at


def _rest_mv(top: Top) -> float:
    return max(top.cells_mv) - top.overvoltage_mv


def _has_rested(last: Pack, pack: Pack) -> bool:
    stayed = last.soc == pack.soc and abs(pack.min_mv - last.min_mv) <= _STAYED_MV
    return stayed and last.quiet and pack.quiet


def _shows_cells(last: Pack | None, pack: Pack) -> bool:
    """Return whether a poll has something new to say of the cells."""
    if pack.repeated or pack.cells_at is None:
        return not pack.repeated
    new = last is None or last.cells_at != pack.cells_at
    return new and bool(pack.cells_mv) and abs(pack.at - pack.cells_at) <= _SAME_POLL_S
