"""Polling one battery, as closely as its state demands."""

import asyncio
from contextlib import suppress
import logging
import math
from typing import override

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.update_coordinator import DataUpdateCoordinator
from modbus_connection import ModbusError

from .care.reasons import Reason
from .care.recipe import APPROACH_MV
from .caretaker import Caretaker
from .custody.note import Hold
from .devices import async_show_firmware
from .examiner import Examiner
from .issues import Issue, async_set_issue
from .links import async_get_venus
from .pace import RETRY_S, Pace
from .sharing import Sharing
from .store import BatteryStore
from .venus.device import WrongBatteryError
from .venus.snapshot import Snapshot

_LOGGER = logging.getLogger(__name__)

_RISEN_MV = 4
_FIRST_POLL_WAIT_S = 6
# A run polls closely for days, which would fill the recorder.
SHOW_EVERY_S = 12

type MarstekConfigEntry = ConfigEntry[MarstekCoordinator]


class MarstekCoordinator(DataUpdateCoordinator[Snapshot | None]):
    """Polls a battery and feeds its caretaker. The data is None while it is away.

    It runs its own loop, because the base class polls only while an entity listens,
    and a held battery must be watched regardless.
    """

    config_entry: MarstekConfigEntry

    def __init__(
        self, hass: HomeAssistant, entry: MarstekConfigEntry, store: BatteryStore
    ) -> None:
        super().__init__(hass, _LOGGER, config_entry=entry, name=entry.title)
        self.venus = async_get_venus(hass, entry.data)
        self.caretaker = Caretaker(hass, entry, self.venus, store)
        self.examiner = Examiner(
            hass, entry, self.venus.model, store, self.caretaker.monitor
        )
        self.sharing = Sharing(
            hass, entry, self.venus, self.caretaker, self.async_follow_request
        )
        self._task: asyncio.Task[None] | None = None
        self._steering: asyncio.Task[None] | None = None
        self._stopped = False
        self._wake = asyncio.Event()
        self._tried = asyncio.Event()
        self._pace = Pace()
        self._shown_at = -math.inf
        self._shown: object = None

    async def async_start(self) -> None:
        """Start polling. A silent battery does not hold up the set-up."""
        self._task = self.config_entry.async_create_background_task(
            self.hass, self._async_run(), f"{self.name} poll"
        )
        with suppress(TimeoutError):
            await asyncio.wait_for(self._tried.wait(), _FIRST_POLL_WAIT_S)
        await self.sharing.async_start()

    async def async_stop(self) -> None:
        """Stop polling, but not in the middle of a command."""
        self._stopped = True
        await self.sharing.async_stop()
        if task := self._task:
            try:
                await self.caretaker.commanding.acquire()
                self.caretaker.commanding.release()
            finally:
                task.cancel()
            await asyncio.wait([task])

    @callback
    def async_poll_now(self) -> None:
        """Act on a change of the owner's without waiting for the next poll."""
        self._pace.hurry()
        self._wake.set()
        self.async_update_listeners()

    @callback
    def async_follow_request(self) -> None:
        """Act on a new outside request at once, and then poll if nothing else will."""
        if not self._stopped and (self._steering is None or self._steering.done()):
            self._steering = self.config_entry.async_create_background_task(
                self.hass,
                self._async_steer(),
                f"{self.name} request",
                eager_start=False,
            )

    async def _async_steer(self) -> None:
        requests, followed = self.caretaker.requests, None
        # The next poll meets the same failure, and deals with it.
        with suppress(ModbusError):
            while not self._stopped and requests.current not in (None, followed):
                followed = requests.current
                await self.caretaker.async_steer()
        if not self._pace.close or requests.current is None:
            self.async_poll_now()

    @override
    async def async_request_refresh(self) -> None:
        self.async_poll_now()

    async def _async_run(self) -> None:
        async with self.venus.link.in_use():
            while True:
                self._wake.clear()
                started = self.hass.loop.time()
                try:
                    await self._async_poll(started)
                except Exception as err:
                    # Whatever went wrong, the loop lives on to hand the battery back.
                    wait_s = await self._async_on_failure(err, started)
                    next_at = self.hass.loop.time() + wait_s
                else:
                    next_at = started + self._pace.interval_s
                self._tried.set()
                with suppress(TimeoutError):
                    async with asyncio.timeout_at(next_at):
                        await self._wake.wait()

    async def _async_poll(self, now: float) -> None:
        pace = self._pace
        if not pace.poll_due(now) and not await self._async_entering_knee():
            return
        snapshot = await self.venus.poll(close=pace.close)
        if not pace.close and self.caretaker.needs_close_watch(snapshot):
            snapshot = await self.venus.poll(close=True)
        await self.caretaker.async_step(snapshot)
        self.sharing.follow(snapshot)
        await self.examiner.async_examine(snapshot)
        if pace.lost:
            _LOGGER.info("%s is reachable again", self.name)
        pace.succeeded(now, close=self.caretaker.needs_close_watch(snapshot))
        if self.data is None:
            async_set_issue(self.hass, self.config_entry, Issue.WRONG_BATTERY, False)
        self._show(snapshot, now)

    def _show(self, snapshot: Snapshot, now: float) -> None:
        """Update the entities at once for news, and now and then for mere values."""
        gist = (self.caretaker.gist, snapshot.control.free, snapshot.alarms)
        if self.data and gist == self._shown and now - self._shown_at < SHOW_EVERY_S:
            self.data = snapshot
            return
        self._shown, self._shown_at = gist, now
        self.async_set_updated_data(snapshot)
        async_show_firmware(self.hass, self.config_entry, snapshot)

    async def _async_entering_knee(self) -> bool:
        pack = self.data.trusted if self.data else None
        highest = await self.venus.peek()
        return pack is not None and highest >= max(APPROACH_MV, pack.max_mv + _RISEN_MV)

    async def _async_on_failure(self, err: Exception, started: float) -> float:
        """Ride out a short failure, or give up the hold. Return how long to wait."""
        _LOGGER.debug("Polling %s failed: %s", self.name, err)
        if isinstance(err, WrongBatteryError):
            async_set_issue(self.hass, self.config_entry, Issue.WRONG_BATTERY, True)
        expected = isinstance(err, ModbusError)
        if self._pace.failed(started, self.hass.loop.time()) and expected:
            return RETRY_S
        if not self._pace.lost:
            self._pace.lost = True
            _LOGGER.warning(
                "%s is unreachable: %s", self.name, err, exc_info=not expected
            )
        self.sharing.follow(None)
        await self.caretaker.async_give_up(Reason.LINK_LOST)
        self.async_set_updated_data(None)
        owing = self.caretaker.custodian.hold is not Hold.NONE
        return self._pace.back_off_s(owing=owing)
