"""Carrying out commands on a battery that can be controlled, one at a time."""

import asyncio
from contextlib import suppress
import logging

from homeassistant.util import dt as dt_util

from ..const import Issue
from ..issues import async_raise_issue, async_set_issue
from ..lib.battery.snapshot import Control, Snapshot
from ..lib.battery.source import Custody
from ..lib.control.arbiter import Caps, Command
from ..lib.reasons import Reason
from ..lib.settings import Settings
from ..lib.venus.custody.manager import CustodyManager
from ..lib.venus.custody.note import Notice
from ..lib.venus.device import Venus
from ..notifications.notifier import Notifier
from ..storage.entry import decode_settings
from ..storage.store import BatteryStore

_LOGGER = logging.getLogger(__name__)


def maxima_of(options: Settings) -> Caps:
    """Return the owner's maximum powers."""
    return Caps(options.max_charge_power, options.max_discharge_power)


class Executor:
    """Joins custody to Home Assistant. It can outlast its config entry."""

    def __init__(self, venus: Venus, store: BatteryStore, notifier: Notifier) -> None:
        self.hass, self.entry = notifier.hass, notifier.entry
        self.venus = venus
        self.store = store
        self._notifier = notifier
        maxima = maxima_of(decode_settings(venus.model, self.entry.options))
        self.custody = CustodyManager(
            venus, store.owed, self._on_notice, maxima, dt_util.utcnow
        )
        # Taken while commanding, so that a stop never cuts a sequence of writes.
        self.lock = asyncio.Lock()

    async def async_apply(self, command: Command, snapshot: Snapshot) -> Reason | None:
        """Carry out a command, or return why that failed."""
        await self._async_report_holder(snapshot.control)
        async with self.lock:
            try:
                return await self.custody.apply(command, snapshot)
            finally:
                self._report_custody()

    async def async_hand_back(self) -> None:
        """Take a step of any hand-back that is owed, if the battery answers."""
        self.custody.let_go()
        async with self.lock:
            with suppress(*self.venus.errors):
                if self.store.owed.unknown:
                    await self._async_report_holder(
                        await self.venus.controls.read_control()
                    )
                await self.custody.hand_back()
            self._report_custody()

    @property
    def owes(self) -> bool:
        """Whether a hand-back is owed or may be, or its notice is still kept."""
        owed = self.store.owed
        kept = owed.debts.notice is not None
        return self.custody.state is not Custody.NONE or owed.unknown or kept

    async def _async_report_holder(self, control: Control) -> None:
        """Without its note, a battery under remote control may be ours or another's."""
        if self.store.owed.unknown or control.free:
            self._set_issue(Issue.HOLDER_UNKNOWN, not control.free)
            self.store.owed.unknown = False
        if control.free:
            await self.store.owed.async_seen_free()

    def _report_custody(self) -> None:
        # After a restart the issue stands until the battery is seen to be free.
        if (state := self.custody.state) is not Custody.HANDING_BACK:
            self._set_issue(Issue.HAND_BACK_FAILED, state is Custody.FAILED)

    def _set_issue(self, issue: Issue, present: bool) -> None:
        async_set_issue(self.hass, self.entry, issue, present)

    def _on_notice(self, notice: Notice) -> None:
        _LOGGER.info("%s: hand-back: %s", self.entry.title, notice)
        if notice is not Notice.WORK_MODE_WRITTEN:
            async_raise_issue(self.hass, self.entry, Issue(notice))
        elif self.hass.config_entries.async_get_entry(self.entry.entry_id):
            self._notifier.async_notify(notice)
        else:
            # A deleted entry leaves no notification, since nothing would withdraw it.
            async_raise_issue(self.hass, self.entry, Issue.WORK_MODE_DIFFERS)
