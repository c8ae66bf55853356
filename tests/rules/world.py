"""One battery, its owner, and everything that can happen to them."""

import asyncio
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from datetime import timedelta
from functools import partial
from itertools import count
import json
import math

from homeassistant.config_entries import ConfigEntryDisabler, ConfigEntryState
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import issue_registry as ir, registry

from custom_components.marstek_balance.runtime.sources import model_of
from custom_components.marstek_balance.storage.entry import highest_power_w
from simulator import Server
from simulator.device import READ
from tests.support.client import free_port
from tests.support.rig import MINUTE, until
from tests.venus.gateway.patterns import PATTERNS

from .bugs import reporting_bugs
from .facts import (
    CHARGE_W,
    DIRECTION,
    DISCHARGE_W,
    FULL,
    FULL_CHARGE,
    ON,
    REMOTE,
    RUN,
    TAPER,
    TARGET,
    WORK_MODE,
    Disk,
    Facts,
)
from .firmwares import firmware_of
from .oracle import HAND_BACK_S, RECONNECT_S, Oracle
from .phases import shown_phase
from .troubles import GRID, Troubles

_macs = count(1)
# Added to a file's version, to make it that of a later release.
LATER = 100
CLIENT_SILENT_S = 120


@dataclass(frozen=True)
class Setup:
    """A pack count or a charge target counts only on a model that has one."""

    model: str = "e_v3"
    packs: int = 1
    soc: float = 99.5
    imbalance: float = 1.5
    mode: str = "self_consumption"
    target: int = FULL
    firmware: str = "usual"
    unknowns: int = 0
    # Whether the connection is Home Assistant's, and not our own.
    shared: bool = False
    # Only a G2 is reached through a gateway, which may speak RTU.
    framing: str = "tcp"
    grid_sign: int = 0


async def _serve(venus, framing):
    """Serve apart from the rig, whose closing would simulate every old battery on."""
    server = Server(venus, framing=framing)
    await server.start()
    return server


