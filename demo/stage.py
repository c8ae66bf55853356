"""Home Assistant with batteries and a dashboard, ready for a scenario or a test."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass
from pathlib import Path

from .battery import Battery
from .dashboard import install_dashboard
from .device import Device, add_device
from .ha.api import Api, connect
from .ha.process import Instance, run_home_assistant
from .past import Past, live, reserve_files


@dataclass(frozen=True)
class Stage:
    """Everything that is running."""

    instance: Instance
    api: Api
    devices: Sequence[Device]


@asynccontextmanager
async def set_stage(
    directory: Path, port: int, batteries: Sequence[Battery]
) -> AsyncIterator[Stage]:
    """Start everything, with Home Assistant's files in an empty directory."""
    lives = {each: each.life for each in batteries if each.life}
    for battery in lives:
        reserve_files(battery.venus, directory)
    # The batteries start last, so that a slow start misses nothing. They also stop
    # last, so that Home Assistant can hand them back.
    async with (
        AsyncExitStack() as running,
        run_home_assistant(directory, port) as instance,
        AsyncExitStack() as publishing,
    ):
        # Home Assistant is starting meanwhile.
        pasts = {each: live(each.venus, life) for each, life in lives.items()}
        api = await publishing.enter_async_context(connect(instance))
        for battery in batteries:
            await running.enter_async_context(battery.running())
        for bms in filter(None, (battery.bms for battery in batteries)):
            await publishing.enter_async_context(bms.published(api, directory))
        devices = await asyncio.gather(
            *(_add(api, each, pasts.get(each), directory) for each in batteries)
        )
        await install_dashboard(api, devices)
        yield Stage(instance, api, devices)


async def _add(
    api: Api, battery: Battery, past: Past | None, directory: Path
) -> Device:
    """Add a battery, which has to answer for that, and then give it its past."""
    device = await add_device(api, battery)
    if past:
        async with device.disabled():
            past.store(directory)
            if battery.away:
                await battery.server.set_reachable(False)
    return device
