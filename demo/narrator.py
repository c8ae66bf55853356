"""Telling in the terminal what Home Assistant shows."""

import asyncio
from typing import NoReturn

from .dashboard import show_notifications
from .device import POLL_S, Device
from .ha.api import Json
from .stage import Stage
from .terminal import say


class Narrator:
    """Reports each change of status or phase, each reading and each notification."""

    def __init__(self, stage: Stage) -> None:
        self._stage = stage
        self._told: dict[str, str] = {}
        self._phases: dict[str, str | None] = {}
        self._notifications: list[Json] = []

    async def follow(self) -> NoReturn:
        """Keep reporting for as long as Home Assistant runs."""
        while True:
            self._stage.instance.raise_if_down()
            for device in self._stage.devices:
                await self._tell_reading(device)
                await self._tell_status(device)
                await self._tell_phase(device)
            await self._tell_notifications()
            await asyncio.sleep(POLL_S)

    async def _tell_status(self, device: Device) -> None:
        if status := await self._news(device, "integration_status"):
            volts = await device.value("max_cell_voltage")
            say(f"{device.battery.name}: {status}, highest cell {volts} V")

    async def _tell_phase(self, device: Device) -> None:
        name, phase = device.battery.name, await device.phase()
        if phase and phase != self._phases.get(name):
            volts = await device.value("max_cell_voltage")
            say(f"{name}: phase {phase}, highest cell {volts} V")
        self._phases[name] = phase

    async def _tell_reading(self, device: Device) -> None:
        if await self._news(device, "last_balance_read"):
            delta = await device.value("cell_delta")
            status = await device.value("balance_status")
            say(f"{device.battery.name}: reading {delta} mV, {status}")

    async def _tell_notifications(self) -> None:
        notifications = await self._stage.api.notifications()
        if notifications == self._notifications:
            return
        for notification in notifications:
            if notification not in self._notifications:
                say(f"Notification: {notification['title']}")
        self._notifications = notifications
        await show_notifications(self._stage.api, notifications)

    async def _news(self, device: Device, key: str) -> str | None:
        entity_id, value = device.entity_id(key), await device.value(key)
        if value == self._told.get(entity_id, "unknown"):
            return None
        self._told[entity_id] = value
        return value
