"""A simulated battery, set up in Home Assistant, as the tests handle it."""

import asyncio
from contextlib import suppress
from pathlib import Path

from homeassistant.components import persistent_notification
from homeassistant.config_entries import ConfigEntryState
from homeassistant.helpers import issue_registry as ir
from homeassistant.util import slugify
from pytest_homeassistant_custom_component.common import MockConfigEntry

from simulator import Server, Venus

DOMAIN = "marstek_balance"
MODELS = ["e_v1", "e_v2", "c", "e_v3", "a", "d"]
LINGERING = (" hand-back", " save")
MINUTE, HOUR, DAY = 60, 3600, 86400


async def until(condition, within, every=0.5):
    """Let time pass until the condition holds, and return how long that took."""
    now = asyncio.get_running_loop().time
    start = now()
    while not condition():
        assert now() - start < within, f"still not so after {within} s"
        await asyncio.sleep(every)
    return now() - start


class Battery:
    def __init__(self, hass, venus, server, entry):
        self.hass, self.venus, self.server, self.entry = hass, venus, server, entry

    def entity_id(self, key, domain="sensor"):
        return f"{domain}.{slugify(self.entry.title)}_{key}"

    def state(self, key, domain="sensor"):
        return self.hass.states.get(self.entity_id(key, domain)).state

    def number(self, key):
        return float(self.state(key))

    def attributes(self, key, domain="sensor"):
        return self.hass.states.get(self.entity_id(key, domain)).attributes

    @property
    def status(self):
        return self.state("integration_status")

    @property
    def reason(self):
        return self.attributes("integration_status")["reason"]

    @property
    def taper_ending(self):
        return self.attributes("integration_status")["last_taper_ending"]

    @property
    def run(self):
        return self.attributes("integration_status")["active_balance"]

    @property
    def phase(self):
        return self.run and self.run["phase"]

    @property
    def run_ending(self):
        return self.attributes("integration_status")["last_balancing_ending"]

    @property
    def full_charge_ending(self):
        return self.attributes("integration_status")["last_full_charge_ending"]

    @property
    def readings(self):
        return list(self.entry.runtime_data.view.report.readings.stored)

    @property
    def writes(self):
        return [(write.address, write.value) for write in self.venus.stats.writes]

    @property
    def takes(self):
        return self.writes.count((42000, 0x55AA))

    @property
    def pack(self):
        return self.venus.packs[self.venus.active_pack - 1]

    @property
    def notifications(self):
        shown = persistent_notification._async_get_or_create_notifications(self.hass)
        return {item["title"]: item["message"] for item in shown.values()}

    @property
    def issues(self):
        issues = ir.async_get(self.hass).issues.values()
        return {issue.translation_key for issue in issues}

    def file(self, suffix=""):
        name = f"{DOMAIN}.{self.entry.unique_id}{suffix}"
        return Path(self.hass.config.path(".storage", name))

    def dismiss_notifications(self):
        persistent_notification.async_dismiss_all(self.hass)

    async def call(self, domain, action, key, **data):
        data["entity_id"] = self.entity_id(key, domain)
        await self.hass.services.async_call(domain, action, data, blocking=True)

    async def action(self, name, **data):
        data["config_entry_id"] = self.entry.entry_id
        await self.hass.services.async_call(DOMAIN, name, data, blocking=True)

    def limit(self, way):
        return self.number(f"{way}_limit"), self.attributes(f"{way}_limit")["reason"]

    def written(self, address):
        return [value for to, value in self.writes if to == address]

    async def switch(self, key, on):
        await self.call("switch", "turn_on" if on else "turn_off", key)

    async def set_options(self, page, **values):
        flows = self.hass.config_entries.options
        flow = await flows.async_init(self.entry.entry_id)
        flow = await flows.async_configure(flow["flow_id"], {"next_step_id": page})
        flow = await flows.async_configure(flow["flow_id"], values)
        await self.hass.async_block_till_done()
        return flow

    async def until_status(self, status, within=3 * HOUR):
        return await until(lambda: self.status == status, within)

    async def until_phase(self, phase, within=6 * HOUR):
        return await until(lambda: self.phase == phase, within)

    async def until_readings(self, count, within=3 * HOUR):
        await until(lambda: len(self.readings) >= count, within)
        await asyncio.sleep(3)

    async def use(self, percent=8):
        """Let the house draw on the battery, then bring the sun back."""
        sun_w, house_w = self.venus.sun_w, self.venus.house_w
        target = self.pack.true_soc - percent
        self.venus.sun_w, self.venus.house_w = 0, 1200
        await until(lambda: self.pack.true_soc <= target, 3 * HOUR, every=10)
        self.venus.sun_w, self.venus.house_w = sun_w, house_w

    async def start(self):
        await self.hass.config_entries.async_setup(self.entry.entry_id)
        await self.hass.async_block_till_done()

    async def unload(self):
        assert await self.hass.config_entries.async_unload(self.entry.entry_id)

    async def reload(self):
        assert await self.hass.config_entries.async_reload(self.entry.entry_id)

    async def run_shutdown_jobs(self):
        for job in self.hass._shutdown_jobs:
            await self.hass.async_run_hass_job(job.job, *job.args)

    def disk(self):
        files = {}
        for path in self.file().parent.glob(f"{DOMAIN}.*"):
            # A thread may be deleting it.
            with suppress(FileNotFoundError):
                files[path] = path.read_bytes()
        return files

    async def cut_off(self):
        """End what goes on in the background, as the end of the process does."""
        for task in (*self.hass._background_tasks, *self.hass._tasks):
            if isinstance(task, asyncio.Task) and task.get_name().endswith(LINGERING):
                task.cancel()
                with suppress(asyncio.CancelledError):
                    await task

    async def crash(self, down_for=0, disk=None):
        """Lose all that is not on disk; nothing more reaches battery or disk."""
        disk = self.disk() if disk is None else disk
        await self.server.set_reachable(False)
        if self.hass.config_entries.async_get_entry(self.entry.entry_id):
            await self.unload()
        await self.cut_off()
        for path in self.disk():
            path.unlink()
        for path, content in disk.items():
            path.write_bytes(content)
        ir.async_get(self.hass).issues.clear()
        await self.server.set_reachable(True)
        await asyncio.sleep(down_for)

    async def restart(self, down_for=0):
        await self.run_shutdown_jobs()
        await self.crash(down_for)
        await self.start()


