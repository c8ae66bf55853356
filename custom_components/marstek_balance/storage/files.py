"""Files that are written atomically, and never overwritten when damaged."""

import asyncio
from collections.abc import Callable, Coroutine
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

from ..const import DOMAIN, Issue
from ..issues import async_raise_issue, async_set_issue
from .formats import DAMAGE

_LOGGER = logging.getLogger(__name__)

VERSION = 1
# A stalled disk must not stop the polls of a battery that we command.
DISK_WAIT_S = 3


class Disk:
    """The saves of one battery's files, and whether they get through."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry) -> None:
        self.hass = hass
        self.entry = entry
        # Each unfinished save, with the time at which it is overdue.
        self.saves: dict[asyncio.Task[bool], float] = {}
        # Whether a save was given up on, and the disk has not caught up since.
        self.stalled = False
        self._failing: set[str] = set()

    @property
    def refuses(self) -> bool:
        """Whether a write has failed, and no stall can explain that."""
        return bool(self._failing) and not self.stalled

    def start_save(self, writing: Coroutine[Any, Any, bool]) -> asyncio.Task[bool]:
        """Start a save."""
        # A cancelled write would go on in its thread, and could overtake a later one.
        saving = self.hass.async_create_task(writing, f"{self.entry.title} save")
        self.saves[saving] = self.hass.loop.time() + DISK_WAIT_S
        saving.add_done_callback(self._on_saved)
        return saving

    async def async_save(self, writing: Coroutine[Any, Any, bool]) -> bool:
        """Start a save, and return whether it succeeded in time."""
        saving, now = self.start_save(writing), self.hass.loop.time()
        # One stall costs one wait, however many saves queue up behind it.
        await asyncio.wait([saving], timeout=min(self.saves.values()) - now)
        if not saving.done():
            self.stalled = True
            async_raise_issue(self.hass, self.entry, Issue.STORE_UNWRITABLE)
        return saving.done() and saving.result()

    async def async_finish(self) -> None:
        """Wait for every save, however long that takes."""
        if self.saves:
            await asyncio.wait(self.saves)

    def note_write(self, key: str, written: bool) -> None:
        """Note whether a file's last write succeeded."""
        self._failing = self._failing - {key} if written else self._failing | {key}

    def _on_saved(self, saving: asyncio.Task[bool]) -> None:
        del self.saves[saving]
        self.stalled = self.stalled and bool(self.saves)
        if self.hass.state is not CoreState.stopping and not saving.cancelled():
            trouble = self.stalled or bool(self._failing)
            async_set_issue(self.hass, self.entry, Issue.STORE_UNWRITABLE, trouble)


class File(Store[dict[str, Any]]):
    """A store that tells whether a write succeeded, and sets a bad file aside."""

    def __init__(self, disk: Disk, suffix: str) -> None:
        key = f"{DOMAIN}.{slugify(disk.entry.unique_id)}{suffix}"
        super().__init__(disk.hass, VERSION, key, atomic_writes=True)
        self._disk = disk
        self._written = False

    async def async_decode[T](self, decode: Callable[[Any], T]) -> T | None:
        """Load the file. Home Assistant itself sets aside one that is not JSON."""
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
            await self.async_set_aside(err)
        return None

    async def async_set_aside(self, cause: Exception) -> None:
        """Rename a damaged file, and tell the owner."""
        kept = Path(f"{self.path}.damaged.{dt_util.utcnow():%Y%m%dT%H%M%S%f}")
        try:
            await self.hass.async_add_executor_job(Path(self.path).rename, kept)
        except OSError as err:
            raise self._unreadable() from err
        _LOGGER.error("%s is damaged and was kept as %s: %.200s", self.key, kept, cause)
        entry = self._disk.entry
        name = kept.name.replace(slugify(entry.unique_id), "…")
        async_raise_issue(self.hass, entry, Issue.STORE_DAMAGED, instance=name)

    async def async_write(self, data: dict[str, Any]) -> bool:
        """Write now, and return whether that reached the disk."""
        try:
            await self.async_save(data)
        except OSError as err:
            _LOGGER.error("Cannot write %s: %s", self.key, err)
        self._disk.note_write(self.key, self._written)
        # While stopping, Home Assistant only queues the write.
        return self._written and self.hass.state is not CoreState.stopping

    def _unreadable(self) -> ConfigEntryNotReady:
        return ConfigEntryNotReady(
            translation_domain=DOMAIN,
            translation_key="store_unreadable",
            translation_placeholders={"file": self.key},
        )

    @override
    async def _async_write_data(self, data: dict[str, Any]) -> None:
        # The base class logs a failed write and carries on, so it is noted here.
        self._written = False
        await super()._async_write_data(data)
        self._written = True
