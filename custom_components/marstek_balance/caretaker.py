"""Between care and the world: gathers what it needs, and carries out what it says."""

import asyncio
from contextlib import suppress
import logging

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant
from homeassistant.util import dt as dt_util
from modbus_connection import ModbusError

from .care.events import Event, FullConfirmed, ReadingMissed, ReadingTaken, TaperEnded
from .care.moment import Moment, Settings
from .care.reasons import Reason
from .care.step import State, step
from .const import CONF_GRID_POWER_ENTITY
from .custody.custodian import Custodian, Hold
from .custody.hand_back import Remark
from .grid import grid_import_w
from .issues import Issue, async_set_issue
from .monitor import Monitor
from .notifications import Notifier
from .records import Explanation
from .store import BatteryStore
from .venus.device import Venus
from .venus.snapshot import Snapshot

_LOGGER = logging.getLogger(__name__)

_YIELDED = (Reason.MODE_CHANGED, Reason.CONTROL_LOST, Reason.OTHER_CONTROLLER)


class Caretaker:
    """Looks after one battery."""

    def __init__(
        self, hass: HomeAssistant, entry: ConfigEntry, venus: Venus, store: BatteryStore
    ) -> None:
        self._hass = hass
        self._entry = entry
        self._notifier = Notifier(hass, entry)
        self._interruption: Reason | None = None
        self.store = store
        self.state = State(visits=dict(store.memory.visits))
        self.monitor = Monitor(entry, store, self._notifier)
        self.custodian = Custodian(venus, store, self._on_remark)
        # Held while commanding, so that a stop never cuts a sequence of writes.
        self.commanding = asyncio.Lock()

    def needs_close_watch(self, snapshot: Snapshot) -> bool:
        """Return whether polls must come every few seconds."""
        watching = self.custodian.hold not in (Hold.NONE, Hold.FAILED)
        return watching or self.state.needs_close_watch(snapshot)

    async def async_step(self, snapshot: Snapshot) -> None:
        """Decide on a snapshot, and act."""
        moment = Moment(
            snapshot=snapshot,
            time=dt_util.utcnow(),
            settings=Settings(taper=self.store.memory.taper),
            grid_w=grid_import_w(
                self._hass, self._entry.options.get(CONF_GRID_POWER_ENTITY)
            ),
            may_take=self.custodian.may_take(snapshot.control),
            interruption=self._interruption,
        )
        self._interruption = None
        self._report_holder(snapshot)
        decision = step(self.state, moment)
        self.state = decision.state
        async with self.commanding:
            changed = self._remember(snapshot, decision.events)
            try:
                self._interruption = await self.custodian.apply(
                    decision.power_w, snapshot.control
                )
            finally:
                self._report_hold()
                # The command goes first: the disk may be slow.
                if changed:
                    await self.store.async_save()

    def interrupt(self, reason: Reason) -> None:
        """End any hold, because there is no data to go by."""
        self._interruption = reason
        self.custodian.let_go()

    def part(self) -> None:
        """End any hold, because nothing will be watched from here on."""
        if self.state.resting:
            missed = Explanation(dt_util.utcnow(), Reason.REST_BROKEN_BY_GAP)
            self.store.memory.missed_reading = missed
        self.custodian.let_go()

    async def async_hand_back(self) -> None:
        """Take a step of any hand-back that is owed, if the battery answers."""
        with suppress(ModbusError):
            await self.custodian.hand_back()
        self._report_hold()

    def _report_holder(self, snapshot: Snapshot) -> None:
        """Without its note, a held battery may be ours or another controller's."""
        if self.store.note_lost or snapshot.control.free:
            held = not snapshot.control.free
            async_set_issue(self._hass, self._entry, Issue.HOLDER_UNKNOWN, held)
            self.store.note_lost = False

    def _report_hold(self) -> None:
        # After a restart the issue stands until the battery is seen to be free.
        if (hold := self.custodian.hold) is not Hold.HANDING_BACK:
            failed = hold is Hold.FAILED
            async_set_issue(self._hass, self._entry, Issue.HAND_BACK_FAILED, failed)

    def _remember(self, snapshot: Snapshot, events: list[Event]) -> bool:
        """Bring the memory up to date, and return whether it is worth a write."""
        memory = self.store.memory
        changed = bool(events) or memory.visits.keys() != self.state.visits.keys()
        memory.visits = dict(self.state.visits)
        packs = tuple(pack.number for pack in snapshot.packs)
        if packs and packs != memory.packs:
            memory.packs, changed = packs, True
            self.monitor.refresh()
        for event in events:
            _LOGGER.debug("%s: %s", self._entry.title, event)
            self._handle(event)
        return changed

    def _handle(self, event: Event) -> None:
        memory, now = self.store.memory, dt_util.utcnow()
        match event:
            case ReadingTaken(reading):
                self.monitor.record(reading)
            case ReadingMissed(_, reason):
                memory.missed_reading = Explanation(now, reason)
            case FullConfirmed(pack):
                memory.confirmed_full[pack] = now
            case TaperEnded(_, reason):
                memory.taper_ended = Explanation(now, reason)
                if reason in _YIELDED:
                    why = self._notifier.reason(reason)
                    self._notifier.async_notify("yielded", reason=why)

    def _on_remark(self, remark: Remark) -> None:
        _LOGGER.warning("%s: hand-back: %s", self._entry.title, remark)
        if remark is Remark.HOLDER_UNKNOWN:
            async_set_issue(self._hass, self._entry, Issue.HOLDER_UNKNOWN, True)
        else:
            self._notifier.async_notify(remark, replaces="work_mode")
