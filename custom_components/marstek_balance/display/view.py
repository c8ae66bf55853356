"""All that entities, the card, actions and diagnostics may read of one battery."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from statistics import fmean

from ..lib.battery.model import Model
from ..lib.battery.snapshot import FULL_SOC, Objection, Snapshot
from ..lib.battery.source import SourceError
from ..lib.control.derating import Direction
from ..lib.control.inputs import Records
from ..lib.control.limits import Limit
from ..lib.control.request import Request
from ..lib.control.schedule import last_full_charge
from ..lib.control.state import State
from ..lib.control.trace import Trace
from ..lib.health.advice import Assessment, advise
from ..lib.health.ledger import Ledger
from ..lib.health.readings import ReadingHistory
from ..lib.health.verdict import Finding, judge
from ..lib.settings import Settings
from ..lib.venus.custody.note import Custody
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
    records: Records
    history: ReadingHistory
    trace: Trace
    energy_wh: Mapping[str, int]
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

    def ledger(self, pack: int) -> Ledger:
        """Return a pack's ledger."""
        return self.memory.ledgers.get(pack) or Ledger()

    def finding(self, pack: int) -> Finding:
        """Return the verdict on a pack."""
        return self.findings.get(pack) or self._judge(pack)

    @cached_property
    def findings(self) -> dict[int, Finding]:
        """The verdict on each pack that is present."""
        return {pack: self._judge(pack) for pack in self.memory.packs}

    @cached_property
    def assessment(self) -> Assessment:
        """The advice, and what it rests on."""
        return advise(
            self.findings,
            faulty=bool(self.state.seen.faults),
            since_full=self.time - self.last_full,
            soc_drift=self.soc_drift,
            ran_empty=[self.ledger(pack).ran_empty for pack in self.memory.packs],
        )

    @property
    def last_full(self) -> datetime:
        """When every pack was last full, or else when the record begins."""
        return last_full_charge(self.records, self.memory.packs) or self.records.since

    @property
    def full(self) -> bool:
        """Whether the BMS calls every pack full, and none is still charging."""
        now = self.snapshot
        if now is None or now.soc != FULL_SOC:
            return False
        return not any(pack.charging for pack in now.packs)

    @property
    def counted_soc(self) -> float | None:
        """The mean of the packs' counted SOC."""
        packs = (
            self.snapshot.packs if self.snapshot and self.model.knows_capacity else ()
        )
        counts = [self.ledger(pack.number).counted_soc for pack in packs]
        known = [soc for soc in counts if soc is not None]
        return round(fmean(known), 1) if known and len(known) == len(counts) else None

    @property
    def soc_drift(self) -> float | None:
        """The BMS's SOC less the counted one."""
        counted, soc = self.counted_soc, self.snapshot.soc if self.snapshot else None
        return None if counted is None or soc is None else round(soc - counted, 1)

    def _judge(self, pack: int) -> Finding:
        readings, bands = self.history.recent(pack), self.history.bands
        return judge(readings, self.ledger(pack), bands, self.model, self.time)
