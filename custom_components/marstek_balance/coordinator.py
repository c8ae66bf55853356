"""The runtime object of a config entry: a view of its battery, and the commands."""

import logging
import math
from typing import override

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.update_coordinator import DataUpdateCoordinator

from .display.devices import async_show_firmware
from .display.status import news_in
from .lib.battery.snapshot import Snapshot
from .lib.settings import differ
from .lib.venus.device import Venus
from .notifications.notifier import Notifier
from .runtime.backfill import async_read_past, has_past_to_read
from .runtime.commands import Commands
from .runtime.controller import Controller
from .runtime.executor import Executor
from .runtime.gateway import Gateway
from .runtime.poller import Poller
from .runtime.shutdown import async_hand_back_after
from .runtime.sources import async_get_source
from .storage.store import BatteryStore

_LOGGER = logging.getLogger(__name__)

# A run polls closely for days, which would fill the recorder.
SHOW_EVERY_S = 21
# The values of a battery that we do not poll are in the recorder already.
REPEAT_EVERY_S = 59

type MarstekConfigEntry = ConfigEntry[MarstekCoordinator]


class MarstekCoordinator(DataUpdateCoordinator[Snapshot | None]):
    """Puts a battery's parts together. Entities use `view` and `commands` only."""

    config_entry: MarstekConfigEntry

    def __init__(
        self, hass: HomeAssistant, entry: MarstekConfigEntry, store: BatteryStore
    ) -> None:
        super().__init__(hass, _LOGGER, config_entry=entry, name=entry.title)
        source = async_get_source(hass, entry, store.memory)
        notifier = Notifier(hass, entry)
        executor = None
        if isinstance(source, Venus) and source.model.controllable:
            executor = Executor(source, store, notifier)
        controller = Controller(source, store, notifier, executor, self._on_poll)
        self._controller, self._poller = controller, Poller(controller)
        self._shown: tuple[object, float] = (None, -math.inf)
        # With each piece of news, every sensor shows its exact value.
        self.news_count = 0
        self.gateway = self._new_gateway()
        self.commands = Commands(controller, self._poller, self.async_update_listeners)
        self.view = controller.view()

    async def async_start(self) -> None:
        """Start polling, and then the gateway."""
        controller, entry = self._controller, self.config_entry
        if has_past_to_read(controller):
            controller.history_progress = 0
        await self._poller.async_start()
        if controller.history_progress is not None:
            reading = async_read_past(controller, self.async_update_listeners)
            entry.async_create_background_task(
                self.hass, reading, f"{entry.title} history"
            )
        if self.gateway:
            await self.gateway.async_start()

    async def async_follow_options(self) -> None:
        """Apply new options, and keep the battery's connection and any request."""
        before = self._controller.settings
        self._controller.follow_options()
        if differ(before, self._controller.settings, "gateway_"):
            await self._async_renew_gateway()
        self._poller.poll_now()
        if not self._controller.has_unsaved_events:
            self.async_update_listeners()

    async def _async_renew_gateway(self) -> None:
        if old := self.gateway:
            await old.async_stop()
            if not self._controller.settings.gateway_port:
                old.registers.end()
        self.gateway = self._new_gateway()
        if self.gateway:
            await self.gateway.async_start()

    def _new_gateway(self) -> Gateway | None:
        controller = self._controller
        if controller.executor and controller.settings.gateway_port:
            return Gateway(controller, controller.executor, self._poller)
        return None

    async def async_stop(self, ha_stopping: bool = False) -> None:
        """Stop, hand the battery back and save."""
        if executor := self._controller.executor:
            await async_hand_back_after(
                self._async_halt(), executor, ha_stopping=ha_stopping
            )
        else:
            await self._async_halt()
            await self._controller.store.async_save()

    async def _async_halt(self) -> None:
        try:
            await self._poller.async_stop()
        finally:
            if self.gateway:
                await self.gateway.async_stop()

    @override
    async def async_request_refresh(self) -> None:
        # Whoever asks for an update gets the next poll as news.
        self._shown = (None, -math.inf)
        self._poller.poll_now()

    @callback
    @override
    def async_update_listeners(self) -> None:
        self.view = self._controller.view()
        self.news_count += 1
        super().async_update_listeners()

    @callback
    def _on_poll(self) -> None:
        """Update the entities at once for news, and now and then for mere values."""
        snapshot = self.data = self._controller.snapshot
        if self.gateway:
            self.gateway.registers.follow(snapshot.soc if snapshot else None)
        self.view, now = self._controller.view(), self.hass.loop.time()
        # A bug in the advice must not keep a limit from the inverter.
        news: object = self.view.inverter_limits
        with self._controller.guard("advising"):
            news = (news, self._controller.event_count, news_in(self.view))
        shown, shown_at = self._shown
        every_s = SHOW_EVERY_S if self.view.model.polled else REPEAT_EVERY_S
        if news != shown or now - shown_at >= every_s:
            self._shown = (news, now)
            self.news_count += news != shown
            super().async_update_listeners()
            if snapshot:
                async_show_firmware(self.hass, self.config_entry, snapshot)
