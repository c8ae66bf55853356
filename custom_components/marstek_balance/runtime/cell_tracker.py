"""Keeping a battery's ledgers and meters from poll to poll."""

from homeassistant.util import dt as dt_util

from ..battery.snapshot import Snapshot
from ..care.inputs import Records
from ..config.options import Settings
from ..health.ledger import Ledger, Seen, book
from ..health.meter import read_meter
from ..storage.records import Memory


class CellTracker:
    """Feeds every poll to health. Nothing here leads to a command."""

    def __init__(self, memory: Memory) -> None:
        # Only totals that the battery has confirmed since the start.
        self.energy_wh: dict[str, int] = {}
        self._memory = memory
        self._seen: dict[int, Seen] = {}

    def track(self, snapshot: Snapshot, settings: Settings, records: Records) -> bool:
        """Take in a poll, and return whether the memory must be saved now."""
        ledgers = self._memory.ledgers
        for pack in snapshot.packs:
            number = pack.number
            ledgers[number], self._seen[number] = book(
                ledgers.get(number) or Ledger(),
                self._seen.get(number, Seen()),
                pack,
                snapshot.model,
                settings,
                reading=records.readings.get(number),
                confirmed_full=records.confirmed_full.get(number),
            )
        rebased = self._read_meter("charged", snapshot.charged_wh, snapshot.ac_w)
        rebased |= self._read_meter("discharged", snapshot.discharged_wh, snapshot.ac_w)
        return rebased

    def _read_meter(self, name: str, counter_wh: int | None, ac_w: int | None) -> bool:
        """Return whether the meter has a new base, which must not be lost."""
        meters = self._memory.meters
        before = meters.get(name)
        if (meter := read_meter(before, dt_util.utcnow(), counter_wh, ac_w)) is None:
            return False
        meters[name] = meter
        if counter_wh and meter.odd is None:
            self.energy_wh[name] = meter.total_wh
        return before is None or before.offset_wh != meter.offset_wh
