"""What the analyzer keeps of a battery across restarts. All of this is stored."""

from dataclasses import dataclass, field
from datetime import datetime

from ..battery.snapshot import Alarm
from ..reasons import Reason
from .alerts import Alert, Raised
from .delivery import Delivery
from .ledger import Ledger
from .meter import Meter
from .reading import Reading
from .usage import Usage
from .visit import Visit

# More than five years of daily readings.
READINGS_PER_PACK = 2000


@dataclass(frozen=True, slots=True)
class Explanation:
    """When something went as it did, and why."""

    time: datetime
    reason: Reason


@dataclass(slots=True, kw_only=True)
class HealthRecord:
    """All but the readings."""

    packs: tuple[int, ...] = (1,)
    installed: int | None = None
    # When a pack last came or went. Older readings may be another pack's.
    renumbered: datetime | None = None
    # Whether one went, and the owner has not deleted its device.
    pack_missing: bool = False
    visits: dict[int, Visit] = field(default_factory=dict)
    confirmed_full: dict[int, datetime] = field(default_factory=dict)
    # The faults that have lasted, and the cell of each pack that has collapsed.
    faults: tuple[Alarm, ...] = ()
    collapsed: dict[int, int | None] = field(default_factory=dict)
    alerts: dict[Alert, Raised] = field(default_factory=dict)
    # The figure at which each alert was last raised by the advice.
    advised: dict[Alert, float] = field(default_factory=dict)
    missed_reading: Explanation | None = None
    ledgers: dict[int, Ledger] = field(default_factory=dict)
    delivery: Delivery = field(default_factory=Delivery)
    usage: Usage = field(default_factory=Usage)
    meters: dict[str, Meter] = field(default_factory=dict)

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

    def add(self, reading: Reading) -> None:
        """Add a reading, dropping its pack's oldest if there are too many."""
        self.readings.append(reading)
        if reading.from_balancing:
            # A run's point is added when it ends, which can be after later readings.
            self.readings.sort(key=lambda kept: kept.time)
        of_pack = [kept for kept in self.readings if kept.pack == reading.pack]
        if len(of_pack) > READINGS_PER_PACK:
            self.readings.remove(of_pack[0])
