"""Troubles that last for a while, and overlap with whatever happens next."""

from contextlib import ExitStack
from random import Random
from unittest.mock import patch

from homeassistant.util.file import WriteError

from tests.support.disk import stalled_disk

from .facts import CHARGE_W, DIRECTION, DISCHARGE_W, OFF, REMOTE, TARGET, WORK_MODE

# These outlast their time, until the connection is made anew.
STUCK = ("wedged", "behind", "behind_unmarked")
LINK = ("outage", "silence", *STUCK)
DOUBTS = ("impossible", "frozen", "fault", "grid_flag", "bms_silent", "cold", "hot")
NO_POWER = ("refuse_charge", "refuse_discharge", "idle", "capped")
OTHERS = ("stalls", "disk_full", "disk_stall")
METER = ("meter_hangs", "meter_unavailable", "meter_wild")
# The writes that each trouble answers with an exception.
REFUSED = {
    "busy": (REMOTE, DIRECTION, CHARGE_W, DISCHARGE_W, WORK_MODE, TARGET),
    "refuse_release": ((REMOTE, OFF),),
    "refuse_power": (CHARGE_W, DISCHARGE_W),
    "refuse_target": (TARGET,),
}
BUSY, CHARGE_CAP = 6, 44002
GRID = "sensor.grid"
METER_EVERY_S = 5


class Troubles:
    def __init__(self, battery, facts):
        self._battery, self._facts = battery, facts
        self._now = battery.hass.loop.time
        self._until = {}
        self._capped = False
        self._metered_at = 0
        self._random = Random(0)
        self._stall = ExitStack()
        self._full_disk = patch(
            "homeassistant.helpers.storage.write_utf8_file_atomic",
            side_effect=WriteError,
        )

    async def begin(self, name, seconds):
        self._until[name] = self._now() + seconds
        self._facts.happened.add(name)
        link = self._battery.server.faults
        link.wedged |= name == "wedged"
        if name in STUCK[1:]:
            link.one_behind = True
            link.one_behind_id = "stale" if name == "behind" else "current"
        await self.apply()

    async def expire(self):
        now = self._now()
        if any(until <= now for until in self._until.values()):
            self._until = {n: until for n, until in self._until.items() if until > now}
            await self.apply()

    def report_grid(self):
        """Let the owner's grid sensor report, if it is due to."""
        facts, now = self._facts, self._now()
        due = now - self._metered_at >= METER_EVERY_S
        if not (facts.grid_sign and due) or "meter_hangs" in self._until:
            return
        self._metered_at = now
        value = round(facts.grid_sign * self._battery.venus.grid_w)
        if "meter_wild" in self._until:
            value = self._random.randint(-5000, 5000)
        if "meter_unavailable" in self._until:
            value = "unavailable"
        self._battery.hass.states.async_set(GRID, value)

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
        faults.idle = "idle" in active or "grid_flag" in active
        faults.bms_silent = "bms_silent" in active
        faults.refuse_writes = {
            write: BUSY for name in active for write in REFUSED.get(name, ())
        }
        self._cap("capped" in active)
        faults.register_overrides = overrides = {}
        if "grid_flag" in active:
            overrides[36101] = 128
        if "fault" in active:
            overrides[36101 if g3 else 36103] = 8
        for slot, pack in enumerate(venus.packs):
            if "impossible" in active:
                overrides[34005 + 100 * slot if g3 else 37007] = 0
            pack.temperature_c = (
                -5 if "cold" in active else 60 if "hot" in active else 25
            )

    def _cap(self, capped):
        venus = self._battery.venus
        if capped != self._capped:
            self._capped = capped
            venus.write(CHARGE_CAP, 0 if capped else venus.build.model.max_power_w)
