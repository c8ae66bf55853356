"""Keeping a battery's ledgers and meters from poll to poll."""

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant
from homeassistant.util import dt as dt_util

from .health.ledger import Ledger, Seen, book
from .health.meter import read_meter
from .health.verdict import Finding, judge
from .monitor import Monitor
from .options import estimate_settings_of
from .store import BatteryStore
from .venus.models import Model
from .venus.snapshot import Snapshot

# After a crash, the BMS's SOC bridges what was not saved.
SAVE_EVERY_S = 3600


class Examiner:
    """Feeds every poll to health. Nothing here leads to a command."""

    def __init__(
        self,
        hass: HomeAssistant,
        entry: ConfigEntry,
        model: Model,
        store: BatteryStore,
        monitor: Monitor,
    ) -> None:
        self.settings = estimate_settings_of(entry)
        # Only totals that the battery has confirmed since the start.
        self.energy_wh: dict[str, int] = {}
        self._model = model
        self._store = store
        self._monitor = monitor
        self._saved_at = hass.loop.time()
        self._seen: dict[int, Seen] = {}

    def ledger(self, number: int) -> Ledger:
        """Return a pack's ledger."""
        return self._store.memory.ledgers.get(number) or Ledger()

    def finding(self, number: int) -> Finding:
        """Return the verdict on a pack."""
        readings, survey = self._monitor.recent(number), self.ledger(number).survey
        return judge(readings, survey, self._monitor.bands, self._model)

    async def async_examine(self, snapshot: Snapshot) -> None:
        """Take in a poll, and save now and then."""
        rebased = self._read_meter("charged", snapshot.charged_wh, snapshot.ac_w)
        rebased |= self._read_meter("discharged", snapshot.discharged_wh, snapshot.ac_w)
        memory = self._store.memory
        for pack in snapshot.packs:
            number = pack.number
            memory.ledgers[number], self._seen[number] = book(
                self.ledger(number),
                self._seen.get(number, Seen()),
                pack,
                self._model,
                self.settings,
                reading=self._monitor.latest.get(number),
                confirmed_full=memory.confirmed_full.get(number),
            )
        if rebased or snapshot.at - self._saved_at >= SAVE_EVERY_S:
            self._saved_at = snapshot.at
            await self._store.async_save()

    def _read_meter(self, name: str, counter_wh: int | None, ac_w: int | None) -> bool:
        """Return whether the meter has a new base, which must not be lost."""
        meters = self._store.memory.meters
        before = meters.get(name)
        if (meter := read_meter(before, dt_util.utcnow(), counter_wh, ac_w)) is None:
            return False
        meters[name] = meter
        if counter_wh and meter.odd is None:
            self.energy_wh[name] = meter.total_wh
        return before is None or before.offset_wh != meter.offset_wh
