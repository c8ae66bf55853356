"""Recording a battery's readings, and warning about them."""

from datetime import timedelta

from homeassistant.config_entries import ConfigEntry
from homeassistant.util import dt as dt_util

from .care.moment import lasted, since
from .const import CONF_BANDS, DEFAULT_BANDS
from .health.alerts import due_alerts
from .health.bands import BANDS
from .health.reading import Reading
from .health.trend import Summary, latest_per_pack, summarise
from .notifications import Notifier
from .store import BatteryStore
from .venus.snapshot import Snapshot

# After a reboot, the packs may report back one by one.
RECOUNT_S = 300


class Monitor:
    """The stored readings, and what they say."""

    def __init__(
        self, entry: ConfigEntry, store: BatteryStore, notifier: Notifier
    ) -> None:
        self._store = store
        self._notifier = notifier
        self.bands = BANDS[entry.options.get(CONF_BANDS, DEFAULT_BANDS)]
        self.latest: dict[int, Reading] = {}
        self.worst: Summary | None = None
        self._recount_since: float | None = None
        self.refresh()

    @property
    def readings(self) -> list[Reading]:
        """The stored readings of the packs as they are numbered now."""
        first, kept = self._store.memory.renumbered, self._store.history.readings
        return [reading for reading in kept if first is None or reading.time >= first]

    def note_packs(self, snapshot: Snapshot) -> bool:
        """Follow the packs, and return whether one has come or gone."""
        memory, now = self._store.memory, snapshot.at
        if not (packs := tuple(pack.number for pack in snapshot.packs)):
            return False
        memory.installed = memory.installed or snapshot.installed
        differs = snapshot.installed != memory.installed
        self._recount_since = since(self._recount_since, differs, now)
        if lasted(self._recount_since, RECOUNT_S, now):
            memory.installed, self._recount_since = snapshot.installed, None
            memory.renumbered = dt_util.utcnow() - timedelta(seconds=RECOUNT_S)
        elif packs == memory.packs:
            return False
        memory.packs = packs
        self.refresh()
        return True

    def refresh(self) -> None:
        """Sum up the packs that are present, with a run's measurements so far."""
        readings = self.readings
        if run := self._store.memory.agenda.run:
            readings = sorted([*readings, *run.measured.values()], key=lambda r: r.time)
        self.latest = latest_per_pack(readings, self._store.memory.packs)
        worst = max(self.latest.values(), key=lambda r: r.delta_mv, default=None)
        self.worst = summarise(readings, worst) if worst else None

    def keep(self, reading: Reading) -> None:
        """Add a reading to the history."""
        self._store.add_reading(reading)
        self.refresh()

    def record(self, reading: Reading) -> None:
        """Keep a reading, and raise the alerts that it calls for."""
        memory = self._store.memory
        memory.missed_reading = None
        self.keep(reading)
        notifier = self._notifier
        which_pack = ""
        if len(memory.packs) > 1:
            which_pack = notifier.text("which_pack", pack=reading.pack)
        due = due_alerts(self.readings or [reading], self.bands, memory.alerts)
        for alert, raised in due.items():
            memory.alerts[alert] = raised
            notifier.async_notify(
                alert,
                which_pack,
                notifier.text("what_the_delta_means"),
                notifier.text("what_to_do"),
                delta=reading.delta_mv,
                average=raised.mv,
            )
