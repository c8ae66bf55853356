"""A snapshot with its time, and what was on record before it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime

from ..battery.snapshot import Snapshot
from .reading import Reading


@dataclass(frozen=True, slots=True)
class Records:
    """What is on record of each pack."""

    # When the record begins.
    since: datetime
    confirmed_full: Mapping[int, datetime] = field(default_factory=dict)
    readings: Mapping[int, Reading] = field(default_factory=dict)
    pack_missing: bool = False

    def last_full_charge(self, packs: Iterable[int]) -> datetime | None:
        """Return when every pack had last been at the top, whoever caused it."""
        latest = []
        for number in packs:
            reading = self.readings.get(number)
            times = (self.confirmed_full.get(number), reading.time if reading else None)
            if not any(times):
                return None
            latest.append(max(filter(None, times)))
        return min(latest, default=None)


@dataclass(frozen=True, slots=True, kw_only=True)
class Poll:
    """What an observation may depend on."""

    snapshot: Snapshot
    # For stamping events. Durations use `now`, which a clock change cannot move.
    time: datetime
    records: Records

    @property
    def now(self) -> float:
        """Monotonic seconds."""
        return self.snapshot.at
