"""Recording a battery's readings, and warning about them."""

from homeassistant.config_entries import ConfigEntry

from .const import CONF_BANDS, DEFAULT_BANDS
from .health.alerts import due_alerts
from .health.bands import BANDS
from .health.reading import Reading
from .health.trend import Summary, latest_per_pack, summarise
from .notifications import Notifier
from .store import BatteryStore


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
        self.refresh()

    def refresh(self) -> None:
        """Sum up the packs that are present, with a run's measurements so far."""
        readings = self._store.history.readings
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
        memory, readings = self._store.memory, self._store.history.readings
        memory.missed_reading = None
        self.keep(reading)
        notifier = self._notifier
        which_pack = ""
        if len(memory.packs) > 1:
            which_pack = notifier.text("which_pack", pack=reading.pack)
        for alert, raised in due_alerts(readings, self.bands, memory.alerts).items():
            memory.alerts[alert] = raised
            notifier.async_notify(
                alert,
                which_pack,
                notifier.text("what_the_delta_means"),
                notifier.text("what_to_do"),
                delta=reading.delta_mv,
                average=raised.mv,
            )
