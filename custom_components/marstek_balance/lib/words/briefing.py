"""All that a sentence about a battery may rest on."""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

from ..battery.model import Model
from ..control.balance.forecast import Forecast, Mode, forecast, mode_in_force
from ..control.balance.policy import awaits_discharge
from ..control.balance.record import Run
from ..health.report import Report
from ..health.verdict import Verdict
from ..settings import Settings
from .texts import Texts


@dataclass(frozen=True, kw_only=True)
class Briefing:
    """A report, how the battery is being balanced, and the reader's language."""

    report: Report
    texts: Texts
    # The balancing run, also while it waits, and the last one that measured anything.
    run: Run | None = None
    last_run: Run | None = None
    # Whether the battery is a Venus that is only watched, through another integration.
    unconnected_venus: bool = False

    @property
    def time(self) -> datetime:
        """When the report was made."""
        return self.report.time

    @property
    def model(self) -> Model:
        """What the battery is."""
        return self.report.model

    @property
    def settings(self) -> Settings:
        """The owner's choices."""
        return self.report.settings

    @property
    def can_balance(self) -> bool:
        """Whether we command the battery, or give its inverter limits."""
        return self.model.controllable or bool(self.settings.max_charge_current)

    @property
    def mode(self) -> Mode | None:
        """How the battery is being balanced, or would be without being asked."""
        return mode_in_force(self.run, self.settings, self.model)

    @cached_property
    def forecast(self) -> Forecast:
        """What balancing is expected to take and to bring."""
        return forecast(self.report, self.settings, self.run or self.last_run)

    @property
    def awaits_discharge(self) -> bool:
        """Whether balancing goes on only after a deep discharge has measured it."""
        checkup = self.report.checkup
        if self.run and self.model.controllable:
            return awaits_discharge(self.run, checkup)
        settled = self.report.assessment.finding.verdict is Verdict.BALANCED
        return checkup.needs_discharge and self.mode is not None and not settled
