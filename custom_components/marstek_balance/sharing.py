"""Running a battery's gateway, and joining it to the caretaker."""

import asyncio
from collections.abc import Callable, Container
import logging

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant

from .caretaker import Caretaker
from .const import CONF_UNIT_ID, DEFAULT_UNIT_ID
from .gateway.desk import Desk
from .gateway.server import Server
from .issues import Issue, async_set_issue
from .options import access_of
from .venus.commands import Writable
from .venus.device import Venus
from .venus.snapshot import Snapshot

_LOGGER = logging.getLogger(__name__)

RETRY_PORT_S = 60
# Modbus TCP's two ways of saying that the unit does not matter.
_ANY_UNIT = (0, 255)


class Sharing:
    """One battery, as its gateway sees it. Without the option it does nothing."""

    def __init__(
        self,
        hass: HomeAssistant,
        entry: ConfigEntry,
        venus: Venus,
        caretaker: Caretaker,
        on_request: Callable[[], None],
    ) -> None:
        self._hass = hass
        self._entry = entry
        self._caretaker = caretaker
        self._on_request = on_request
        self._retry: asyncio.Task[None] | None = None
        self.snapshot: Snapshot | None = None
        self.server: Server | None = None
        access = access_of(entry.options)
        self._desk = Desk(venus, self, read_only=access is None or access.read_only)
        caretaker.requests.on_revoked = self._desk.panel.end
        if access:
            units = (entry.data[CONF_UNIT_ID], DEFAULT_UNIT_ID, *_ANY_UNIT)
            self.server = Server(access, self._desk, units)

    async def async_start(self) -> None:
        """Listen, or raise a repair issue and keep trying."""
        if self.server and not await self._async_listen(self.server):
            self._retry = self._entry.async_create_background_task(
                self._hass,
                self._async_retry(self.server),
                f"{self._entry.title} gateway",
            )

    async def async_stop(self) -> None:
        """Hang up on every client."""
        if self._retry:
            self._retry.cancel()
        if self.server:
            await self.server.stop()
        async_set_issue(self._hass, self._entry, Issue.GATEWAY_PORT_BUSY, False)

    def follow(self, snapshot: Snapshot | None) -> None:
        """Take in a poll, or that the battery is away."""
        self.snapshot = snapshot
        self._desk.panel.follow(snapshot.soc if snapshot else None)

    @property
    def reserved(self) -> Container[int]:
        """The settings that we write ourselves."""
        stored = (Writable.CHARGE_TARGET, Writable.CHARGE_CAP, Writable.DISCHARGE_CAP)
        return stored if self._caretaker.settings.enforce_limits else ()

    def request(self, power_w: int | None) -> None:
        """Take the clients' request, or its end."""
        self._caretaker.requests.gateway_w = power_w
        self._on_request()

    def owners_setting(self, address: int) -> int | None:
        """Return a setting as the owner has it, where our hold shows another."""
        return self._caretaker.custodian.owners_setting(address)

    async def write_setting(self, address: int, value: int) -> None:
        """Write a setting in EEPROM, between two of our own commands."""
        async with self._caretaker.commanding:
            await self._caretaker.custodian.write_setting(address, value)

    async def _async_listen(self, server: Server) -> bool:
        try:
            await server.start()
        except OSError as err:
            _LOGGER.debug("%s: the gateway cannot listen: %s", self._entry.title, err)
            listening = False
        else:
            listening = True
        async_set_issue(self._hass, self._entry, Issue.GATEWAY_PORT_BUSY, not listening)
        return listening

    async def _async_retry(self, server: Server) -> None:
        while True:
            await asyncio.sleep(RETRY_PORT_S)
            if await self._async_listen(server):
                return
