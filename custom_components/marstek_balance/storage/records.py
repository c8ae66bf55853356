"""What is stored for a battery. docs/architecture.md describes the format."""

from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum

from ..lib.battery.source import SourceProfile
from ..lib.control.balance.record import Run
from ..lib.control.events import Event, FullChargeEnded, RunEnded, TaperEnded
from ..lib.control.state import Agenda
from ..lib.health.advice import Advice
from ..lib.health.record import Explanation, HealthRecord
from ..lib.settings import Strategy
from ..lib.venus.custody.note import CapNote, Note


class Import(StrEnum):
    """What came of reading the recorder's history."""

    READ = "read"
    NO_RECORDER = "no_recorder"
    NOT_RECORDED = "not_recorded"
    CELLS_NOT_RECORDED = "cells_not_recorded"
    UNUSABLE = "unusable"
    FAILED = "failed"


@dataclass(frozen=True, slots=True)
class Told:
    """What the owner has been told, so that a restart tells none of it again."""

    # Since when each notification has stood.
    notices: dict[str, datetime] = field(default_factory=dict)
    concerns: tuple[str, ...] = ()
    advice: Advice | None = None


@dataclass(slots=True, kw_only=True)
class Memory(HealthRecord):
    """The small, often written part."""

    # Earlier releases kept the debts here. They stay until their own file is written.
    note: Note | None
    owed_target: int | None = None
    cap_note: CapNote = field(default_factory=CapNote)
    taper: bool = True
    strategy: Strategy = Strategy.STANDARD
    agenda: Agenda = field(default_factory=Agenda)
    polled_at: datetime | None = None
    taper_ended: Explanation | None = None
    run_ended: Explanation | None = None
    # The last run that measured anything, to compare before and after.
    last_run: Run | None = None
    full_charge_ended: Explanation | None = None
    learnt: SourceProfile = field(default_factory=SourceProfile)
    # Whether the recorder's history has been read, which is done once.
    history_read: bool = False
    imported: Import | None = None
    unreachable_since: datetime | None = None
    told: Told = field(default_factory=Told)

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

    def note_ending(self, event: Event, time: datetime) -> None:
        """Remember why a taper, a full charge or a run has ended."""
        match event:
            case TaperEnded(_, reason):
                self.taper_ended = Explanation(time, reason)
            case FullChargeEnded(reason):
                self.full_charge_ended = Explanation(time, reason)
            case RunEnded(run, reason):
                self.run_ended = Explanation(time, reason)
                self.last_run = run if run.measured else self.last_run
