"""All that entities, the card, actions and diagnostics may read of one battery."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

from ..lib.battery.model import Model
from ..lib.battery.snapshot import Objection, Pack, Snapshot
from ..lib.battery.source import Custody, SourceError
from ..lib.control.balance.forecast import Forecast, Mode, forecast, mode_in_force
from ..lib.control.balance.policy import awaits_discharge
from ..lib.control.balance.record import Run
from ..lib.control.charger.regulator import InverterLimits
from ..lib.control.derating import Direction
from ..lib.control.limits import Limit
from ..lib.control.request import Request
from ..lib.control.state import State
from ..lib.control.trace import Trace
from ..lib.health.report import Report
from ..lib.settings import Settings
from ..storage.records import Memory
from .texts import Texts


@dataclass(frozen=True, kw_only=True)
class View:
    """A battery as at the last poll or command. Nothing is changed through it."""

    time: datetime
    texts: Texts
    model: Model
    settings: Settings
    # None while the battery is unreachable.
    snapshot: Snapshot | None
    state: State
    memory: Memory
    report: Report
    trace: Trace
    request: Request | None
    limits: Mapping[Direction, Limit]
    # The worst that the source has to say of its values.
    trouble: SourceError | Objection | None = None
    # In percent, while the recorder's history is being read.
    history_progress: int | None = None
    custody: Custody = Custody.NONE
    commanded_w: int | None = None
    # The limits that are stored in the battery.
    enforced: tuple[Direction, ...] = ()
    # Whether the battery is a Venus that is only watched, through another integration.
    unconnected_venus: bool = False

    @property
    def run(self) -> Run | None:
        """The balancing run, also while it waits."""
        return self.state.work.run if self.state.work else None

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
        return forecast(self.report, self.settings, self.run or self.memory.last_run)

    @property
    def awaits_discharge(self) -> bool:
        """Whether balancing goes on only after a deep discharge has measured it."""
        checkup = self.report.checkup
        if self.run and self.model.controllable:
            return awaits_discharge(self.run, checkup)
        return checkup.needs_discharge and self.mode is not None

    @property
    def trusted(self) -> Pack | None:
        """The connected pack, if it is seen and its values make sense."""
        return self.snapshot.trusted if self.snapshot else None

    @property
    def inverter_limits(self) -> InverterLimits | None:
        """A watched battery's limits, unless its ratings or its data are missing."""
        return self.state.regulator.limits if self.history_progress is None else None
