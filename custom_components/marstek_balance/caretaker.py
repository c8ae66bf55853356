"""Between care and the world: gathers what it needs, and carries out what it says."""

import asyncio
from contextlib import suppress
from dataclasses import replace
import logging

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant
from homeassistant.util import dt as dt_util
from modbus_connection import ModbusError

from .care.arbiter import Caps, arbitrate, limit
from .care.balance.run import pause
from .care.changes import Change, end_full_charge, end_run
from .care.derating import Way
from .care.limits import Limit
from .care.moment import Moment, Past
from .care.reasons import FATAL, Reason
from .care.recipe import TAPER_MV
from .care.settings import Settings
from .care.state import State
from .care.step import step
from .chronicle import Chronicle
from .const import CONF_GRID_POWER_ENTITY
from .custody.custodian import Custodian
from .custody.hand_back import Remark
from .custody.note import Hold
from .grid import grid_import_w
from .issues import Issue, async_raise_issue, async_set_issue
from .monitor import Monitor
from .notifications import Notifier
from .options import settings_of
from .outside import Requests
from .records import Explanation
from .store import BatteryStore
from .trace import Trace
from .venus.device import Venus
from .venus.snapshot import Snapshot

_LOGGER = logging.getLogger(__name__)

# At most this much of a run's tally is lost in a crash.
SAVE_RUN_EVERY_S = 900
# How old a poll may be for a request to be followed without a new one.
STEER_CHARGE_WITHIN_S = 3
STEER_WITHIN_S = 35