class Rig:
    """Makes batteries and their servers, and takes them down again."""

    def __init__(self, hass, clock):
        self.hass, self.clock = hass, clock
        self.clients = []
        self._servers = []
        self._made = 0

    def venus(self, model="e_v3", *, sun_w=0, mode="self_consumption", **kwargs):
        self._made += 1
        kwargs.setdefault("mac", f"0200000000{self._made:02x}")
        venus = Venus(model, clock=self.hass.loop.time, **kwargs)
        venus.sun_w, venus.user_mode = sun_w, mode
        return venus

    async def serve(self, units, *, port=0, **kwargs):
        server = Server(units, **kwargs)
        await server.start(port=port)
        self._servers.append(server)
        return server

    def entry(self, venus, server, *, options=None, title=None, **data):
        model = venus.build.model.key
        number = len(self.hass.config_entries.async_entries(DOMAIN)) + 1
        entry = MockConfigEntry(
            domain=DOMAIN,
            title=title or ("Venus" if number == 1 else f"Venus {number}"),
            unique_id=venus.mac.lower(),
            options=options or {},
            data={
                "transport": "tcp",
                "host": "127.0.0.1",
                "port": server.port,
                "unit_id": 1,
                "model": "e_v1_v2" if model in ("e_v1", "e_v2") else model,
                "mac": venus.mac.lower(),
                **data,
            },
        )
        entry.add_to_hass(self.hass)
        return Battery(self.hass, venus, server, entry)

    async def battery(self, model="e_v3", *, options=None, title=None, **kwargs):
        venus = self.venus(model, **kwargs)
        battery = self.entry(
            venus, await self.serve(venus), options=options, title=title
        )
        await battery.start()
        return battery

    async def charging(self, model="e_v3", *, taper=True, **kwargs):
        """Return a battery that the sun is about to charge into the knee."""
        sun_w = kwargs.pop("sun_w", 2500)
        battery = await self.battery(model, **{"soc": 97.5, **kwargs})
        if not taper:
            await battery.switch("charge_taper", False)
        battery.venus.sun_w = sun_w
        return battery

    async def tapering(self, model="e_v3", **kwargs):
        battery = await self.charging(model, **kwargs)
        await battery.until_status("tapering")
        await asyncio.sleep(6)
        assert battery.venus.remote
        return battery

    async def balancing(self, model="e_v3", *, strategy="standard", **kwargs):
        """Return a nearly full battery whose run has just been switched on."""
        battery = await self.battery(model, **{"soc": 99.5, **kwargs})
        await battery.call(
            "select", "select_option", "balance_strategy", option=strategy
        )
        await battery.switch("active_balance", True)
        return battery

    async def close(self):
        for client in self.clients:
            client.close()
        for entry in self.hass.config_entries.async_entries(DOMAIN):
            if entry.state is ConfigEntryState.LOADED:
                await self.hass.config_entries.async_unload(entry.entry_id)
        # Saves that were stalled would otherwise end while Home Assistant stops.
        await self.hass.async_block_till_done()
        for server in self._servers:
            await server.stop()
        for server in self._servers:
            for venus in server.units.values():
                assert venus.stats.forbidden == 0
        self._servers.clear()
