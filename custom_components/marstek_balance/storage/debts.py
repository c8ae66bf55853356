"""The file of what is owed to a battery. Every release reads it, whatever its version.

It also says how to reach the battery, so that a debt can outlive its config entry.
"""

from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
import json
from pathlib import Path
from types import MappingProxyType
from typing import Any

from homeassistant.config_entries import SOURCE_IGNORE, SOURCE_USER, ConfigEntry
from homeassistant.const import CONF_MAC
from homeassistant.core import HomeAssistant
from homeassistant.exceptions import ConfigEntryNotReady
from homeassistant.helpers.storage import STORAGE_DIR
from homeassistant.util import dt as dt_util

from ..const import DOMAIN, Issue
from ..issues import async_set_issue
from ..lib.venus.custody.note import Debts, Stage
from .files import Disk, File
from .formats import DAMAGE, DEBTS

_SUFFIX = ".owed"
_OPTIONS = ("max_charge_power", "max_discharge_power")
# Remote control that is found this long after a verified hand-back may be anyone's.
RELEASED_EXPIRES = timedelta(days=1)


class DebtStore:
    """What is owed to one battery."""

    def __init__(self, disk: Disk) -> None:
        self._disk = disk
        self._file = File(disk, _SUFFIX)
        self.debts = Debts(note=None)
        # Whether there may be a debt that we have no note of.
        self.unknown = False
        self.on_disk = False
        # Whether a note was lost. That is stored until the battery has been seen free.
        self._lost = False

    async def async_load(self) -> None:
        """Read the file. Without one, the debts are in the memory file, or none."""
        if self._disk.saves:
            return
        run, path = self._disk.hass.async_add_executor_job, Path(self._file.path)
        self.on_disk = await run(path.exists)
        try:
            data = await run(_read, path if self.on_disk else path.with_suffix(""))
            self._adopt(data)
        except FileNotFoundError:
            pass
        except OSError:
            self.unknown = True
        except DAMAGE as err:
            self.unknown = True
            with suppress(ConfigEntryNotReady):
                if self.on_disk:
                    await self._file.async_set_aside(err)
                self._lost, self.on_disk = True, False
        if not self.on_disk and (self._lost or not self.unknown):
            await self.async_write()

    async def async_inherit(self) -> None:
        """Take over what deleted entries of the same battery still owe it."""
        hass = self._disk.hass
        for earlier in await async_earlier_entries(hass, self._disk.entry):
            left = DebtStore(Disk(hass, earlier))
            await left.async_load()
            own, old = self.debts, left.debts
            if await self.async_write(
                note=own.note or old.note,
                owed_target=own.owed_target or old.owed_target,
                cap_note=own.cap_note if own.cap_note.written else old.cap_note,
                chosen_mode=own.chosen_mode if own.note else old.chosen_mode,
            ):
                await left.async_remove()
            # If the hand-back fails here too, this entry raises its own issue.
            async_set_issue(hass, earlier, Issue.HAND_BACK_FAILED, False)

    async def async_seen_free(self) -> None:
        """Note that the battery follows its own mode, whatever a lost note said."""
        if self._lost:
            self._lost = False
            await self.async_write()

    def _adopt(self, data: dict[str, Any]) -> None:
        self.debts = debts = DEBTS.decode(data)
        self.unknown = self._lost = bool(data.get("note_lost"))
        if debts.note and debts.note.stage is Stage.RELEASED and "saved_at" in data:
            age = dt_util.utcnow() - datetime.fromisoformat(data["saved_at"])
            if age > RELEASED_EXPIRES:
                self.debts = replace(debts, note=None)
                self.unknown = self._lost = True

    async def async_write(self, **changes: Any) -> bool:
        """Change fields of the debts, and return whether that reached the disk."""
        self.debts, entry = replace(self.debts, **changes), self._disk.entry
        if changes.get("note"):
            self.unknown = self._lost = False
        data = DEBTS.encode(self.debts) | {
            "note_lost": self._lost,
            "saved_at": dt_util.utcnow().isoformat(),
            "battery": {
                "unique_id": entry.unique_id,
                "title": entry.title,
                "data": dict(entry.data),
                "options": {k: v for k, v in entry.options.items() if k in _OPTIONS},
            },
        }
        written = await self._disk.async_save(self._file.async_write(data))
        self.on_disk |= written
        return written

    async def async_remove(self) -> None:
        """Delete the file."""
        await self._disk.async_finish()
        await self._file.async_remove()


async def async_known_batteries(hass: HomeAssistant) -> list[ConfigEntry]:
    """Return a stand-in for the config entry of every battery that has such a file."""

    def read_all() -> list[Any]:
        found = []
        for path in Path(hass.config.path(STORAGE_DIR)).glob(f"{DOMAIN}.*{_SUFFIX}"):
            with suppress(OSError, *DAMAGE):
                found.append(_read(path)["battery"])
        return found

    entries = []
    for battery in await hass.async_add_executor_job(read_all):
        with suppress(*DAMAGE):
            entries.append(_stand_in(battery))
    return entries


async def async_earlier_entries(
    hass: HomeAssistant, entry: ConfigEntry
) -> list[ConfigEntry]:
    """Return the stand-ins for an entry's battery that have another unique id.

    That of an entry which began as a watched battery is not the MAC.
    """
    return [
        each
        for each in await async_known_batteries(hass)
        if have_one_battery(each, entry) and not entry_of(hass, each)
    ]


def entry_of(hass: HomeAssistant, battery: ConfigEntry) -> ConfigEntry | None:
    """Return the entry behind a stand-in. An ignored discovery looks after nothing."""
    unique_id = str(battery.unique_id)
    entry = hass.config_entries.async_entry_for_domain_unique_id(DOMAIN, unique_id)
    return entry if entry and entry.source != SOURCE_IGNORE else None


def have_one_battery(one: ConfigEntry, other: ConfigEntry) -> bool:
    """Return whether two entries are known to be of the same Venus."""
    return bool(mac := one.data.get(CONF_MAC)) and mac == other.data.get(CONF_MAC)


def _stand_in(battery: dict[str, Any]) -> ConfigEntry:
    return ConfigEntry(
        domain=DOMAIN,
        version=1,
        minor_version=1,
        source=SOURCE_USER,
        discovery_keys=MappingProxyType({}),
        subentries_data=None,
        **{key: battery[key] for key in ("unique_id", "title", "data", "options")},
    )


def _read(path: Path) -> Any:
    return json.loads(path.read_bytes())["data"]