class Caretaker:
    """Looks after one battery."""

    def __init__(
        self, hass: HomeAssistant, entry: ConfigEntry, venus: Venus, store: BatteryStore
    ) -> None:
        self._hass = hass
        self._entry = entry
        self._options = settings_of(entry)
        self._interruption: Reason | None = None
        self._moment: Moment | None = None
        self._saved_at = hass.loop.time()
        self.notifier = Notifier(hass, entry)
        self.store = store
        self.state = State.resume(store.memory.agenda, store.memory.visits)
        self.monitor = Monitor(hass, entry, store, self.notifier)
        self._chronicle = Chronicle(entry, store.memory, self.monitor, self.notifier)
        maxima = Caps(self._options.max_charge_power, self._options.max_discharge_power)
        self.custodian = Custodian(
            venus, store, self._on_remark, maxima, dt_util.utcnow
        )
        self.trace = Trace(venus.registers)
        self.requests = Requests(hass.loop.time)
        # Held while commanding, so that a stop never cuts a sequence of writes.
        self.commanding = asyncio.Lock()

    @property
    def settings(self) -> Settings:
        """The options and the switches."""
        memory = self.store.memory
        return replace(self._options, taper=memory.taper, strategy=memory.strategy)

    @property
    def past(self) -> Past:
        """What is on record."""
        confirmed_full = self.store.memory.confirmed_full
        return Past(self._entry.created_at, confirmed_full, self.monitor.latest)

    @property
    def gist(self) -> object:
        """Something that changes whenever there is news for the owner."""
        state, work, charge = self.state, self.state.work, self.state.full_charge
        return (
            self._chronicle.count,
            self.custodian.hold,
            self.custodian.power_w,
            [self.limit(way) for way in Way],
            state.seen.doubt,
            state.seen.resting,
            state.taper and state.taper.resting,
            work and (work.stage.phase, work.stage.pack, work.waiting_for),
            charge and (charge.order.from_grid, charge.waiting_for),
        )

    def needs_close_watch(self, snapshot: Snapshot) -> bool:
        """Return whether polls must come every few seconds."""
        watching = self.custodian.hold not in (Hold.NONE, Hold.FAILED)
        asked = self.requests.current is not None
        return watching or asked or self.state.needs_close_watch(snapshot)

    def limit(self, way: Way) -> Limit | None:
        """Return a limit as at the last poll."""
        return limit(self.state, self._moment, way) if self._moment else None

    async def async_step(self, snapshot: Snapshot) -> None:
        """Decide on a snapshot, and act."""
        moment = self._moment = Moment(
            snapshot=snapshot,
            time=dt_util.utcnow(),
            zone=dt_util.get_default_time_zone(),
            settings=self.settings,
            past=self.past,
            grid_w=grid_import_w(
                self._hass, self._entry.options.get(CONF_GRID_POWER_ENTITY)
            ),
            request=self.requests.current,
            obstacle=self.custodian.obstacle(snapshot.control),
            interruption=self._interruption,
        )
        self._interruption = None
        self._report_holder(snapshot)
        decision = step(self.state, moment)
        self.trace.add(moment, decision)
        changed = self.monitor.note_packs(snapshot)
        changed |= self.take_in((decision.state, decision.events))
        async with self.commanding:
            try:
                self._heed(await self.custodian.apply(decision.command, snapshot))
            finally:
                self._report_hold()
                # The command goes first: the disk may be slow.
                if changed:
                    self._saved_at = snapshot.at
                    await self.store.async_save()

    async def async_steer(self) -> None:
        """Follow a new request at once, where the last poll is enough to go by."""
        async with self.commanding:
            request = self.requests.current
            if self._moment is None or self._interruption or request is None:
                return
            moment = replace(self._moment, request=request)
            power_w = arbitrate(self.state, moment).power_w
            age_s = self._hass.loop.time() - moment.now
            limit_s = STEER_CHARGE_WITHIN_S if request.power_w > 0 else STEER_WITHIN_S
            # In the knee a charge waits for the poll, which may start the taper.
            pack = moment.snapshot.trusted
            in_knee = pack is None or pack.max_mv >= TAPER_MV
            if power_w is None or age_s > limit_s or (power_w > 0 and in_knee):
                return
            if self.custodian.obstacle(moment.snapshot.control) is None:
                self._heed(await self.custodian.steer(power_w))

    def _heed(self, interruption: Reason | None) -> None:
        """Note why a command failed. A request yields to what a run yields to."""
        if interruption is Reason.STORAGE_FAILED and self.store.stalled:
            # Unlike a full disk, this passes.
            interruption = Reason.DISK_STALLED
        self._interruption = interruption or self._interruption
        if interruption and interruption in FATAL:
            self._revoke_request(interruption)

    def _revoke_request(self, reason: Reason) -> None:
        if self.requests.current:
            self.requests.revoke()
            self.notifier.async_notify("yielded", reason=self.notifier.reason(reason))

    def take_in(self, change: Change) -> bool:
        """Go on from a new state, and return whether the memory is worth a write."""
        memory, (state, events) = self.store.memory, change
        before, agenda = memory.agenda, state.agenda
        # A run's tally and allowance change at every poll.
        due = self._hass.loop.time() - self._saved_at >= SAVE_RUN_EVERY_S
        changed = (
            bool(events)
            or memory.visits.keys() != state.seen.visits.keys()
            or (before.order, before.calendar) != (agenda.order, agenda.calendar)
            or (due and before != agenda)
        )
        self.state, memory.agenda, memory.visits = state, agenda, {**state.seen.visits}
        self._chronicle.add(events)
        return changed

    async def async_give_up(self, reason: Reason) -> None:
        """End any hold, because there is no data to go by."""
        self._interruption, self._moment = reason, None
        if self.state.work:
            self.state = replace(self.state, work=pause(self.state.work, reason))
        self.custodian.let_go()
        async with self.commanding:
            await self.async_hand_back()

    def part(self) -> None:
        """End any hold, because nothing will be watched from here on."""
        if self.state.seen.resting:
            missed = Explanation(dt_util.utcnow(), Reason.REST_BROKEN_BY_GAP)
            self.store.memory.missed_reading = missed
        self._moment = None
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

    def _on_remark(self, remark: Remark) -> None:
        _LOGGER.info("%s: hand-back: %s", self._entry.title, remark)
        hass, entry = self._hass, self._entry
        match remark:
            case Remark.MODE_CHANGED:
                reason, now = Reason.MODE_CHANGED, dt_util.now()
                self._revoke_request(reason)
                self.take_in(end_run(self.state, reason, dt_util.as_utc(now)))
                self.take_in(end_full_charge(self.state, reason, now.date()))
            case Remark.HOLDER_UNKNOWN:
                async_raise_issue(hass, entry, Issue.HOLDER_UNKNOWN)
            case Remark.WORK_MODE_DIFFERS:
                async_raise_issue(hass, entry, Issue.WORK_MODE_DIFFERS)
            case Remark.WORK_MODE_WRITTEN:
                self.notifier.async_notify(remark)
