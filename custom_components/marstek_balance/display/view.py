"""All that entities, the card, actions and diagnostics may read of one battery."""

from collections.abc import Mapping
from dataclasses import dataclass

from ..lib.battery.snapshot import Objection, Pack, Snapshot
from ..lib.battery.source import Custody, SourceError
from ..lib.control.balance.forecast import Mode
from ..lib.control.charger.regulator import InverterLimits
from ..lib.control.derating import Direction
from ..lib.control.limits import Limit
from ..lib.control.request import Request
from ..lib.control.state import State
from ..lib.control.trace import Trace
from ..lib.words.briefing import Briefing
from ..storage.records import Memory


@dataclass(frozen=True, kw_only=True)
class View(Briefing):
    """A battery as at the last poll or command. Nothing is changed through it."""

    # None while the battery is unreachable.
    snapshot: Snapshot | None
    state: State
    memory: Memory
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

    @property
    def mode(self) -> Mode | None:
        """How the battery is being balanced. After a stop, none starts for a while."""
        barred = not self.run and self.state.allowance.is_barred(self.time)
        return None if barred else super().mode

    @property
    def hand_back_pending(self) -> bool:
        """Whether the battery is out of reach, and may still follow our command."""
        owed = self.custody not in (Custody.NONE, Custody.CHECKING)
        return owed and self.snapshot is None

    @property
    def trusted(self) -> Pack | None:
        """The connected pack, if it is seen and its values make sense."""
        return self.snapshot.trusted if self.snapshot else None

    @property
    def inverter_limits(self) -> InverterLimits | None:
        """A watched battery's limits, unless its ratings or its data are missing."""
        return self.state.regulator.limits if self.history_progress is None else None
