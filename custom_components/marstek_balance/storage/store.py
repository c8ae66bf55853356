"""What one battery keeps across restarts, in four files.

They are named for its unique id: the MAC, or a random id if it began as a watched
battery. While the disk is stalled, no new power is sent and work pauses.
"""

from dataclasses import replace

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant
from homeassistant.util.hass_dict import HassKey

from ..const import CONF_TAPER, DOMAIN
from ..lib.health.record import History
from ..lib.venus.custody.note import CapNote
from ..lib.venus.gateway.controls import Controls
from .debts import DebtStore
from .files import Disk, File
from .formats import CONTROLS, HISTORY, MEMORY
from .records import Memory

_STORES: HassKey[dict[str | None, BatteryStore]] = HassKey(f"{DOMAIN}_stores")


class BatteryStore:
    """The debts, the memory, the readings and the gateway's registers.

    None shares the fate of another.
    """

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry) -> None:
        self.disk = Disk(hass, entry)
        self.owed = DebtStore(self.disk)
        self.memory = Memory(note=None)
        self.history = History(readings=[])
        self.controls = Controls()
        self._controls_file = File(self.disk, ".gateway")
        self._memory_file = File(self.disk, "")
        self._history_file = File(self.disk, ".readings")
        self._loaded = False
        self._saved_history = History(readings=[])

    @classmethod
    def of(cls, hass: HomeAssistant, entry: ConfigEntry) -> BatteryStore:
        """Return a new store, or the one from before a reload if that is still saving.

        Its files are behind, and its late write would overwrite a new store's.
        """
        stores = hass.data.setdefault(_STORES, {})
        store = stores.get(entry.unique_id)
        if store is None or not store.disk.saves:
            store = stores[entry.unique_id] = cls(hass, entry)
        store.disk.entry = entry
        return store

    async def async_load(self) -> None:
        """Read the files. The debts are there even if the others then fail."""
        await self.owed.async_load()
        await self.owed.async_inherit()
        if self._loaded:
            return
        self.memory = await self._memory_file.async_decode(MEMORY.decode) or Memory(
            note=None, taper=self.disk.entry.options.get(CONF_TAPER, True)
        )
        if self.owed.on_disk:
            self.memory.note = self.memory.owed_target = None
            self.memory.cap_note = CapNote()
        controls = await self._controls_file.async_decode(CONTROLS.decode)
        self.controls = controls or Controls()
        history = await self._history_file.async_decode(HISTORY.decode)
        self.history, self._loaded = history or self.history, True
        self._saved_history = self._copy_of_history()

    async def async_save(self) -> bool:
        """Write now, and return whether the memory reached the disk in time."""
        return await self.disk.async_save(self._async_save())

    async def _async_save(self) -> bool:
        written = await self._memory_file.async_write(MEMORY.encode(self.memory))
        # A reading that arrives during the write makes them differ again.
        history = self._copy_of_history()
        if history != self._saved_history and await self._history_file.async_write(
            HISTORY.encode(history)
        ):
            self._saved_history = history
        return written

    def _copy_of_history(self) -> History:
        return replace(self.history, readings=list(self.history.readings))

    def save_controls(self, controls: Controls) -> None:
        """Write the gateway's registers, without holding up its client."""
        self.controls = controls
        self.disk.start_save(self._controls_file.async_write(CONTROLS.encode(controls)))

    async def async_remove(self) -> None:
        """Delete all but the debts."""
        await self.disk.async_finish()
        await self._memory_file.async_remove()
        await self._history_file.async_remove()
        await self._controls_file.async_remove()
        self.controls = Controls()
        self.memory, self.history = Memory(note=None), History(readings=[])
        self._saved_history = self._copy_of_history()
