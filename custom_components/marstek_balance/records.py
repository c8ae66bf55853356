"""What is stored for a battery. docs/architecture.md describes the format."""

from dataclasses import dataclass, field
from datetime import datetime

from .care.cycle import Visit
from .care.reasons import Reason
from .care.settings import Strategy
from .care.state import Agenda
from .custody.note import Note
from .health.alerts import Alert, Raised
from .health.reading import Reading


@dataclass(frozen=True, slots=True)
class Explanation:
    """When something went as it did, and why."""

    time: datetime
    reason: Reason


@dataclass(slots=True, kw_only=True)
class Memory:
    """The small, often written part."""

    note: Note | None
    owed_target: int | None = None
    taper: bool = True
    strategy: Strategy = Strategy.STANDARD
    agenda: Agenda = field(default_factory=Agenda)
    packs: tuple[int, ...] = (1,)
    installed: int | None = None
    # When a pack last came or went. Older readings may be another pack's.
    renumbered: datetime | None = None
    visits: dict[int, Visit] = field(default_factory=dict)
    confirmed_full: dict[int, datetime] = field(default_factory=dict)
    alerts: dict[Alert, Raised] = field(default_factory=dict)
    missed_reading: Explanation | None = None
    taper_ended: Explanation | None = None
    run_ended: Explanation | None = None
    full_charge_ended: Explanation | None = None


@dataclass(slots=True, kw_only=True)
class History:
    """The readings, oldest first."""

    readings: list[Reading]
