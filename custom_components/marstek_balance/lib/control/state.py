"""Everything that care remembers, and the part of it that outlasts a restart."""

from dataclasses import dataclass, field, replace
from datetime import datetime
import math

from ..battery.snapshot import Snapshot, Stops
from ..health.observation import Observation
from .balance.phases import seconds_to_threshold
from .balance.policy import Allowance
from .balance.record import Origin, Run
from .balance.run import ready
from .balance.work import Work
from .charger.regulator import Regulator, lose_sight
from .charger.stages import Charger
from .derating import Derating
from .full_charge import FullCharge, Order
from .refusal import Refusal
from .schedule import Calendar
from .taper import Ending, Goal, Taper


@dataclass(frozen=True, slots=True, kw_only=True)
class Agenda:
    """What was asked for and is not done."""

    run: Run | None = None
    order: Order | None = None
    calendar: Calendar | None = None
    allowance: Allowance = field(default_factory=Allowance)
    charger: Charger | None = None
    yielded_at: datetime | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class State:
    """The state of every machine."""

    seen: Observation = field(default_factory=Observation)
    refusal: Refusal | None = None
    sun_at: float = -math.inf
    derating: Derating = field(default_factory=Derating)
    taper: Taper | None = None
    ending: Ending | None = None
    work: Work | None = None
    full_charge: FullCharge | None = None
    calendar: Calendar | None = None
    allowance: Allowance = field(default_factory=Allowance)
    charger: Charger | None = None
    regulator: Regulator = field(default_factory=Regulator)
    # When the battery was given up in the knee, on this approach to the top.
    yielded_at: datetime | None = None

    @classmethod
    def resume(cls, agenda: Agenda, seen: Observation) -> State:
        """Return the state after a start."""
        return cls(
            seen=seen,
            work=Work(run=agenda.run) if agenda.run else None,
            full_charge=FullCharge(agenda.order) if agenda.order else None,
            calendar=agenda.calendar,
            allowance=agenda.allowance,
            charger=agenda.charger,
            yielded_at=agenda.yielded_at,
        )

    @property
    def agenda(self) -> Agenda:
        """What has to be stored."""
        return Agenda(
            run=self.work.run if self.work else None,
            order=self.full_charge.order if self.full_charge else None,
            calendar=self.calendar,
            allowance=self.allowance,
            charger=self.charger,
            yielded_at=self.yielded_at,
        )

    @property
    def balancing(self) -> bool:
        """Whether a run commands the battery."""
        return self.work is not None and not self.work.waiting

    @property
    def refusals(self) -> int:
        """How many attempts of a run or a full charge the battery has refused."""
        return sum(each.refusals for each in (self.work, self.full_charge) if each)

    @property
    def lifts_target(self) -> bool:
        """Whether the battery is to be filled, whatever its charge target."""
        filling = self.full_charge is not None and not self.full_charge.waiting_for
        return self.balancing or filling

    @property
    def run_comes_first(self) -> bool:
        """Whether there is a run, other than an automatic one that is waiting."""
        if self.work is None:
            return False
        return self.balancing or self.work.run.origin is not Origin.AUTOMATIC

    def without_sight(self, stops: Stops, *, for_good: bool) -> State:
        """Return the state after a poll that failed."""
        regulator = lose_sight(self.regulator, self.charger, stops, for_good=for_good)
        if regulator == self.regulator:
            return self
        return replace(self, regulator=regulator)

    def needs_close_watch(self, snapshot: Snapshot) -> bool:
        """Return whether polls must come every few seconds."""
        work, full_charge = self.work, self.full_charge
        return (
            self.balancing
            or self.taper is not None
            or (work is not None and ready(work, snapshot.at))
            or (full_charge is not None and full_charge.goal is Goal.FULL_FROM_GRID)
            or self.seen.near_reading(snapshot)
            or self.regulator.poll_within_s is not None
        )

    def may_wait_s(self, snapshot: Snapshot) -> float:
        """Return for how long a close watch is sure to miss no threshold."""
        within_s = self.regulator.poll_within_s
        if within_s is not None and not self.seen.near_reading(snapshot):
            return within_s
        pack = snapshot.trusted
        return seconds_to_threshold(self.work, pack) if self.work and pack else 0
