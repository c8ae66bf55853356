"""Putting a pack's cells, which arrive one by one, together into frames.

A frame holds values of one moment. An integration reports its cells in a burst and
leaves out those that are steady, so a frame ends at a pause.
"""

from collections import deque
from dataclasses import dataclass
import math
from statistics import median

from .values import EMPTY_UNDER_MV

_SLOWEST_S, _UNKNOWN_PERIOD_S = 600, 60
# From this period on, a quick discharge leaves too few frames.
_SLOW_S = 240
# The pause that ends a burst, as a share of the period and at the most.
_PAUSE_SHARE, _FIRST_PAUSE_S, LONGEST_PAUSE_S = 0.25, 3.0, 20
_PERIODS_TO_BELIEVE = 3
# A source has slowed down if so many frames in a row are this many periods apart, and
# so many of them skip a value that a quicker one would have shown.
_SLOWED_FRAMES, _SLOWED_PERIODS, _SLOWED_SKIPS = 4, 1.5, 2
# The current belongs to a frame if it arrives this soon after the cells.
_CURRENT_FOLLOWS_S = 5
# A burst that takes longer is of one moment only if the cells hardly moved.
_ONE_MOMENT_S, _ONE_MOMENT_MV = 5, 6
# On the plateau, and after a step in the current, all cells move together.
PLATEAU_MV = (3150, 3400)
_STEP_SHOWS_S = 90
_LEFT_BEHIND_MV = 15
_FRAMES_TO_TELL_RESOLUTION = 8
_FRAMES_KEPT = 64
# A value has lasted after so many periods, and within these times.
_LASTS_PERIODS, _LASTS_S, _LASTS_AT_FIRST_S = 2.5, (30, 150), 75


@dataclass(frozen=True, slots=True)
class Frame:
    """A group's slots after one report. One that has no value is None."""

    at: float
    slots_mv: tuple[int | None, ...]
    # The current or power as published, at that moment.
    flow: float | None
    # False if a cell was left behind, or the cells moved during a slow burst.
    simultaneous: bool = True


