"""Running a battery's gateway, and joining it to the controller."""

import asyncio
from contextlib import suppress
from dataclasses import replace
import logging

from homeassistant.core import CALLBACK_TYPE, callback
from homeassistant.helpers.start import async_at_started
from homeassistant.util import dt as dt_util

from ..const import CONF_UNIT_ID, DEFAULT_UNIT_ID, Issue
from ..issues import async_set_issue
from ..lib.battery.snapshot import Snapshot
from ..lib.venus.commands import WorkMode
from ..lib.venus.gateway.controls import ControlRegisters, Controls
from ..lib.venus.gateway.handler import RequestHandler
from ..lib.venus.gateway.server import (
    Access,
    Server,
    parse_clients,
    parse_listen_address,
)
from .controller import Controller
from .executor import Executor
from .poller import Poller

_LOGGER = logging.getLogger(__name__)

RETRY_PORT_S = 60
# Modbus TCP's two ways of saying that the unit does not matter.
_ANY_UNIT = (0, 255)


class Gateway:
    """A battery's Modbus server, and the battery as that server's clients see it."""

    def __init__(
        self, controller: Controller, executor: Executor, poller: Poller
    ) -> None:
        self._hass, self._entry = controller.hass, controller.entry
        self._controller = controller
        self._executor = executor
        self._poller = poller
        self._retry: asyncio.Task[None] | None = None
        self._stop_waiting: CALLBACK_TYPE | None = None
        options = controller.settings
        self.registers = ControlRegisters(
            self, controller.store.controls, dt_util.utcnow
        )
        self._read_only = options.gateway_read_only
        handler = RequestHandler(
            executor.venus, self, self.registers, controller.blocks, self._read_only
        )
        controller.requests.on_revoked = self.registers.end
        access = Access(
            port=options.gateway_port or 0,
            host=str(parse_listen_address(options.gateway_host)),
            clients=parse_clients(options.gateway_clients or ""),
        )
        units = (self._entry.data[CONF_UNIT_ID], DEFAULT_UNIT_ID, *_ANY_UNIT)
        self.server = Server(access, handler, units)

    async def async_start(self) -> None:
        """Listen, or raise a repair issue and keep trying."""
        if self._read_only or await self._async_owner_changed_mode():
            self.registers.end()
        self.registers.resume()
        if not await self._async_listen():
            self._retry = self._entry.async_create_background_task(
                self._hass, self._async_retry(), f"{self._entry.title} gateway"
            )

    async def async_stop(self) -> None:
        """Hang up on every client. Their request waits for the next start."""
        if self._retry:
            self._retry.cancel()
        if self._stop_waiting:
            self._stop_waiting()
        await self.server.stop()
        self.registers.suspend()
        async_set_issue(self._hass, self._entry, Issue.GATEWAY_PORT_BUSY, False)

    async def reach(self) -> Snapshot | None:
        """Return the last poll, or None if the battery is away."""
        await self._poller.async_expect_battery()
        return self._controller.snapshot

    def request(self, power_w: int | None) -> None:
        """Take the clients' request, or its end."""
        if power_w is not None and self._controller.requests.gateway_w is None:
            self._controller.notifier.async_dismiss("client_gone")
        self._controller.requests.gateway_w = power_w
        self._poller.follow_request()

    def save(self, controls: Controls) -> None:
        """Keep the registers for the next start."""
        store = self._controller.store
        store.save_controls(replace(controls, blocks=store.controls.blocks))

    def report_lapse(self, holder: str) -> None:
        """Tell the owner that a request has ended because its client has gone."""
        self._controller.notifier.async_notify("client_gone", address=holder)

    def owners_setting(self, address: int) -> int | None:
        """Return a setting as the owner has it, where our custody changes it."""
        return self._executor.custody.owners_setting(address)

    async def write_setting(self, address: int, value: int) -> None:
        """Write a setting in EEPROM, between two of our own commands."""
        async with self._executor.lock:
            await self._executor.custody.write_setting(address, value)
        self._poller.poll_now()

    async def _async_owner_changed_mode(self) -> bool:
        """Return whether a mode was chosen while we were away, which ends a request."""
        was_manual = self.registers.controls.in_manual_mode
        venus = self._executor.venus
        # A battery that has not answered yet would only hold up the set-up.
        if was_manual is None or not venus.registers.values:
            return False
        with suppress(*venus.errors):
            async with self._executor.lock:
                sight = await venus.controls.look(anew=False)
            manual = sight.mode is WorkMode.MANUAL
            return sight.control.free and manual != was_manual
        return False

    async def _async_listen(self) -> bool:
        listening = True
        try:
            await self.server.start()
        except OSError as err:
            _LOGGER.debug("%s: the gateway cannot listen: %s", self._entry.title, err)
            listening = False
        async_set_issue(self._hass, self._entry, Issue.GATEWAY_PORT_BUSY, not listening)
        if listening:
            # A client may be another integration, which is still being set up.
            expect = callback(lambda _: self.registers.expect_holder())
            self._stop_waiting = async_at_started(self._hass, expect)
        return listening

    async def _async_retry(self) -> None:
        while True:
            await asyncio.sleep(RETRY_PORT_S)
            if await self._async_listen():
                return
