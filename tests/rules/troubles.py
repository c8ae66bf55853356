"""Troubles that last for a while, and overlap with whatever happens next."""

from contextlib import ExitStack
from unittest.mock import patch

from homeassistant.util.file import WriteError

from tests.support.disk import stalled_disk

LINK = ("outage", "silence")
DOUBTS = ("impossible", "frozen", "fault", "cold", "hot")
OTHERS = ("stalls", "disk_full", "disk_stall", "refuse_charge", "refuse_discharge")


class Troubles:
    def __init__(self, battery, facts):
        self._battery, self._facts = battery, facts
        self._now = battery.hass.loop.time
        self._until = {}
        self._stall = ExitStack()
        self._full_disk = patch(
            "homeassistant.helpers.storage.write_utf8_file_atomic",
            side_effect=WriteError,
        )

    async def begin(self, name, seconds):
        self._until[name] = self._now() + seconds
        await self.apply()

    async def expire(self):
        now = self._now()
        if any(until <= now for until in self._until.values()):
            self._until = {n: until for n, until in self._until.items() if until > now}
            await self.apply()

    async def mend(self):
        self._until = {}
        await self.apply()

    async def apply(self):
        facts, active, now = self._facts, self._until.keys(), self._now()
        facts.link = {n: facts.link.get(n, now) for n in LINK if n in active}
        facts.doubts = {n: facts.doubts.get(n, now) for n in DOUBTS if n in active}
        self._apply_to_battery(active)
        if facts.disk_full != ("disk_full" in active):
            facts.disk_full, facts.disk_behind = not facts.disk_full, True
            self._full_disk.start() if facts.disk_full else self._full_disk.stop()
        if facts.disk_stalled != ("disk_stall" in active):
            facts.disk_stalled, facts.disk_behind = not facts.disk_stalled, True
            self._stall.close()
            if facts.disk_stalled:
                self._stall.enter_context(stalled_disk())
        server = self._battery.server
        server.faults.stall_every_s = 20 if "stalls" in active else None
        server.faults.silent = facts.crashed or "silence" in active
        await server.set_reachable("outage" not in active)

    def _apply_to_battery(self, active):
        venus = self._battery.venus
        faults, g3 = venus.faults, venus.build.model.g3
        faults.frozen_cells = "frozen" in active
        faults.refuse_charge = "refuse_charge" in active
        faults.refuse_discharge = "refuse_discharge" in active
        faults.register_overrides = overrides = {}
        if "fault" in active:
            overrides[36101 if g3 else 36103] = 8
        for slot, pack in enumerate(venus.packs):
            if "impossible" in active:
                overrides[34005 + 100 * slot if g3 else 37007] = 0
            pack.temperature_c = (
                -5 if "cold" in active else 60 if "hot" in active else 25
            )
