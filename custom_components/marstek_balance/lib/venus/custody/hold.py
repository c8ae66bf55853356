"""Remote control of one battery, as one immutable state."""

from dataclasses import dataclass, replace
from enum import Enum, auto
import math
from typing import Any

from ...battery.snapshot import Control
from ...battery.source import Custody
from ...reasons import Reason
from ..commands import Sight, WorkMode, Write, setpoint_writes
from .move import OVERDUE_S, QUICK_ATTEMPTS, Attempts
from .note import Debts, Note, Stage
from .patience import Patience
from .traces import Traces


class Phase(Enum):
    """Where remote control stands."""

    FREE = auto()
    HELD = auto()  # We have enabled it, and want it.
    OWED = auto()  # We no longer want it, and have not yet told the battery.
    RELEASING = auto()  # We have told it, and it has not been seen to obey.
    SETTLING = auto()  # It is free, and the owner's mode has yet to be checked.
    WATCHING = auto()  # It is free and in its mode, but may relapse.
    YIELDED = auto()  # Another controller has it.


@dataclass(frozen=True, slots=True, kw_only=True)
class Hold:
    """All that is known of remote control. Times are the event loop's."""

    phase: Phase = Phase.FREE
    since: float = -math.inf
    # The owner's mode, and the powers that we have commanded.
    claim: Note = Note(work_mode=None)
    traces: Traces = Traces()
    patience: Patience = Patience()
    power_w: int | None = None
    # Our last write in this phase, unless it went unanswered.
    sent: Write | None = None
    foreign_since: float | None = None
    # A release that goes unanswered counts as half, since it may not have arrived.
    releases: float = 0
    released_at: float = -math.inf
    mode_lost: bool | None = None  # Whether to mend it; None until first seen free.
    mode_writes: Attempts = Attempts(0)
    kept_mode: WorkMode | None = None

    @classmethod
    def resumed(cls, debts: Debts, now: float) -> Hold:
        """Return the state at a start, with these debts on disk."""
        free = cls(kept_mode=debts.kept_mode)
        if (note := debts.note) is None:
            return free
        phase = Phase.RELEASING if note.stage is Stage.RELEASING else Phase.OWED
        return free.enter(phase, now, claim=note, traces=Traces.of(note.powers_w, now))

    def afresh(self) -> Hold:
        """Return the free state, with what outlasts a hand-back."""
        return Hold(patience=self.patience, kept_mode=self.kept_mode)

    def enter(self, phase: Phase, now: float, **changes: Any) -> Hold:
        """Return the state at the start of a phase."""
        return replace(self, phase=phase, since=now, sent=None, **changes)

    @property
    def note(self) -> Note | None:
        """What must be on disk for a later start to hand the battery back."""
        free = self.phase is Phase.FREE
        return None if free else self.claim.with_powers(*self.traces.powers_w)

    @property
    def borrows_mode(self) -> bool:
        """Whether the owner's mode is suspended, or not yet known to be back."""
        return self.phase not in (Phase.FREE, Phase.WATCHING, Phase.YIELDED)

    @property
    def exhausted(self) -> bool:
        """Whether the quick releases have been made, and the last resort."""
        return self.releases >= QUICK_ATTEMPTS + 1

    def custody(self, now: float) -> Custody:
        """Return the state as others see it."""
        if not self.borrows_mode:
            return Custody.NONE if self.phase is Phase.FREE else Custody.CHECKING
        if self.phase is Phase.HELD:
            return Custody.HELD
        stuck = self.exhausted and self.phase is not Phase.SETTLING
        overdue = now - self.since > OVERDUE_S
        return Custody.FAILED if stuck or overdue else Custody.HANDING_BACK

    def obstacle(self, control: Control, now: float) -> Reason | None:
        """Return why no command could be carried out now."""
        if self.phase in (Phase.OWED, Phase.RELEASING) or self.mode_lost:
            return Reason.HANDING_BACK
        if not (control.free or self.phase is Phase.HELD):
            relapsed = self.phase in (Phase.SETTLING, Phase.WATCHING)
            return Reason.HANDING_BACK if relapsed else Reason.OTHER_CONTROLLER
        return Reason.WRITE_REFUSED if now < self.patience.paused_until else None

    def is_ours(self, setpoint_w: int) -> bool:
        """Return whether a battery under remote control can be under ours."""
        if self.phase is Phase.YIELDED:
            # The other may pass through 0 W, which is then no sign of ours.
            return setpoint_w == self.power_w != 0
        # After a start, the note is all that there is to go by.
        noted = self.power_w is None and self.claim.any_power
        # Until the battery is free, crossed replies must not rule out a command.
        stored = setpoint_writes(setpoint_w)[0] in self.traces.until
        sent = setpoint_w in (self.power_w, *(self.claim.powers_w if stored else ()))
        commanded = sent and self.phase not in (Phase.SETTLING, Phase.WATCHING)
        return noted or commanded or not setpoint_w or self.traces.explain(setpoint_w)

    def differs(self, sight: Sight) -> bool:
        """Return whether a free battery shows another mode than the noted one."""
        return self.claim.work_mode not in (None, sight.mode)

    def is_borne_out_by(self, poll: Sight, now: float) -> bool:
        """Return whether a poll shows all that a look could, which spares that."""
        as_commanded = self.phase is Phase.HELD and poll.is_set_to(self.power_w)
        # A power that another left behind should stop passing for ours on time.
        lapsed = any(poll.at < until <= now for until in self.traces.until.values())
        return as_commanded and not (lapsed and self.note != self.claim)
