"""Which packs carry a battery's one published current, and which are cut off."""

from collections.abc import Mapping
from dataclasses import dataclass

from ..battery.snapshot import Alarm

PACK_CUT_OFF = Alarm("pack_cut_off", passes=False, confirmed=True)

# Packs in parallel are at one voltage. One that is further off is not connected.
_CONNECTED_WITHIN_MV = 15
_MOVED_MV = 3
_MOVING_FOR_S = 600
# No load explains a pack under the first of a pair while another is over the second.
_APART_MV = ((3290, 3385), (3150, 3320))
_LIFT_MV_PER_C = 80
_APART_FOR_S, _REJOINED_MV = 600, 30


@dataclass(frozen=True, slots=True)
class _Move:
    to_mv: float
    direction: int
    at: float


class Sharing:
    """A current moves the packs that carry it, and holds them above or below others."""

    def __init__(self) -> None:
        self._moves: dict[int, _Move] = {}

    def shares(
        self, means_mv: Mapping[int, float], current: float, now: float
    ) -> dict[int, float]:
        """Take in each pack's mean cell, and return its share of the current."""
        if len(means_mv) == 1:
            return dict.fromkeys(means_mv, 1)
        sign = 1 if current > 0 else -1
        carrying = [
            mv
            for pack, mv in means_mv.items()
            if self._direction(pack, mv, now) == sign
        ]
        carrying = carrying or [sign * max(sign * mv for mv in means_mv.values())]
        connected = [
            pack
            for pack, mv in means_mv.items()
            if any(abs(mv - each) <= _CONNECTED_WITHIN_MV for each in carrying)
        ]
        return {pack: (pack in connected) / len(connected) for pack in means_mv}

    def _direction(self, pack: int, mv: float, now: float) -> int:
        move = self._moves.setdefault(pack, _Move(mv, 0, now))
        if abs(mv - move.to_mv) >= _MOVED_MV:
            move = self._moves[pack] = _Move(mv, 1 if mv > move.to_mv else -1, now)
        return move.direction if now - move.at <= _MOVING_FOR_S else 0


class CutOffs:
    """Notices a pack that stays low while another fills."""

    def __init__(self, cut_off: set[int]) -> None:
        self._apart_since: dict[int, float] = {}
        self._cut_off = cut_off

    def follow(
        self, typical_mv: Mapping[int, float], c_rate: float, now: float
    ) -> set[int]:
        """Return the packs that are cut off. One pack may take all of the C-rate."""
        highest = max(typical_mv.values())
        unlifted = highest - _LIFT_MV_PER_C * max(c_rate, 0)
        for pack, mv in typical_mv.items():
            if not any(mv < low and unlifted >= high for low, high in _APART_MV):
                self._apart_since.pop(pack, None)
            elif now - self._apart_since.setdefault(pack, now) >= _APART_FOR_S:
                self._cut_off.add(pack)
            if highest - mv <= _REJOINED_MV:
                self._cut_off.discard(pack)
        return self._cut_off
