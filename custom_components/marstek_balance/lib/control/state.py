"""Everything that control remembers, and the part of it that outlasts a restart."""

from dataclasses import dataclass, field, fields, replace
from datetime import datetime
import math
from typing import Any

from ..battery.snapshot import Snapshot, Stops
from ..health.observation import Observation
from ..recipe import TOP_MV
from ..timing import Steady
from .balance.phases import seconds_to_threshold
from .balance.policy import Allowance
from .balance.record import Origin, Run
from .balance.work import Phase, Work
from .charger.regulator import Regulator, lose_sight
from .charger.stages import Charger
from .derating import Derating
from .full_charge import FullCharge, Order
from .inputs import Inputs
from .schedule import Calendar
from .taper import Ending, Goal, Taper

UNEVENTFUL_WITHIN_S = 5
NEAR_TOP_WITHIN_MV = 10
MOVED_MV = 5


@dataclass(frozen=True, slots=True, kw_only=True)
class _Stored:
    """The parts of the state that are stored as they stand."""

    calendar: Calendar | None = None
    allowance: Allowance = field(default_factory=Allowance)
    charger: Charger | None = None
    # When the battery was given up in the knee, on this approach to the top.
    yielded_at: datetime | None = None

    def _stored(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(_Stored)}


@dataclass(frozen=True, slots=True, kw_only=True)
class Agenda(_Stored):
    """What was asked for and is not done."""

    run: Run | None = None
    order: Order | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class State(_Stored):
    """The state of every machine."""

    seen: Observation = field(default_factory=Observation)
    no_flow: Steady[bool] | None = None
    sun_at: float = -math.inf
    derating: Derating = field(default_factory=Derating)
    taper: Taper | None = None
    ending: Ending | None = None
    work: Work | None = None
    full_charge: FullCharge | None = None
    regulator: Regulator = field(default_factory=Regulator)

    @classmethod
    def resume(cls, agenda: Agenda, seen: Observation) -> State:
        """Return the state after a start."""
        return cls(
            seen=seen,
            work=Work(run=agenda.run) if agenda.run else None,
            full_charge=FullCharge(agenda.order) if agenda.order else None,
            **agenda._stored(),
        )

    @property
    def agenda(self) -> Agenda:
        """What has to be stored."""
        return Agenda(
            run=self.work.run if self.work else None,
            order=self.full_charge.order if self.full_charge else None,
            **self._stored(),
        )

    @property
    def balancing(self) -> bool:
        """Whether a run commands the battery."""
        return self.work is not None and not self.work.waiting

    @property
    def failed_attempts(self) -> int:
        """How many attempts of a run or a full charge the battery has refused."""
        return sum(
            each.failed_attempts for each in (self.work, self.full_charge) if each
        )

    @property
    def lifts_target(self) -> bool:
        """Whether the battery is to be filled, whatever its charge target."""
        filling = self.full_charge is not None and not self.full_charge.waiting_for
        return self.balancing or filling

    @property
    def keeps_target_lifted(self) -> bool:
        """Whether the stored target stays at 100 %. Each change of it wears EEPROM."""
        return self.lifts_target or any(
            each.between_attempts for each in (self.work, self.full_charge) if each
        )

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
            or (work is not None and work.may_resume(snapshot.at))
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


def is_uneventful(state: State, last: Inputs, now: Snapshot) -> bool:
    """Return whether a poll shows nothing but what the last step has seen.

    A gentle charge is polled closely only because its highest cell can leap.
    """
    before, pack = last.snapshot.trusted, now.trusted
    if before is None or pack is None or now.at - last.now > UNEVENTFUL_WITHIN_S:
        return False
    in_run = state.work is not None and state.work.stage.phase is Phase.CHARGE
    # With a grid sensor, a taper answers the house at every poll.
    in_taper = state.taper is not None and last.grid_w is None
    # Cells that stood still get every chance to show that they have not frozen.
    standing = state.seen.freeze is not None and state.seen.freeze.charged_percent > 0
    return (
        (in_run or in_taper)
        and not standing
        and pack.charging
        and pack.max_mv < TOP_MV - NEAR_TOP_WITHIN_MV
        and abs(pack.max_mv - before.max_mv) < MOVED_MV
        and _circumstances(now) == _circumstances(last.snapshot)
    )


def _circumstances(now: Snapshot) -> object:
    packs = [
        (pack.current, pack.temperatures, pack.charge_blocked, pack.bms_version)
        for pack in now.packs
    ]
    limits = (now.bms_charge_limit_a, now.charge_cap_w)
    return packs, limits, now.alarms, now.state, now.control, now.ac_w, now.pv_w
