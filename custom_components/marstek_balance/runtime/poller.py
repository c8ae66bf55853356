"""Polling one battery, as closely as its state demands."""

import asyncio
from contextlib import nullcontext, suppress
import logging
import math

from ..const import Issue
from ..issues import async_set_issue
from ..lib.battery.source import Custody, SourceError
from ..lib.pace import RETRY_S, Pace, poll_from_mv
from ..lib.venus.reader import WrongBatteryError
from .controller import Controller

_LOGGER = logging.getLogger(__name__)

_POLL_WAIT_S = 6
# After a client's last frame, a lost battery is looked for eagerly for this long.
_AWAITED_FOR_S = 120


class Poller:
    """Feeds the controller, whether or not an entity listens."""

    def __init__(self, controller: Controller) -> None:
        self._controller = controller
        self._hass, self._entry = controller.hass, controller.entry
        self._source = controller.source
        self._task: asyncio.Task[None] | None = None
        self._steering: asyncio.Task[None] | None = None
        self._stopped = False
        self._wake = asyncio.Event()
        self._tried = asyncio.Event()
        self._awaited_until = -math.inf
        self._pace = Pace(self._source.longest_back_off_s)

    async def async_start(self) -> None:
        """Start polling. A silent battery does not delay the set-up."""
        self._task = self._entry.async_create_background_task(
            self._hass,
            self._async_run(),
            f"{self._entry.title} poll",
            eager_start=False,
        )
        await self._async_next_try()

    async def async_expect_battery(self) -> None:
        """Note that a client needs the battery. If it is lost, look for it first."""
        now = self._hass.loop.time()
        eager, self._awaited_until = now < self._awaited_until, now + _AWAITED_FOR_S
        if self._controller.snapshot is None:
            if not eager:
                self.poll_now()
            await self._async_next_try()

    async def _async_next_try(self) -> None:
        self._tried.clear()
        with suppress(TimeoutError):
            await asyncio.wait_for(self._tried.wait(), _POLL_WAIT_S)

    async def async_stop(self) -> None:
        """Stop polling, but not in the middle of a command."""
        self._stopped, executor = True, self._controller.executor
        if task := self._task:
            try:
                async with executor.lock if executor else nullcontext():
                    pass
            finally:
                task.cancel()
            await asyncio.wait([task])
        self._controller.stop()

    def poll_now(self) -> None:
        """Poll without waiting for the next turn."""
        self._pace.hurry()
        self._wake.set()

    def follow_request(self) -> None:
        """Act on a new outside request at once, and then poll if nothing else will."""
        if not self._stopped and (self._steering is None or self._steering.done()):
            name = f"{self._entry.title} request"
            self._steering = self._entry.async_create_background_task(
                self._hass, self._async_steer(), name, eager_start=False
            )

    async def _async_steer(self) -> None:
        requests, followed = self._controller.requests, None
        # The next poll meets the same failure, and deals with it.
        with suppress(*self._source.errors):
            while not self._stopped and requests.current not in (None, followed):
                followed = requests.current
                await self._controller.async_steer()
        if not self._pace.close or requests.current is None:
            self.poll_now()

    async def _async_run(self) -> None:
        async with self._source.in_use():
            while True:
                self._wake.clear()
                started = self._hass.loop.time()
                try:
                    await self._async_poll(started)
                except Exception as err:
                    # Whatever went wrong, the loop lives on to hand the battery back.
                    wait_s = await self._async_on_failure(err, started)
                    next_at = self._hass.loop.time() + wait_s
                else:
                    next_at = started + self._pace.interval_s
                self._tried.set()
                with suppress(TimeoutError):
                    async with asyncio.timeout_at(next_at):
                        await self._wake.wait()

    async def _async_poll(self, now: float) -> None:
        pace, controller = self._pace, self._controller
        if not pace.poll_due(now) and not await self._async_entering_knee():
            return
        snapshot = await self._source.poll(close=pace.close)
        if not pace.close and controller.needs_close_watch(snapshot):
            snapshot = await self._source.poll(close=True)
        if controller.snapshot is None:
            async_set_issue(self._hass, self._entry, Issue.WRONG_BATTERY, False)
        await controller.async_step(snapshot)
        if pace.lost:
            _LOGGER.info("%s is reachable again", self._entry.title)
        pace.succeeded(
            now,
            close=controller.needs_close_watch(snapshot),
            may_wait_s=controller.state.may_wait_s(snapshot),
            near_full=controller.state.regulator.near_full,
        )

    async def _async_entering_knee(self) -> bool:
        near_full = self._controller.state.regulator.near_full
        from_mv = poll_from_mv(self._controller.snapshot, near_full=near_full)
        return from_mv is not None and await self._source.peek() >= from_mv

    async def _async_on_failure(self, err: Exception, started: float) -> float:
        """Ride out a short failure, or give up control. Return how long to wait."""
        name, pace = self._entry.title, self._pace
        _LOGGER.debug("Polling %s failed: %s", name, err)
        if isinstance(err, WrongBatteryError):
            async_set_issue(self._hass, self._entry, Issue.WRONG_BATTERY, True)
        expected = isinstance(err, self._source.errors)
        trouble = err if isinstance(err, SourceError) else None
        if pace.failed(started, self._hass.loop.time()) and expected:
            self._controller.miss_poll(trouble)
            return RETRY_S
        if not pace.lost:
            pace.lost = True
            _LOGGER.warning("%s is unreachable: %s", name, err, exc_info=not expected)
        await self._controller.async_lose_link(trouble)
        asked = self._controller.requests.current is not None
        return pace.back_off_s(
            owing=self._controller.custody is not Custody.NONE,
            awaited=asked or self._hass.loop.time() < self._awaited_until,
        )
