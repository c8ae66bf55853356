"""Running a battery's gateway, and joining it to the controller."""

import asyncio
from collections.abc import Callable, Container
import logging

from ..battery.snapshot import Snapshot
from ..const import CONF_UNIT_ID, DEFAULT_UNIT_ID, Issue
from ..gateway.access import Access, parse_clients, parse_listen_address
from ..gateway.handler import RequestHandler
from ..gateway.server import Server
from ..reporting.issues import async_set_issue
from ..venus.commands import Writable
from .controller import Controller
from .executor import Executor

_LOGGER = logging.getLogger(__name__)

RETRY_PORT_S = 60
# Modbus TCP's two ways of saying that the unit does not matter.
_ANY_UNIT = (0, 255)


class Gateway:
    """A battery's Modbus server, and the battery as that server's clients see it."""

    def __init__(
        self, controller: Controller, executor: Executor, on_request: Callable[[], None]
    ) -> None:
        self._hass, self._entry = controller.hass, controller.entry
        self._controller = controller
        self._executor = executor
        self._on_request = on_request
        self._retry: asyncio.Task[None] | None = None
        options = controller.settings
        handler = RequestHandler(executor.venus, self, options.gateway_read_only)
        self.controls = handler.controls
        controller.requests.on_revoked = self.controls.end
        access = Access(
            port=options.gateway_port or 0,
            host=str(parse_listen_address(options.gateway_host)),
            clients=parse_clients(options.gateway_clients or ""),
        )
        units = (self._entry.data[CONF_UNIT_ID], DEFAULT_UNIT_ID, *_ANY_UNIT)
        self.server = Server(access, handler, units)

    async def async_start(self) -> None:
        """Listen, or raise a repair issue and keep trying."""
        if not await self._async_listen():
            self._retry = self._entry.async_create_background_task(
                self._hass, self._async_retry(), f"{self._entry.title} gateway"
            )

    async def async_stop(self) -> None:
        """Hang up on every client."""
        if self._retry:
            self._retry.cancel()
        await self.server.stop()
        async_set_issue(self._hass, self._entry, Issue.GATEWAY_PORT_BUSY, False)

    @property
    def snapshot(self) -> Snapshot | None:
        """The last poll, or None while the battery is unreachable."""
        return self._controller.snapshot

    @property
    def reserved(self) -> Container[int]:
        """The settings that we write ourselves."""
        stored = (Writable.CHARGE_TARGET, Writable.CHARGE_CAP, Writable.DISCHARGE_CAP)
        return stored if self._controller.settings.enforce_limits else ()

    def request(self, power_w: int | None) -> None:
        """Take the clients' request, or its end."""
        self._controller.requests.gateway_w = power_w
        self._on_request()

    def owners_setting(self, address: int) -> int | None:
        """Return a setting as the owner has it, where our custody changes it."""
        return self._executor.custody.owners_setting(address)

    async def write_setting(self, address: int, value: int) -> None:
        """Write a setting in EEPROM, between two of our own commands."""
        async with self._executor.lock:
            await self._executor.custody.write_setting(address, value)

    async def _async_listen(self) -> bool:
        listening = True
        try:
            await self.server.start()
        except OSError as err:
            _LOGGER.debug("%s: the gateway cannot listen: %s", self._entry.title, err)
            listening = False
        async_set_issue(self._hass, self._entry, Issue.GATEWAY_PORT_BUSY, not listening)
        return listening

    async def _async_retry(self) -> None:
        while True:
            await asyncio.sleep(RETRY_PORT_S)
            if await self._async_listen():
                return
