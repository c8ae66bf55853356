"""Telling our own setpoint from another controller's. No register names its writer."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
import math

from ..commands import ENABLE, Sight, Writable, Write, setpoint_writes
from .move import UNDO_S

_SIGNS: Mapping[int, int] = {Writable.CHARGE_POWER: 1, Writable.DISCHARGE_POWER: -1}


@dataclass(frozen=True, slots=True)
class Traces:
    """What the control registers can hold by our doing."""

    # Until when each value can come back. One that is in its register never lapses.
    until: Mapping[Write, float] = field(default_factory=dict)
    # From then on, no write of ours can still arrive or be undone.
    final_at: float = -math.inf

    @classmethod
    def of(cls, powers_w: Iterable[int], now: float) -> Traces:
        """Return the traces of setpoints that we may just have replaced."""
        writes = (each for power_w in powers_w for each in setpoint_writes(power_w))
        return cls(dict.fromkeys((ENABLE, *writes), now + UNDO_S), now + UNDO_S)

    @property
    def powers_w(self) -> list[int]:
        """Every setpoint but 0 W that they can make up."""
        stored = (_SIGNS.get(register, 0) * value for register, value in self.until)
        return [power_w for power_w in stored if power_w and self.explain(power_w)]

    def explain(self, power_w: int) -> bool:
        """Return whether this setpoint can be our doing."""
        return all(each in self.until for each in (ENABLE, *setpoint_writes(power_w)))

    def found(self, sight: Sight) -> Traces:
        """Add what a free battery holds, which acts if a write of ours is ignored."""
        stored = (setpoint_writes(w) for w in sight.control.stored_w if w)
        # A new power came with a direction, which an undone write can bring back.
        ways = (way for power, way in stored if power not in self.until)
        added = dict.fromkeys((*ways, *sight.values), math.inf)
        return replace(self, until={**added, **self.until}).seen(sight)

    def written(self, writes: Iterable[Write], now: float) -> Traces:
        """Return them after these writes."""
        new, end = dict(writes), now + UNDO_S
        kept = {w: min(at, end) if w[0] in new else at for w, at in self.until.items()}
        return Traces(kept | dict.fromkeys(new.items(), math.inf), end)

    def seen(self, sight: Sight) -> Traces:
        """Drop what is gone and cannot come back. Time alone rules nothing out."""
        ends = {each: min(until, self.final_at) for each, until in self.until.items()}
        kept = {each: until for each, until in ends.items() if until > sight.at}
        # Once we have enabled remote control, it can relapse for the whole watch.
        shown = dict.fromkeys({ENABLE, *sight.values} & self.until.keys(), math.inf)
        return replace(self, until=kept | shown)
