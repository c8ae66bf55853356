"""Telling our own setpoint from another controller's. No register names its writer."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
import math

from ..commands import Sight, Writable, Write, setpoint_writes
from .move import UNDO_S

_SIGNS: Mapping[int, int] = {Writable.CHARGE_POWER: 1, Writable.DISCHARGE_POWER: -1}


@dataclass(frozen=True, slots=True)
class Traces:
    """What the setpoint registers can hold by our doing."""

    # A value that we have replaced can come back until then. The others never lapse.
    until: Mapping[Write, float] = field(default_factory=dict)

    @classmethod
    def of(cls, powers_w: Iterable[int], now: float) -> Traces:
        """Return the traces of setpoints that we may just have replaced."""
        writes = (each for power_w in powers_w for each in setpoint_writes(power_w))
        return cls(dict.fromkeys(writes, now + UNDO_S))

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
        stored_w = filter(None, sight.control.stored_w if self.until else ())
        # A new power came with a direction, which an undone write can bring back.
        new = (w for w in stored_w if setpoint_writes(w)[0] not in self.until)
        shown = dict.fromkeys(sight.values, math.inf)
        return Traces({**Traces.of(new, sight.at).until, **self.until, **shown})

    def written(self, writes: Iterable[Write], now: float) -> Traces:
        """Return them after these writes."""
        new = {key: value for key, value in writes if key != Writable.REMOTE}
        kept = {
            each: min(until, now + UNDO_S) if each[0] in new else until
            for each, until in self.until.items()
        }
        # Anyone may set a direction, so it lasts only once it has been seen to take.
        made = {w: math.inf if w[0] in _SIGNS else now + UNDO_S for w in new.items()}
        return Traces(kept | made)

    def seen(self, sight: Sight) -> Traces:
        """Drop what can no longer come back. Time alone rules nothing out."""
        kept = {each: until for each, until in self.until.items() if until > sight.at}
        return Traces(kept | dict.fromkeys(sight.values & self.until.keys(), math.inf))
