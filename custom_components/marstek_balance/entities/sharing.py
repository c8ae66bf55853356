"""Which packs carry a battery's one published current."""

from collections.abc import Mapping
from dataclasses import dataclass

# Packs in parallel are at one voltage. One that is further off is not connected.
_CONNECTED_WITHIN_MV = 15
_MOVED_MV = 3
_MOVING_FOR_S = 600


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