class World:
    """The actions may come in any order. One that the product refuses does nothing."""

    @classmethod
    async def create(cls, rig, setup):
        # A whole second, so that a story plays alike whenever it starts.
        await asyncio.sleep(1 - rig.hass.loop.time() % 1)
        venus = rig.venus(
            setup.model,
            packs=setup.packs if setup.model in ("a", "d") else 1,
            soc=setup.soc,
            imbalance=setup.imbalance,
            mode=setup.mode,
            firmware=firmware_of(setup.firmware, setup.unknowns),
            mac=f"0201{next(_macs):08x}",
        )
        facts = Facts(setup.mode, grid_sign=setup.grid_sign)
        firmware = venus.build.firmware
        if firmware.watchdog_s or firmware.control_drops_after_s:
            facts.happened.add("dropped")
        if not (venus.build.model.g3 or firmware.g2_restores_mode):
            facts.happened.add("forgets_mode")
        if not venus.build.model.g3:
            venus.write(TARGET, setup.target)
            facts.target = setup.target
        framing = "tcp" if venus.build.model.g3 else setup.framing
        add_entry = partial(
            rig.entry,
            venus,
            await _serve(venus, framing),
            title="Venus",
            options={"gateway_port": free_port()}
            | ({"grid_power_entity": GRID} if setup.grid_sign else {}),
            transport="tcp" if framing == "tcp" else "rtu_over_tcp",
            shared_connection=setup.shared,
        )
        world = cls(rig, add_entry, facts)
        await world._start()
        return world

    def __init__(self, rig, add_entry, facts):
        self._rig, self._clock, self._add_entry = rig, rig.clock, add_entry
        battery = add_entry()
        self.battery, self.venus, self.facts = battery, battery.venus, facts
        self.oracle = Oracle(battery, facts)
        self._exits = ExitStack()
        self._exits.enter_context(reporting_bugs(self.oracle.on_bug))
        self.crashes = self.lasted_s = self.bad_replies = 0
        self.shared = battery.entry.data["shared_connection"]
        self._away = None
        # Any later look at the simulator would make it catch up with the clock.
        self.writes = self.venus.stats.writes
        self._troubles = Troubles(battery, facts)
        self._now = battery.hass.loop.time
        self._writes_to_crash = math.inf
        self._down_for = 0
        self._disk_at_crash = self._issues_at_crash = None
        self._ignoring = 0
        self._undoing = {}
        self.venus.on_write = self._on_write
        self._answer, self.venus.answer = self.venus.answer, self._on_request
        self._ticker = battery.hass.loop.create_task(self._tick())

    async def wait(self, seconds, until=lambda: False):
        end = self._now() + seconds
        while True:
            if self.facts.crashed:
                await self._recover()
            if self._ticker.done():
                self._ticker.result()
            if self._now() >= end or self.oracle.breaches or until():
                return
            await asyncio.sleep(min(1, max(end - self._now(), 0.01)))

    async def next_phases(self, phases):
        for _ in range(phases):
            before = shown_phase(self.battery)
            patience_s = 10 * MINUTE if self.venus.remote else MINUTE
            await self.wait(patience_s, lambda b=before: shown_phase(self.battery) != b)

    async def weather(self, surplus_w):
        self.venus.sun_w, self.venus.house_w = max(surplus_w, 0), max(-surplus_w, 0)
        self.venus.manual_w = surplus_w

    async def taper(self, on):
        await self._ask(TAPER, on, self.battery.switch("charge_taper", on))

    async def balance(self, on):
        await self._ask(RUN, on, self.battery.switch("active_balance", on))

    async def full_charge(self, on):
        button = "full_charge" if on else "full_charge_stop"
        await self._ask(FULL_CHARGE, on, self.battery.call("button", "press", button))

    async def request(self, power_w, seconds):
        power_w = min(power_w, highest_power_w(model_of(self.battery.entry.data)))
        self.facts.asked_at = self._now()
        with suppress(HomeAssistantError):
            await self.battery.action("set_power", power=power_w, duration=seconds)
            self.facts.requested_until = self._now() + seconds
            self.oracle.note_wishes()

    async def client(self, name, power_w):
        """Let a client of the gateway ask for a power, in place of any other."""
        await self.client_goes()
        port = self.battery.entry.options["gateway_port"]
        self.facts.client = PATTERNS[name](self.battery.hass, port)
        self.facts.client.wish, self.facts.client_until = power_w, math.inf
        self.facts.asked_at = self._now()

    async def client_goes(self):
        if client := self.facts.client:
            self.facts.client = None
            self.facts.client_until = self._now() + CLIENT_SILENT_S
            await client.stop()

    async def clock_jump(self, seconds):
        self._clock.skip(seconds)

    async def strategy(self, option):
        await self.battery.call(
            "select", "select_option", "balance_strategy", option=option
        )

    async def reload(self, down_for):
        self.facts.running = False
        await self.battery.unload()
        if not self.facts.crashed:
            self.oracle.parted()
            await asyncio.sleep(down_for)
        await self._start()

    async def restart(self, down_for):
        self.facts.running = False
        await self.battery.run_shutdown_jobs()
        if not self.facts.crashed:
            self.oracle.parted()
        await self.crash(down_for)

    async def disable(self, away_for, restart):
        entries, entry_id = (
            self.battery.hass.config_entries,
            self.battery.entry.entry_id,
        )
        self._leave("disabled")
        await entries.async_set_disabled_by(entry_id, ConfigEntryDisabler.USER)
        await self._stay_away(away_for, restart)
        await self._start()

    async def delete(self, away_for, restart):
        """Delete the entry, and add the battery again. It gets none of its old work."""
        # A deletion waits for the disk, and nothing else would end this story's step.
        await self.wait(math.inf, lambda: not self.facts.disk_stalled)
        battery, facts = self.battery, self.facts
        self._leave("deleted")
        await battery.hass.config_entries.async_remove(battery.entry.entry_id)
        kept_by_crash, facts.wishes = facts.crashed, {TAPER}
        if not facts.crashed:
            self.oracle.deleted()
        await self._stay_away(away_for, restart)
        facts.disk_behind |= kept_by_crash
        facts.wishes.add(TAPER)
        battery.entry = self._add_entry().entry
        await self._start()

    async def downgrade(self, away_for, crash):
        """Start a release for which every file is too new, and then return."""
        if not crash:
            self.facts.running = False
            await self.battery.run_shutdown_jobs()
        self._leave("downgraded")
        await self.crash(0)
        await self.wait(away_for)
        self._away, self.facts.tending = None, False
        await self.crash(0)

    async def crash(self, down_for):
        self._down_for = down_for
        self._die()
        await self._recover()

    async def crash_at_write(self, nth, down_for):
        """Crash at the n-th write from now, during whichever action that is."""
        self._writes_to_crash, self._down_for = nth, down_for

    async def trouble(self, name, seconds):
        await self._troubles.begin(name, seconds)

    async def idle(self, seconds):
        """Let the inverter idle for long enough that something may be concluded."""
        await self.trouble("idle", seconds)
        await self.wait(seconds)

    async def trouble_in_knee(self, name, from_mv):
        """Let a trouble begin as a charge nears its end, where it can mislead most."""
        battery = self.battery
        await self.wait(
            10 * MINUTE if self.venus.ac_w > 0 else 0,
            lambda: battery.pack.max_mv >= from_mv,
        )
        await self.trouble(name, 200)
        await self.wait(120)

    async def cross_replies(self, asked, given, times):
        self.venus.faults.crossed_reads[asked] = [given] * times

    async def refuse_reads(self, address, code, times):
        self.venus.faults.refuse_reads[address] = [code] * times

    async def reboot(self):
        await self._outwait_undoing()
        self.facts.happened.add("dropped")
        self.venus.reboot()

    async def drop_control(self):
        self.facts.happened.add("dropped")
        self.venus.drop_control()

    async def ignore_writes(self, address, times):
        self.venus.faults.ignore_writes[address] = times
        self._ignoring = sum(self.venus.faults.ignore_writes.values())

    async def undo_write(self, address, after):
        self.venus.faults.undo_writes[address] = [after]
        self._undoing[address] = after

    async def choose_mode(self, mode):
        await self._outwait_undoing()
        self.facts.happened.add("mode")
        self.oracle.mode_chosen(mode)
        self.venus.change_mode_in_app(mode)

    async def choose_mode_at_read(self, mode):
        """Choose a mode just after the next reply that shows the present one."""
        since, read_at = self._now(), self.oracle.yielding.read_at
        await until(lambda: read_at.get(WORK_MODE, -math.inf) >= since, MINUTE, 0.05)
        await self.choose_mode(mode)

    async def insist(self, every_s):
        """Switch between the two modes that read alike, three times."""
        for _ in range(3):
            ai = self.facts.mode == "ai"
            await self.choose_mode("self_consumption" if ai else "ai")
            await self.wait(every_s)

    async def rival(self, power_w):
        """Let a second controller take the battery, or at 0 let go of it."""
        await self._outwait_undoing()
        if power_w:
            self.facts.happened.add("rival")
            self.oracle.yielding.rival_comes(power_w)
            self.venus.write(REMOTE, ON)
            self.venus.write(CHARGE_W if power_w > 0 else DISCHARGE_W, abs(power_w))
            self.venus.write(DIRECTION, 1 if power_w > 0 else 2)
            self.facts.rival_since = self._now()
        elif self.facts.rival_w:
            self.venus.drop_control()
        self.facts.rival_w = power_w or None

    async def finish(self):
        """Mend everything and switch everything off; the battery must come back."""
        self._writes_to_crash = math.inf
        await self._troubles.mend()
        await self.client_goes()
        await self.wait(max(self.facts.client_until - self._now(), 0))
        await self.battery.action("release")
        self.facts.requested_until = -math.inf
        for switch in (self.taper, self.balance, self.full_charge):
            await switch(False)
        await self.wait(RECONNECT_S + HAND_BACK_S)
        if not self.oracle.breaches:
            self.oracle.finished()

    async def close(self):
        """Leave nothing behind, since the next world shares this Home Assistant."""
        battery, hass = self.battery, self.battery.hass
        await self.client_goes()
        self._exits.close()
        self._ticker.cancel()
        await asyncio.wait([self._ticker])
        self.venus.on_write, self.lasted_s = None, self.venus.time
        await self._troubles.mend()
        await battery.crash(disk={})
        if self._away != "deleted":
            await hass.config_entries.async_remove(battery.entry.entry_id)
        await battery.server.stop()
        hass.states.async_remove(GRID)
        ir.async_get(hass).issues.clear()
        battery.dismiss_notifications()

    async def _ask(self, wish, on, call):
        facts = self.facts
        facts.asked_at = self._now()
        wished = wish in facts.wishes
        if on:
            facts.wishes.add(wish)
            self.oracle.note_wishes()
        refused = True
        with suppress(HomeAssistantError):
            await call
            refused = False
        assert on or not refused, "switching off must always work"
        if not on or (refused and not wished):
            facts.wishes.discard(wish)
        if not refused:
            facts.disk_behind = facts.disk_full or facts.disk_stalled or facts.crashed

    async def _outwait_undoing(self):
        """Wait, since an undo would revert the owner's or a rival's doing too."""
        if (left := self.facts.undoing_until - self._now()) > 0:
            await asyncio.sleep(left + 0.01)
            await self._outwait_undoing()

    def _leave(self, how):
        self._away, self.facts.running = how, False
        self.facts.requested_until = -math.inf

    async def _stay_away(self, seconds, restart):
        if not self.facts.crashed:
            self.oracle.parted()
        self.facts.tending = True
        if restart:
            await self.crash(0)
        await self.wait(seconds)
        self._away, self.facts.tending = None, False

    async def _load_another_entry(self):
        """Have the integration loaded for the sake of some other battery."""
        venus = self._rig.venus("c", mac=f"0201{next(_macs):08x}")
        other = self._rig.entry(venus, await _serve(venus, "tcp"), title="Other")
        await other.server.set_reachable(False)
        await other.hass.config_entries.async_setup(other.entry.entry_id)
        await other.hass.config_entries.async_unload(other.entry.entry_id)
        del other.hass.config_entries._entries[other.entry.entry_id]
        await other.server.stop()

    def _mark_files(self, *, newer):
        for suffix in ("", ".readings", ".owed"):
            with suppress(FileNotFoundError):
                stored = json.loads((path := self.battery.file(suffix)).read_bytes())
                version = stored["version"] % LATER + LATER * newer
                path.write_text(json.dumps(stored | {"version": version}))

    async def _start(self):
        facts = self.facts
        facts.life += 1
        if self._away in ("disabled", "deleted"):
            await self._load_another_entry()
            return
        self._mark_files(newer=bool(self._away))
        if facts.disk_behind and not facts.crashed:
            facts.wishes |= Disk.read(self.battery).wishes
        if (entry := self.battery.entry).disabled_by:
            entries = self.battery.hass.config_entries
            await entries.async_set_disabled_by(entry.entry_id, None)
        else:
            await self.battery.start()
        loaded = self.battery.entry.state is ConfigEntryState.LOADED
        facts.running = loaded and not facts.crashed
        facts.tending = not (loaded or facts.crashed)

    def _die(self):
        if not self.facts.crashed:
            self.facts.crashed, self.facts.running = True, False
            self.facts.requested_until = -math.inf
            self.battery.server.faults.silent = True
            self._disk_at_crash = self.battery.disk()
            self._issues_at_crash = self._saved_issues()
            self.crashes += 1

    def _saved_issues(self):
        """Return the issues to confirm that Home Assistant has had time to save."""
        before = self._clock.utcnow() - timedelta(seconds=registry.SAVE_DELAY)
        return {
            key: issue
            for key, issue in ir.async_get(self.battery.hass).issues.items()
            if issue.is_persistent and issue.is_fixable and issue.created < before
        }

    async def _recover(self):
        while self.facts.crashed:
            await self.battery.crash(disk=self._disk_at_crash)
            ir.async_get(self.battery.hass).issues.update(self._issues_at_crash)
            self.facts.crashed = False
            await self._troubles.apply()
            await asyncio.sleep(self._down_for)
            await self._start()

    def _on_request(self, request):
        address, faults = int.from_bytes(request[1:3]), self.venus.faults
        reads = request[0] == READ
        bad = reads and bool(
            faults.crossed_reads.get(address) or faults.refuse_reads.get(address)
        )
        refused_before = len(self.venus.stats.refused_writes)
        reply = self._answer(request)
        if refused := self.venus.stats.refused_writes[refused_before:]:
            self.oracle.on_refused_write(*refused)
            self.facts.mishandled_at = max(self.facts.mishandled_at, self._now())
        self.bad_replies += bad or bool(refused)
        if reply[0] == READ and not bad:
            self.oracle.on_read(address)
        return reply

    def _on_write(self, write):
        facts, now = self.facts, self._now()
        assert not facts.crashed
        ignoring = sum(self.venus.faults.ignore_writes.values())
        if ignoring < self._ignoring or write.address in self._undoing:
            facts.happened.add("mishandled")
        if ignoring < self._ignoring:
            self._ignoring, facts.mishandled_at = (
                ignoring,
                max(facts.mishandled_at, now),
            )
        elif after := self._undoing.pop(write.address, None):
            facts.undoing_until = max(facts.undoing_until, now + after)
            facts.mishandled_at = facts.undoing_until
        self.oracle.on_write(write)
        self._writes_to_crash -= 1
        if self._writes_to_crash == 0:
            self._die()

    async def _tick(self):
        while True:
            await asyncio.sleep(1)
            await self._troubles.expire()
            self._troubles.report_grid()
            self.oracle.tick()
