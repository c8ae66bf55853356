"""Keeping a battery's ledgers and meters from poll to poll."""

from collections.abc import Mapping
from datetime import datetime

from homeassistant.util import dt as dt_util

from ..lib.battery.model import Model
from ..lib.battery.snapshot import Snapshot
from ..lib.control.inputs import Records
from ..lib.control.schedule import last_full_charge
from ..lib.health.delivery import count_delivery, is_countable
from ..lib.health.imbalance import estimate
from ..lib.health.ledger import Ledger, Seen, book
from ..lib.health.meter import read_meter
from ..lib.health.reading import Reading
from ..lib.settings import Settings
from ..storage.records import Memory


class CellTracker:
    """Feeds every poll to health. Nothing here leads to a command."""

    def __init__(self, memory: Memory) -> None:
        # Only totals that the battery has confirmed since the start.
        self.energy_wh: dict[str, int] = {}
        self._memory = memory
        self._seen: dict[int, Seen] = {}
        self._last: Snapshot | None = None

    def track(
        self, snapshot: Snapshot, settings: Settings, records: Records, time: datetime
    ) -> bool:
        """Take in a poll, and return whether the memory must be saved now."""
        memory = self._memory
        ledgers, before = memory.ledgers, self._results()
        for pack in snapshot.packs:
            number = pack.number
            ledgers[number], self._seen[number] = book(
                ledgers.get(number) or Ledger(),
                self._seen.get(number, Seen()),
                pack,
                snapshot.model,
                settings,
                time=time,
                reading=records.readings.get(number),
                confirmed_full=records.confirmed_full.get(number),
            )
        full_at = last_full_charge(records, memory.packs)
        memory.delivery = count_delivery(
            memory.delivery, self._last, snapshot, time, full_at
        )
        if is_countable(snapshot):
            self._last = snapshot
        rebased = self._read_meter("charged", snapshot.charged_wh, snapshot.ac_w)
        rebased |= self._read_meter("discharged", snapshot.discharged_wh, snapshot.ac_w)
        return rebased or self._results() != before

    def take_over(self, other: CellTracker) -> None:
        """Go on from where another tracker has got to."""
        self._seen, self._last = other._seen, other._last

    def imbalances(
        self, latest: Mapping[int, Reading], model: Model
    ) -> dict[int, float]:
        """Return the best estimate for each pack that has one."""
        now = dt_util.utcnow()
        found = {
            number: estimate(ledger.measurement, latest.get(number), model, now).percent
            for number, ledger in self._memory.ledgers.items()
        }
        return {number: each for number, each in found.items() if each is not None}

    def _results(self) -> object:
        """Return a value that changes when a sweep or a way to empty has ended."""
        ledgers, way = self._memory.ledgers.values(), self._memory.delivery.way
        times = [
            found.time
            for ledger in ledgers
            for found in (ledger.measurement, ledger.ran_empty)
            if found
        ]
        return times, bool(way and way.emptied)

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
