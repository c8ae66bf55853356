"""What is stored for a battery. docs/architecture.md describes the format."""

from dataclasses import dataclass, field
from datetime import datetime

from ..lib.battery.source import Learnt
from ..lib.control.balance.record import Run
from ..lib.control.state import Agenda
from ..lib.health.alerts import Alert, Raised
from ..lib.health.delivery import Delivery
from ..lib.health.ledger import Ledger
from ..lib.health.meter import Meter
from ..lib.health.reading import Reading
from ..lib.health.visit import Visit
from ..lib.reasons import Reason
from ..lib.settings import Strategy
from ..lib.venus.custody.note import CapNote, Note


@dataclass(frozen=True, slots=True)
class Explanation:
    """When something went as it did, and why."""

    time: datetime
    reason: Reason


@dataclass(slots=True, kw_only=True)
class Memory:
    """The small, often written part."""

    # Earlier releases kept the debts here. They stay until their own file is written.
    note: Note | None
    owed_target: int | None = None
    cap_note: CapNote = field(default_factory=CapNote)
    taper: bool = True
    strategy: Strategy = Strategy.STANDARD
    agenda: Agenda = field(default_factory=Agenda)
    polled_at: datetime | None = None
    packs: tuple[int, ...] = (1,)
    installed: int | None = None
    # When a pack last came or went. Older readings may be another pack's.
    renumbered: datetime | None = None
    # Whether one went, and the owner has not deleted its device.
    pack_missing: bool = False
    visits: dict[int, Visit] = field(default_factory=dict)
    confirmed_full: dict[int, datetime] = field(default_factory=dict)
    alerts: dict[Alert, Raised] = field(default_factory=dict)
    # The figure at which each alert was last raised by the advice.
    advised: dict[Alert, float] = field(default_factory=dict)
    missed_reading: Explanation | None = None
    taper_ended: Explanation | None = None
    run_ended: Explanation | None = None
    # The last run that measured anything, to compare before and after.
    last_run: Run | None = None
    full_charge_ended: Explanation | None = None
    ledgers: dict[int, Ledger] = field(default_factory=dict)
    delivery: Delivery = field(default_factory=Delivery)
    learnt: Learnt = field(default_factory=Learnt)
    # Whether the recorder's history has been read, which is done once.
    history_read: bool = False
    meters: dict[str, Meter] = field(default_factory=dict)

    def __post_init__(self) -> None:
        run = self.agenda.run
        plans = [ledger.plan for ledger in self.ledgers.values() if ledger.plan]
        filled = (self.packs, *(plan.cells for plan in plans))
        if not all(filled) or (run and run.measured.keys() - run.first_mv.keys()):
            raise ValueError("a part of the memory is missing")

    @property
    def last_seen(self) -> datetime | None:
        """When the battery last answered. Earlier releases noted that in the meters."""
        times = (meter.polled_at for meter in self.meters.values())
        return self.polled_at or max(times, default=None)

    @property
    def all_confirmed_full(self) -> datetime | None:
        """When the BMS had last called every pack full."""
        times = [self.confirmed_full.get(pack) for pack in self.packs]
        return min(filter(None, times)) if all(times) else None


@dataclass(slots=True, kw_only=True)
class History:
    """The readings, oldest first."""

    readings: list[Reading]
    # Readings up to this time feed neither trend nor alerts.
    trend_after: datetime | None = None
