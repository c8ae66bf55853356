"""Telling our own setpoint from another controller's. No register names its writer."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
import math

from ..commands import Sight, Writable, Write, setpoint_writes

# Some batteries undo a write up to 40 s later.
UNDO_S = 45
_SIGNS: Mapping[int, int] = {Writable.CHARGE_POWER: 1, Writable.DISCHARGE_POWER: -1}


@dataclass(frozen=True, slots=True)
class Traces:
    """What the setpoint registers can hold by our doing."""

    # A value that we have replaced can come back until then. The others never lapse.
    until: Mapping[Write, float] = field(default_factory=dict)

    @classmethod
    def of(cls, powers_w: Iterable[int], now: float) -> Traces:
        """Return the traces of setpoints that we may just have replaced."""
        return cls(
            {each: now + UNDO_S for w in powers_w for each in setpoint_writes(w)}
        )

    @property
    def powers_w(self) -> list[int]:
        """Every setpoint but 0 W that they can make up."""
        stored = (_SIGNS.get(register, 0) * value for register, value in self.until)
        return [power_w for power_w in stored if power_w and self.explain(power_w)]

    def explain(self, power_w: int) -> bool:
        """Return whether this setpoint can be our doing."""
        return all(each in self.until for each in setpoint_writes(power_w))

    def found(self, sight: Sight) -> Traces:
        """Add what a free battery holds, which acts if a write of ours is ignored."""
        return Traces({**self.until, **dict.fromkeys(sight.values, math.inf)})

    def written(self, writes: Iterable[Write], now: float) -> Traces:
        """Return them after these writes."""
        new = {key: value for key, value in writes if key != Writable.REMOTE}
        kept = {
            each: min(until, now + UNDO_S) if each[0] in new else until
            for each, until in self.until.items()
        }
        return Traces(kept | dict.fromkeys(new.items(), math.inf))

    def seen(self, sight: Sight) -> Traces:
        """Drop what can no longer come back. Time alone rules nothing out."""
        kept = {each: until for each, until in self.until.items() if until > sight.at}
        return Traces(kept | dict.fromkeys(sight.values & self.until.keys(), math.inf))
