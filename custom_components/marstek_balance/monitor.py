"""Recording a battery's readings, and warning about them."""

from datetime import timedelta
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import (
    ATTR_CONFIG_ENTRY_ID,
    ATTR_DEVICE_ID,
    ATTR_NAME,
    CONF_MODEL,
)
from homeassistant.core import HomeAssistant
from homeassistant.util import dt as dt_util

from .care.timing import lasted, since
from .const import CONF_BANDS, DEFAULT_BANDS, EVENT_READING
from .devices import async_battery_device_id
from .health.alerts import Alert, due_alerts
from .health.bands import BANDS
from .health.reading import Reading
from .health.trend import WINDOW, Summary, latest_per_pack, summarise
from .notifications import Notifier
from .store import BatteryStore
from .venus.models import MODELS
from .venus.snapshot import Snapshot

# After a reboot, the packs may report back one by one.
RECOUNT_S = 300


class Monitor:
    """The stored readings, and what they say."""

    def __init__(
        self,
        hass: HomeAssistant,
        entry: ConfigEntry,
        store: BatteryStore,
        notifier: Notifier,
    ) -> None:
        self._hass = hass
        self._entry = entry
        self._store = store
        self._notifier = notifier
        self.bands = BANDS[entry.options.get(CONF_BANDS, DEFAULT_BANDS)]
        self.latest: dict[int, Reading] = {}
        self.worst: Summary | None = None
        self._recent: dict[int, list[Reading]] = {}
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
            memory.ledgers.clear()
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
        self.worst = summarise(self._of_trend(readings), worst) if worst else None
        self._recent = {
            pack: [reading for reading in readings if reading.pack == pack][-WINDOW:]
            for pack in self.latest
        }

    def recent(self, pack: int) -> list[Reading]:
        """Return a pack's last few readings, oldest first."""
        return self._recent.get(pack, [])

    def describe(self, reading: Reading) -> dict[str, Any]:
        """Return a reading as an action or an event gives it."""
        model, excess = MODELS[self._entry.data[CONF_MODEL]], reading.excess
        return {
            "time": reading.time.isoformat(),
            "pack": reading.pack,
            "delta_mv": reading.delta_mv,
            "status": self.bands.status(reading.delta_mv).value,
            "kind": reading.kind.value,
            "from_balancing": reading.from_balancing,
            "max_mv": reading.max_mv,
            "min_mv": reading.min_mv,
            "cells_mv": list(reading.cells_mv),
            "charge_current": reading.charge_current,
            "temperature": reading.temperature,
            "excess_mah": round(model.mah(excess.percent)) if excess else None,
            "excess_is_lower_bound": excess.lower_bound if excess else None,
        }

    def clear(self, *, trend_only: bool) -> None:
        """Forget the readings, or only their trend, and the alerts that they raised."""
        self._store.clear_readings(trend_only=trend_only)
        for alert in self._store.memory.alerts:
            self._notifier.async_dismiss(alert)
        self._store.memory.alerts.clear()
        if not trend_only:
            ledgers = self._store.memory.ledgers
            ledgers |= {n: each.without_evidence() for n, each in ledgers.items()}
        self.refresh()

    def keep(self, reading: Reading) -> None:
        """Store a reading, raise the alerts that it calls for, and announce it."""
        self._store.add_reading(reading)
        self.refresh()
        memory, notifier = self._store.memory, self._notifier
        which_pack = ""
        if len(memory.packs) > 1:
            which_pack = notifier.text("which_pack", pack=reading.pack)
        readings = [r for r in self._of_trend(self.readings) if r is not reading]
        alerts = due_alerts([*readings, reading], self.bands, memory.alerts)
        memory.alerts |= alerts
        for alert, raised in alerts.items():
            notifier.async_notify(
                alert,
                which_pack,
                notifier.text("what_the_delta_means"),
                notifier.text("what_to_do"),
                delta=reading.delta_mv,
                average=raised.mv,
            )
        self._announce(reading, list(alerts), which_pack)

    def _announce(self, reading: Reading, alerts: list[Alert], which_pack: str) -> None:
        text, entry = self._notifier.text, self._entry
        sentences = (
            text("imbalance_message", delta=reading.delta_mv).replace("**", ""),
            which_pack,
            text("what_the_delta_means") if alerts else "",
        )
        about = alerts[-1] if alerts else "reading"
        self._hass.bus.async_fire(
            EVENT_READING,
            {
                ATTR_CONFIG_ENTRY_ID: entry.entry_id,
                ATTR_DEVICE_ID: async_battery_device_id(self._hass, entry),
                ATTR_NAME: entry.title,
                "alerts": [alert.value for alert in alerts],
                "title": text(f"{about}_title", name=entry.title),
                "message": " ".join(filter(None, sentences)),
                **self.describe(reading),
            },
        )

    def _of_trend(self, readings: list[Reading]) -> list[Reading]:
        after = self._store.history.trend_after
        return [each for each in readings if after is None or each.time > after]
