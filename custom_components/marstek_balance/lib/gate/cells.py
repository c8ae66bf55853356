"""One pack's cells, as far as they can be believed.

A frame with a jump is held back. If the next frame is as before, the jump was a wild
value and is dropped. If it lasts, it is shown, and a cell that had no reason to jump is
a stray until it is back with the others.

The limits heed a stray, but its pack gives no reading and no other evidence meanwhile.
"""

from collections import deque
from dataclasses import dataclass

from ..battery.snapshot import Stops, typical_mv
from .frames import PLATEAU_MV, Frame, FrameBuilder
from .jumps import WORKING_MV, Jump, Load, find_jumps, leads_mv

# A stray is back once this little of its jump is left.
_BACK_MV, _BACK_SHARE = 30, 0.25
# After so many dropped frames, two in a row prove nothing.
_RESTLESS_DROPS, _RESTLESS_S = 3, 600
# Beside cells that are this full, a low cell is not merely empty.
_WELL_FILLED_MV = 3280
# A cell that is this far under empty, beside others on the plateau, has collapsed.
_FAILED_UNDER_MV, _BESIDE_MV = 2400, 3200
_COLLAPSED_PERIODS = 1.5


@dataclass(frozen=True, slots=True)
class _Stray:
    jump: Jump
    back_within_mv: float


class CellFilter:
    """Takes a pack's frames, and keeps the last that can be true."""

    def __init__(
        self, builder: FrameBuilder, frame: Frame, mv: tuple[int, ...]
    ) -> None:
        self.builder, self.frame, self.mv = builder, frame, mv
        self._c_rate = 0.0
        self._strays: dict[int, _Stray] = {}
        # The jumps of the frame that is held back, and since when frames are.
        self._held: dict[int, Jump] = {}
        self._held_since = frame.at
        self._dropped_at: deque[float] = deque(maxlen=_RESTLESS_DROPS)
        self._working_at = frame.at
        self._interrupted = False

    @property
    def reliable(self) -> bool:
        """Whether the cells are evidence of the pack's health."""
        working = min(self.mv) >= self._least_mv and max(self.mv) in WORKING_MV
        return working and self.frame.simultaneous and not self._strays

    @property
    def _least_mv(self) -> int:
        beside_others = (
            min(self.mv) < _FAILED_UNDER_MV and typical_mv(self.mv) >= _BESIDE_MV
        )
        return _FAILED_UNDER_MV if beside_others else WORKING_MV.start

    def faulty_cells(self) -> dict[int, Stops]:
        """Return the cells that have failed or are badly measured, by their index."""
        if self.reliable:
            return {}
        typical, found = typical_mv(self.mv), {}
        for cell, mv in enumerate(self.mv):
            stray = self._strays.get(cell)
            if mv < self._least_mv:
                found[cell] = Stops.BOTH
            elif mv >= WORKING_MV.stop:
                found[cell] = Stops.CHARGE
            elif stray and stray.jump is Jump.WILD:
                low = Stops.BOTH if typical >= _WELL_FILLED_MV else Stops.DISCHARGE
                found[cell] = Stops.CHARGE if mv > typical else low
        return found

    def has_collapsed(self, now: float) -> bool:
        """Return whether a cell has been too low for more than one report."""
        builder = self.builder
        lasts_s = max(builder.lasts_s, _COLLAPSED_PERIODS * builder.true_period_s)
        return min(self.mv) < self._least_mv and now - self._working_at >= lasts_s

    def interrupt(self) -> None:
        """Note that the cells were not known, and may since have gone anywhere."""
        self._interrupted = True

    def offer(
        self,
        frame: Frame,
        mv: tuple[int, ...],
        c_rate: float,
        now: float,
        *,
        balancing: bool,
    ) -> None:
        """Take in a frame. It may be offered again for as long as it stands."""
        if frame is self.frame or not (frame.simultaneous or self._nears_an_end(mv)):
            return
        load = Load(self._c_rate, c_rate, frame.at - self.frame.at)
        jumps = {} if self._interrupted else find_jumps(self.mv, mv, load)
        if not self._held:
            self._held_since = frame.at
        elif not jumps:
            self._dropped_at.append(frame.at)
        if jumps and not self._has_lasted(jumps, frame, now):
            self._held = jumps
            return
        if jumps or self._strays:
            self._follow_strays(jumps, mv, restless=balancing or self._is_restless(now))
        if min(self.mv) >= self._least_mv:
            self._working_at = self._held_since if jumps else frame.at
        self.frame, self.mv, self._c_rate = frame, mv, c_rate
        self._held, self._interrupted = {}, False

    def _nears_an_end(self, mv: tuple[int, ...]) -> bool:
        """Return whether a limit must heed these cells, however they were measured."""
        higher = max(mv) > max(*self.mv, PLATEAU_MV[1])
        return higher or min(mv) < min(*self.mv, PLATEAU_MV[0])

    def _has_lasted(self, jumps: dict[int, Jump], frame: Frame, now: float) -> bool:
        if now - self._held_since >= self.builder.lasts_s:
            return True
        second = frame.at - self._held_since >= self.builder.true_period_s / 2
        again = not jumps.keys().isdisjoint(self._held)
        return second and again and max(jumps.values()) < Jump.WILD

    def _is_restless(self, now: float) -> bool:
        drops = self._dropped_at
        return len(drops) == drops.maxlen and now - drops[0] <= _RESTLESS_S

    def _follow_strays(
        self, jumps: dict[int, Jump], mv: tuple[int, ...], *, restless: bool
    ) -> None:
        before, after = leads_mv(self.mv), leads_mv(mv)
        for cell, jump in jumps.items():
            if jump >= (Jump.AWAY if restless else Jump.THROWN):
                left_mv = max(_BACK_MV, _BACK_SHARE * abs(mv[cell] - self.mv[cell]))
                known = self._strays.get(cell)
                self._strays[cell] = (
                    _Stray(max(jump, known.jump), known.back_within_mv)
                    if known
                    else _Stray(jump, before[cell] + left_mv)
                )
        self._strays = {
            cell: stray
            for cell, stray in self._strays.items()
            if after[cell] >= stray.back_within_mv
        }