class FrameBuilder:
    """Follows one group of entities."""

    def __init__(self, slots: int) -> None:
        self._closed: deque[Frame] = deque(maxlen=_FRAMES_KEPT)
        # The slots that stood still while all others moved, and since when one has.
        self.left_behind: set[int] = set()
        self.left_behind_since: float | None = None
        # What a step in the published flow is, once the capacity is known.
        self.step = math.inf
        self._mv: list[int | None] = [None] * slots
        self._times = [-math.inf] * slots
        self._flow: float | None = None
        self._periods: deque[float] = deque(maxlen=9)
        self._pause_s, self._quickest_s = _FIRST_PAUSE_S, math.inf
        self.period_s: float = _SLOWEST_S
        # Of the last frames, while they are late: the gap, and whether a cell skipped.
        self._late: deque[tuple[float, bool]] = deque(maxlen=_SLOWED_FRAMES)
        self._skipped = False
        # The burst that is arriving.
        self._began: float | None = None
        self._last = -math.inf
        self._shortest_s = math.inf
        self._longest_pause_s = 0.0
        self._burst_flow: float | None = None
        # How far the cells have moved together, in all and when each last changed.
        self._travel_mv = 0.0
        self._travel_at = [0.0] * slots
        self._before: tuple[float, float | None] | None = None
        self._stepped_at = -math.inf
        self._round_frames = 0

    @property
    def resolution_mv(self) -> int:
        """The step in which the voltages are published."""
        return 10 if self._round_frames >= _FRAMES_TO_TELL_RESOLUTION else 1

    @property
    def may_be_coarse(self) -> bool:
        """Whether the last frame is in steps of 10 mV."""
        return self._round_frames > 0

    @property
    def true_period_s(self) -> float:
        """The source's own pace. It leaves out steady cells, and so seems slower."""
        # In steps of 10 mV the cells stand still for too long to show it.
        if self._quickest_s == math.inf or self._round_frames > 1:
            return min(self._quickest_s, self.period_s, _UNKNOWN_PERIOD_S)
        return self._quickest_s

    @property
    def lasts_s(self) -> float:
        """How long a value must stand to be more than a single report."""
        if not self._periods:
            return _LASTS_AT_FIRST_S
        return min(max(_LASTS_PERIODS * self.true_period_s, _LASTS_S[0]), _LASTS_S[1])

    @property
    def heard_at(self) -> float:
        """When a cell last changed."""
        return self._last

    @property
    def highest_mv(self) -> int:
        """The highest value as it was last reported."""
        return max(filter(None, self._mv), default=0)

    @property
    def slow(self) -> bool:
        """Whether the cells have never come quickly, not even while they moved."""
        return (
            len(self._periods) == self._periods.maxlen and self._quickest_s >= _SLOW_S
        )

    def still_shows(self, frame: Frame) -> bool:
        """Return whether a frame has every cell as it was last reported."""
        return frame.slots_mv == tuple(self._mv)

    def take_frames(self, now: float) -> list[Frame]:
        """Return the frames that have ended since the last call."""
        self.settle(now)
        frames = list(self._closed)
        self._closed.clear()
        return frames

    def put(self, slot: int, mv: int | None, now: float) -> None:
        """Take in one cell."""
        if self._began is not None and now != self._last:
            pause_s = now - self._last
            # Cells that are reported in turn never pause, and end a frame each period.
            whole = now - self._began >= self.period_s
            again = self._times[slot] >= self._began
            if (
                again
                or pause_s >= self._pause_s
                or (whole and 2 * pause_s >= self._longest_pause_s)
            ):
                self._close()
            elif pause_s > self._longest_pause_s:
                self._longest_pause_s = pause_s
        if self._began is None:
            self._began = now
        if (interval_s := now - self._times[slot]) < self._shortest_s:
            self._shortest_s = interval_s
        # A slot's first value may have stood for long, and tells nothing of the period.
        before = self._mv[slot]
        self._times[slot] = -math.inf if before is None else now
        if mv and before and not self._skipped:
            self._skipped = abs(mv - before) > self.resolution_mv
        self._mv[slot] = mv
        self._last, self._burst_flow = now, self._flow

    def put_all(self, cells_mv: list[int | None], now: float) -> None:
        """Take in a list of all cells."""
        if cells_mv == self._mv:
            return
        self.settle(math.inf)
        if len(cells_mv) != len(self._mv):
            self._mv, self._times = list(cells_mv), [-math.inf] * len(cells_mv)
            self._travel_at = [0.0] * len(cells_mv)
        self._began = self._last = now
        self._burst_flow = self._flow
        for slot, mv in enumerate(cells_mv):
            self.put(slot, mv, now)

    def put_flow(self, flow: float | None, now: float) -> None:
        """Take in the current or power."""
        self.settle(now)
        self._flow = flow
        if now - self._last <= _CURRENT_FOLLOWS_S:
            self._burst_flow = flow

    def settle(self, now: float) -> None:
        """End a burst after which nothing has arrived."""
        if self._began is not None and now - self._last >= self._pause_s:
            self._close()

    def _close(self) -> None:
        began, self._began = self._began, None
        assert began is not None
        if 0 < self._shortest_s < math.inf:
            self._notice_slowing(self._shortest_s)
            self._periods.append(self._shortest_s)
            self.period_s = min(median(self._periods), _SLOWEST_S)
            if len(self._periods) >= _PERIODS_TO_BELIEVE:
                self._quickest_s = min(self._quickest_s, self.period_s)
            # Steady cells are left out, so the source is quicker than it mostly seems.
            true_s = min(self._quickest_s, self.period_s)
            self._pause_s = min(true_s * _PAUSE_SHARE, LONGEST_PAUSE_S)
        self._shortest_s, self._longest_pause_s = math.inf, 0
        self._skipped = False
        moved_mv = self._follow_travel(began)
        slow = self._last - began > _ONE_MOMENT_S
        behind = bool(self.left_behind)
        self.left_behind_since = (self.left_behind_since or began) if behind else None
        simultaneous = not (behind or (slow and moved_mv > _ONE_MOMENT_MV))
        self._closed.append(
            Frame(began, tuple(self._mv), self._burst_flow, simultaneous)
        )

    def _notice_slowing(self, gap_s: float) -> None:
        """Forget a pace that the source no longer keeps."""
        late = self._late
        if gap_s < _SLOWED_PERIODS * self._quickest_s:
            late.clear()
            return
        # A step in the current moves steady cells at once, whatever the pace.
        flow_before = self._before[1] if self._before else None
        steady = abs((self._burst_flow or 0) - (flow_before or 0)) < self.step
        late.append((gap_s, self._skipped and steady))
        if len(late) == late.maxlen and sum(s for _, s in late) >= _SLOWED_SKIPS:
            self._periods.clear()
            self._periods.extend(each_s for each_s, _ in late)
            self._quickest_s = min(*self._periods, _SLOWEST_S)
            late.clear()

    def _follow_travel(self, began: float) -> float:
        """Note the cells that are left behind, and return how far the others moved."""
        live = sorted(mv for mv in self._mv if mv and mv > EMPTY_UNDER_MV)
        if not live:
            self._before = None
            self.left_behind.clear()
            return 0
        level, flow = median(live), self._burst_flow
        level_before, flow_before = self._before or (level, flow)
        self._before = (level, flow)
        if abs((flow or 0) - (flow_before or 0)) >= self.step:
            self._stepped_at = began
        stepped = began - self._stepped_at <= _STEP_SHOWS_S
        if stepped or (live[0] >= PLATEAU_MV[0] and live[-1] <= PLATEAU_MV[1]):
            self._travel_mv += level - level_before
        rounded = math.gcd(*live) % 10 == 0
        self._round_frames = self._round_frames + 1 if rounded else 0
        allowed_mv, travel_mv = _LEFT_BEHIND_MV + 20 * rounded, self._travel_mv
        for slot, mv in enumerate(self._mv):
            if self._times[slot] >= began or not mv or mv <= EMPTY_UNDER_MV:
                self._travel_at[slot] = travel_mv
                self.left_behind.discard(slot)
            elif abs(travel_mv - self._travel_at[slot]) > allowed_mv:
                self.left_behind.add(slot)
        return abs(level - level_before)
