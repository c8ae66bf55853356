"""All that entities, the card, actions and diagnostics may read of one battery."""

from collections.abc import Mapping
from dataclasses import dataclass

from ..battery.model import Model
from ..battery.snapshot import Snapshot
from ..care.derating import Direction
from ..care.inputs import Records
from ..care.limits import Limit
from ..care.request import Request
from ..care.state import State
from ..config.options import Settings
from ..custody.note import Custody
from ..health.ledger import Ledger
from ..health.verdict import Finding, judge
from ..storage.records import Memory
from .readings import ReadingHistory
from .trace import Trace


@dataclass(frozen=True, slots=True, kw_only=True)
class View:
    """A battery as at the last poll or command. Nothing is changed through it."""

    model: Model
    settings: Settings
    # None while the battery is unreachable.
    snapshot: Snapshot | None
    state: State
    memory: Memory
    records: Records
    history: ReadingHistory
    trace: Trace
    energy_wh: Mapping[str, int]
    request: Request | None
    limits: Mapping[Direction, Limit]
    custody: Custody = Custody.NONE
    commanded_w: int | None = None
    # The limits that are stored in the battery.
    enforced: tuple[Direction, ...] = ()

    def ledger(self, pack: int) -> Ledger:
        """Return a pack's ledger."""
        return self.memory.ledgers.get(pack) or Ledger()

    def finding(self, pack: int) -> Finding:
        """Return the verdict on a pack."""
        history, survey = self.history, self.ledger(pack).survey
        return judge(history.recent(pack), survey, history.bands, self.model)
