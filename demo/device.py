"""A battery as Home Assistant shows it."""

import asyncio
from dataclasses import dataclass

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

    async def wait_for(self, key: str, *values: str) -> None:
        """Wait until an entity has one of these states."""
        while True:
            if await self.value(key) in values:
                return
            await asyncio.sleep(POLL_S)


async def add_device(api: Api, battery: Battery) -> Device:
    """Go through the config flow, as an owner would."""
    step = await api.post(_FLOWS, {"handler": DOMAIN})
    answers: tuple[Json, ...] = (
        {"next_step_id": "network"},
        {"host": HOST, "port": battery.server.port},
        {"name": battery.name},
    )
    for answer in answers:
        step = await api.post(f"{_FLOWS}/{step['flow_id']}", answer)
        if problem := step.get("errors") or step.get("reason"):
            raise DemoError(f"could not add {battery.name}: {problem}")
    if step["type"] != "create_entry" or step["result"]["state"] != "loaded":
        raise DemoError(f"could not set up {battery.name}: {step}")
    entities = [
        entity
        for entity in await api.command("config/entity_registry/list")
        if entity["config_entry_id"] == step["result"]["entry_id"]
    ]
    # Packs are devices too, but have no switch.
    switch = next(each for each in entities if each["entity_id"].startswith("switch."))
    entity_ids = tuple(each["entity_id"] for each in entities)
    return Device(api, battery, switch["device_id"], entity_ids)
