"""A battery as Home Assistant shows it."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass
from functools import partial

from .battery import Battery
from .const import DOMAIN, HOST
from .errors import DemoError
from .ha.api import Api, Json

_FLOWS = "/api/config/config_entries/flow"
POLL_S = 0.5


@dataclass(frozen=True)
class Device:
    """The entities of one battery, by the key that ends their ids."""

    api: Api
    battery: Battery
    entry_id: str
    device_id: str
    entity_ids: tuple[str, ...]

    def entity_id(self, key: str) -> str:
        """Return the id of an entity."""
        # `cell_delta` also ends `live_cell_delta`.
        matches = (each for each in self.entity_ids if each.endswith(f"_{key}"))
        if found := min(matches, key=len, default=None):
            return found
        raise DemoError(f"{self.battery.name} has no entity {key}")

    async def state(self, key: str) -> Json:
        """Return an entity's state and attributes."""
        return await self.api.state(self.entity_id(key))

    async def value(self, key: str) -> str:
        """Return an entity's state."""
        return str((await self.state(key))["state"])

    async def phase(self) -> str | None:
        """Return the phase of the balancing run, if there is one."""
        run = (await self.state("integration_status"))["attributes"].get(
            "active_balance"
        )
        return run["phase"] if run else None

    async def call(self, key: str, action: str, **data: object) -> None:
        """Operate an entity, as an owner would."""
        entity_id = self.entity_id(key)
        path = f"/api/services/{entity_id.partition('.')[0]}/{action}"
        await self.api.post(path, {"entity_id": entity_id, **data})

    @asynccontextmanager
    async def disabled(self) -> AsyncIterator[None]:
        """Keep the battery's entry unloaded for a while."""
        switch = partial(
            self.api.command, "config_entries/disable", entry_id=self.entry_id
        )
        await switch(disabled_by="user")
        yield
        await switch(disabled_by=None)

    async def wait_for(self, key: str, *values: str) -> None:
        """Wait until an entity has one of these states."""
        while True:
            if await self.value(key) in values:
                return
            await asyncio.sleep(POLL_S)


async def add_device(api: Api, battery: Battery) -> Device:
    """Go through the config flow, as an owner would."""
    name = {"name": battery.name}
    network = ({"next_step_id": "network"}, {"host": HOST, "port": battery.server.port})
    if battery.bms is None:
        return await _device(api, battery, await _flow(api, {}, *network, name))
    choice = battery.bms.choice | name
    entry_id = await _flow(api, {}, {"next_step_id": "entities"}, choice)
    device = await _device(api, battery, entry_id)
    if not battery.modbus:
        return device
    await device.wait_for("integration_status", "monitoring")
    await _flow(api, {"entry_id": entry_id}, *network)
    entries = f"/api/config/config_entries/entry?domain={DOMAIN}"
    while True:
        await asyncio.sleep(POLL_S)
        states = {each["entry_id"]: each["state"] for each in await api.get(entries)}
        if states[entry_id] == "loaded":
            return await _device(api, battery, entry_id)


async def _flow(api: Api, start: Json, *answers: Json) -> str:
    """Answer a flow's steps, and return its entry's id."""
    step = await api.post(_FLOWS, {"handler": DOMAIN, **start})
    for answer in answers:
        step = await api.post(f"{_FLOWS}/{step['flow_id']}", answer)
        if step.get("errors") or step.get("reason") not in (
            None,
            "reconfigure_successful",
        ):
            raise DemoError(f"could not add a battery: {step}")
    # Reconfigure asks about the taper, and may ask whether it is the same battery.
    while start and step["type"] == "form":
        step = await api.post(f"{_FLOWS}/{step['flow_id']}", {})
        if step.get("errors"):
            raise DemoError(f"could not connect a battery: {step}")
    if not start and step.get("result", {}).get("state") != "loaded":
        raise DemoError(f"could not set up a battery: {step}")
    return str((start or step["result"])["entry_id"])


async def _device(api: Api, battery: Battery, entry_id: str) -> Device:
    entities = [
        entity
        for entity in await api.command("config/entity_registry/list")
        if entity["config_entry_id"] == entry_id
    ]
    # Packs are devices too, but have no advice.
    advice = next(each for each in entities if each["entity_id"].endswith("_advice"))
    entity_ids = tuple(each["entity_id"] for each in entities)
    return Device(api, battery, entry_id, advice["device_id"], entity_ids)
