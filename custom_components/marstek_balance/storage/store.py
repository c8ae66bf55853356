"""A battery's files: written atomically, and never overwritten when damaged."""

import asyncio
from collections.abc import Callable
import logging
from pathlib import Path
from typing import Any, override

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import CoreState, HomeAssistant
from homeassistant.exceptions import (
    ConfigEntryError,
    ConfigEntryNotReady,
    HomeAssistantError,
    UnsupportedStorageVersionError,
)
from homeassistant.helpers.storage import Store
from homeassistant.util import dt as dt_util, slugify
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN, Issue
from ..custody.note import CapNote, Note
from ..health.reading import Reading
from ..reporting.issues import async_raise_issue, async_set_issue
from .formats import DAMAGE, HISTORY, MEMORY, salvage
from .records import History, Memory

_LOGGER = logging.getLogger(__name__)

VERSION = 1
# More than five years of daily readings.
READINGS_PER_PACK = 2000
# A stalled disk must not stop the polls of a battery that we command.
DISK_WAIT_S = 3

_SAVING: HassKey[dict[str | None, BatteryStore]] = HassKey(f"{DOMAIN}_saving")


class _File(Store[dict[str, Any]]):
    """A store that tells whether a write succeeded, and sets a bad file aside."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry, suffix: str) -> None:
        key = f"{DOMAIN}.{slugify(entry.unique_id)}{suffix}"
        super().__init__(hass, VERSION, key, atomic_writes=True)
        self._entry = entry
        self.written = False
        self.existed = False
        self.damaged: Any = None

    async def async_decode[T](self, decode: Callable[[Any], T]) -> T | None:
        """Load the file. Home Assistant itself sets aside one that is not JSON."""
        self.existed = await self.hass.async_add_executor_job(Path(self.path).exists)
        data = None
        try:
            if (data := await self.async_load()) is not None:
                return decode(data)
            if await self.hass.async_add_executor_job(Path(self.path).exists):
                raise ValueError("the file holds no data")
        except UnsupportedStorageVersionError as err:
            raise ConfigEntryError(
                translation_domain=DOMAIN, translation_key="store_too_new"
            ) from err
        except HomeAssistantError as err:
            raise self._unreadable() from err
        except (*DAMAGE, NotImplementedError) as err:
            self.damaged = data
            await self._async_set_aside(err)
        return None

    async def _async_set_aside(self, cause: Exception) -> None:
        kept = Path(f"{self.path}.damaged.{dt_util.utcnow():%Y%m%dT%H%M%S%f}")
        try:
            await self.hass.async_add_executor_job(Path(self.path).rename, kept)
        except OSError as err:
            raise self._unreadable() from err
        _LOGGER.error("%s is damaged and was kept as %s: %.200s", self.key, kept, cause)
        name = kept.name.replace(slugify(self._entry.unique_id), "…")
        async_raise_issue(self.hass, self._entry, Issue.STORE_DAMAGED, instance=name)

    def _unreadable(self) -> ConfigEntryNotReady:
        return ConfigEntryNotReady(
            translation_domain=DOMAIN,
            translation_key="store_unreadable",
            translation_placeholders={"file": self.key},
        )

    @override
    async def _async_write_data(self, data: dict[str, Any]) -> None:
        # The base class logs a failed write and carries on, so it is noted here.
        self.written = False
        await super()._async_write_data(data)
        self.written = True


class BatteryStore:
    """What one battery keeps across restarts.

    The note has a file apart from the readings, so that it is quick to write and
    does not share their fate.
    """

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry) -> None:
        self._hass = hass
        self._entry = entry
        self._memory_file = _File(hass, entry, "")
        self._history_file = _File(hass, entry, ".readings")
        self._history_loaded = False
        self._history_unsaved = False
        # Each unfinished save, with the time at which it is overdue.
        self._saves: dict[asyncio.Task[bool], float] = {}
        self.memory = Memory(note=None)
        self.history = History(readings=[])
        self.note_lost = False
        # Whether a save was given up on, and the disk has not caught up since.
        self.stalled = False

    @classmethod
    def of(cls, hass: HomeAssistant, entry: ConfigEntry) -> BatteryStore:
        """Return a new store, or the one from before a reload if that is still saving.

        Its files are behind, and its late write would overwrite a new store's.
        """
        store = hass.data.get(_SAVING, {}).get(entry.unique_id) or cls(hass, entry)
        store._entry = entry
        return store

    async def async_load(self) -> None:
        """Read both files. The notes are there even if the readings then fail."""
        if not self._saves:
            await self._async_load_memory()
        if not self._history_loaded:
            history = await self._history_file.async_decode(HISTORY.decode)
            self.history, self._history_loaded = history or self.history, True

    async def _async_load_memory(self) -> None:
        memory = await self._memory_file.async_decode(MEMORY.decode)
        if memory := memory or salvage(self._memory_file.damaged):
            self.memory = memory
        self.note_lost = self._memory_file.existed and not memory
        if memory and self._memory_file.damaged:
            await self.async_save()

    @property
    def note(self) -> Note | None:
        """The hand-back that is owed."""
        return self.memory.note

    async def async_write_note(self, note: Note | None) -> bool:
        """Replace the note, and return whether that reached the disk."""
        self.memory.note = note
        return await self.async_save()

    @property
    def owed_target(self) -> int | None:
        """The charge target that has to be restored."""
        return self.memory.owed_target

    async def async_write_owed_target(self, target: int | None) -> bool:
        """Replace that target, and return whether that reached the disk."""
        self.memory.owed_target = target
        return await self.async_save()

    @property
    def cap_note(self) -> CapNote:
        """The limits that we have stored in the battery."""
        return self.memory.cap_note

    async def async_write_cap_note(self, note: CapNote) -> bool:
        """Replace that note, and return whether that reached the disk."""
        self.memory.cap_note = note
        return await self.async_save()

    async def async_save(self) -> bool:
        """Write now, and return whether the memory reached the disk in time."""
        hass, now = self._hass, self._hass.loop.time()
        # A cancelled write would go on in its thread, and could overtake a later one.
        saving = hass.async_create_task(self._async_save(), f"{self._entry.title} save")
        self._saves[saving] = now + DISK_WAIT_S
        hass.data.setdefault(_SAVING, {})[self._entry.unique_id] = self
        saving.add_done_callback(self._on_saved)
        # Saves queue up, so one stall costs one wait.
        await asyncio.wait([saving], timeout=min(self._saves.values()) - now)
        if not saving.done():
            self.stalled = True
            async_raise_issue(hass, self._entry, Issue.STORE_UNWRITABLE)
        return saving.done() and saving.result()

    def _on_saved(self, saving: asyncio.Task[bool]) -> None:
        del self._saves[saving]
        if not self._saves:
            self.stalled = False
            self._hass.data[_SAVING].pop(self._entry.unique_id, None)

    async def _async_save(self) -> bool:
        written = await self._async_write(self._memory_file, MEMORY.encode(self.memory))
        failing = not written
        if self._history_unsaved:
            # A reading that arrives during the write sets this again.
            self._history_unsaved, history = False, HISTORY.encode(self.history)
            if not await self._async_write(self._history_file, history):
                self._history_unsaved = failing = True
        if self._hass.state is not CoreState.stopping:
            async_set_issue(self._hass, self._entry, Issue.STORE_UNWRITABLE, failing)
        return written

    def add_reading(self, reading: Reading) -> None:
        """Append a reading, dropping its pack's oldest if there are too many."""
        readings = self.history.readings
        readings.append(reading)
        if reading.from_balancing:
            # A run's point is added when it ends, which can be after later readings.
            readings.sort(key=lambda kept: kept.time)
        of_pack = [kept for kept in readings if kept.pack == reading.pack]
        if len(of_pack) > READINGS_PER_PACK:
            readings.remove(of_pack[0])
        self._history_unsaved = True

    def clear_readings(self, *, trend_only: bool) -> None:
        """Forget the readings, or only leave them out of the trend."""
        if trend_only:
            self.history.trend_after = dt_util.utcnow()
        else:
            self.history = History(readings=[])
        self._history_unsaved = True

    async def async_remove(self) -> None:
        """Delete both files."""
        if self._saves:
            await asyncio.wait(self._saves)
        await self._memory_file.async_remove()
        await self._history_file.async_remove()

    async def _async_write(self, file: _File, data: dict[str, Any]) -> bool:
        try:
            await file.async_save(data)
        except OSError as err:
            _LOGGER.error("Cannot write %s: %s", file.key, err)
        # While stopping, Home Assistant only queues the write.
        return file.written and self._hass.state is not CoreState.stopping
