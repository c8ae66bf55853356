"""A battery's stored readings, and what they add up to."""

from datetime import timedelta
from typing import Any

from homeassistant.util import dt as dt_util

from ...storage.store import BatteryStore
from ..battery.snapshot import Snapshot
from ..battery.source import Source
from ..recipe import REST_S
from ..timing import lasted, since
from .bands import Bands
from .reading import Reading
from .trend import WINDOW, Summary, latest_per_pack, summarise

# After a reboot, the packs may report back one by one.
RECOUNT_S = 300


class ReadingHistory:
    """The stored readings, and what they say."""

    def __init__(self, store: BatteryStore, source: Source, bands: Bands) -> None:
        self._store = store
        self._source = source
        self.bands = bands
        self.latest: dict[int, Reading] = {}
        self.worst: Summary | None = None
        self._recent: dict[int, list[Reading]] = {}
        self._recount_since: float | None = None
        self.refresh()

    @property
    def stored(self) -> list[Reading]:
        """Every stored reading, oldest first."""
        return self._store.history.readings

    @property
    def readings(self) -> list[Reading]:
        """The stored readings of the packs as they are numbered now."""
        first, kept = self._store.memory.renumbered, self.stored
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
            memory.pack_missing = snapshot.installed < memory.installed
            memory.installed, self._recount_since = snapshot.installed, None
            memory.renumbered = dt_util.utcnow() - timedelta(seconds=RECOUNT_S)
            memory.ledgers.clear()
            memory.last_run = None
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
        self.worst = summarise(self.of_trend(readings), worst) if worst else None
        self._recent = {
            pack: [reading for reading in readings if reading.pack == pack][-WINDOW:]
            for pack in self.latest
        }

    def recent(self, pack: int) -> list[Reading]:
        """Return a pack's last few readings, oldest first."""
        return self._recent.get(pack, [])

    def describe(self, reading: Reading) -> dict[str, Any]:
        """Return a reading as an action or an event gives it."""
        model, excess = self._source.model, reading.excess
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
            "rest_s": reading.rest_s or REST_S * reading.rested,
            "excess_mah": round(model.mah(excess.percent)) if excess else None,
            "excess_is_lower_bound": excess.lower_bound if excess else None,
        }

    def clear(self, *, trend_only: bool) -> None:
        """Forget the readings, or only their trend."""
        self._store.clear_readings(trend_only=trend_only)
        if not trend_only:
            ledgers = self._store.memory.ledgers
            ledgers |= {n: each.without_evidence() for n, each in ledgers.items()}
        self.refresh()

    def of_trend(self, readings: list[Reading]) -> list[Reading]:
        """Return those of these readings that count for the trend and the alerts."""
        after = self._store.history.trend_after
        return [each for each in readings if after is None or each.time > after]
