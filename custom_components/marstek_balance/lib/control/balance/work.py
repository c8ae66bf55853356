"""A run as it stands from poll to poll."""

from dataclasses import dataclass, replace
from enum import StrEnum
import math
from typing import Any

from ...health.verdict import Verdict
from ...reasons import Reason
from ...recipe import BALANCED_MV, HOUR_S, TAPER_W
from ...settings import Settings
from ..inputs import Inputs
from ..pause import Pausable
from ..trickle import TopOff, Trickle
from .policy import gains_nothing
from .pulse import FIRST_AH
from .record import Origin, Run

# Time for a last measurement, the top-off and the final discharge.
CLOSING_S = 30 * 60


class Phase(StrEnum):
    """The phases of a run."""

    WAITING = "waiting"
    APPROACH = "approach"
    CHARGE = "charge"
    REST = "rest"
    DISCHARGE = "discharge"
    DEEP_DISCHARGE = "deep_discharge"
    TOP_OFF = "top_off"
    FINAL_DISCHARGE = "final_discharge"


@dataclass(frozen=True, slots=True, kw_only=True)
class RunStage:
    """One stay in a phase."""

    phase: Phase
    pack: int | None = None
    power_w: int | None = None
    limit_s: float = math.inf
    elapsed_s: float = 0
    # For how long the commanded power has flowed.
    flowed_s: float = 0
    discharged_ah: float = 0
    # For how long a charge has flowed under the voltage from which the BMS bleeds.
    under_window_s: float = 0
    peak_mv: int = 0
    plateau_since: float | None = None
    trickle: Trickle | None = None
    top_off: TopOff | None = None
    # The BMS has ended the charge, and may be locking the next one out.
    cut_off: bool = False
    # A firm discharge, which ends by its charge and not at the retry voltage; or the
    # charge that follows one.
    pulse: bool = False


@dataclass(frozen=True, slots=True, kw_only=True)
class Work(Pausable):
    """A run, its present stage, and what it has learnt since the last start."""

    run: Run
    stage: RunStage = RunStage(phase=Phase.WAITING)
    polled_at: float | None = None
    # Since when the run has had a reason to wait.
    wait_due_since: float | None = None
    # Like the pauses, these are counted since the last measurement.
    broken_rests: int = 0
    refused_discharges: int = 0
    went_deep: bool = False
    measured_at: float = -math.inf
    floor_w: int = TAPER_W
    approach_share: float = 1
    pulsed_at: float = -math.inf
    pulse_ah: float = FIRST_AH

    @property
    def waiting(self) -> bool:
        """Whether the battery is left to itself."""
        return self.stage.phase is Phase.WAITING

    def with_run(self, **changes: Any) -> Work:
        """Return the work with fields of its run changed."""
        return replace(self, run=replace(self.run, **changes))

    def with_stage(self, **changes: Any) -> Work:
        """Return the work with fields of its stage changed."""
        return replace(self, stage=replace(self.stage, **changes))

    def enter(self, phase: Phase, **fields: Any) -> Work:
        """Return the work at the start of a phase."""
        return replace(self, stage=RunStage(phase=phase, **fields))

    def balanced(self, settings: Settings) -> set[int]:
        """Return the packs that meet the target as it stands now."""
        target_mv = self.target_mv(settings)
        return {number for number, mv in self.run.last_mv.items() if mv <= target_mv}

    def pending(self, inputs: Inputs) -> set[int]:
        """Return the packs that the run still has to balance."""
        present = {pack.number for pack in inputs.snapshot.packs}
        if self.run.origin is Origin.AUTOMATIC:
            present = {n for n in present if not gains_nothing(self.run, n, inputs)}
        return present - self.balanced(inputs.settings)

    def outcome(self, inputs: Inputs) -> Reason:
        """Return why a run ends that has come to its close."""
        if self.pending(inputs):
            return Reason.TIME_LIMIT
        left = {pack.number for pack in inputs.snapshot.packs}
        left -= self.balanced(inputs.settings)
        level = all(inputs.checkup.verdict(pack) is Verdict.BALANCED for pack in left)
        return Reason.BALANCED if level else Reason.NO_GAIN

    def wanted(self, inputs: Inputs) -> set[int]:
        """Return the packs whose turn it is."""
        return self.pending(inputs) - self.run.served or self.pending(inputs)

    def target_mv(self, settings: Settings) -> int:
        """Return the delta at which a pack is done."""
        return BALANCED_MV if self.run.origin is Origin.SWITCH else settings.stop_mv

    def limit_s(self, settings: Settings) -> float:
        """Return the working time that the owner allows."""
        hold = self.run.origin is Origin.HOLD
        return (
            HOUR_S * (settings.hold_hours if hold else settings.run_limit_hours)
            or math.inf
        )

    def closing(self, settings: Settings) -> bool:
        """Return whether the next top must be the last."""
        limit_s = self.limit_s(settings)
        return self.run.tally.worked_s >= limit_s - min(CLOSING_S, limit_s / 4)
