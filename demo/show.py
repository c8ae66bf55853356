"""One run of a scenario."""

import asyncio
from importlib.metadata import version
from pathlib import Path

from .errors import DemoError
from .ha.process import log_in
from .narrator import Narrator
from .scenarios import Scenario
from .stage import Stage, set_stage
from .terminal import say


async def show(scenario: Scenario, directory: Path, port: int, *, check: bool) -> None:
    """Play a scenario. A check then ends; a demo runs until it is cancelled."""
    say(scenario.summary)
    say(f"Starting Home Assistant {version('homeassistant')}")
    async with (
        set_stage(directory, port, scenario.make_batteries()) as stage,
        asyncio.TaskGroup() as tasks,
    ):
        say(f"Open {stage.api.url}/marstek-balance (no login)")
        narration = tasks.create_task(Narrator(stage).follow())
        if check:
            await _play_in_time(scenario, stage)
            narration.cancel()
        else:
            await _play_for_visitor(scenario, stage)
    # Only now, so that trouble while stopping counts too.
    away = [each.battery.name for each in stage.devices if each.battery.away]
    if complaints := log_in(directory).complaints(away):
        raise DemoError("\n".join(["Home Assistant's log complains:", *complaints]))


async def _play(scenario: Scenario, stage: Stage) -> None:
    async with asyncio.TaskGroup() as tasks:
        for device in stage.devices:
            tasks.create_task(scenario.play(device))


async def _play_in_time(scenario: Scenario, stage: Stage) -> None:
    try:
        await asyncio.wait_for(_play(scenario, stage), scenario.limit_s)
    except TimeoutError:
        raise DemoError(f"not finished after {scenario.limit_s:g} s") from None


async def _play_for_visitor(scenario: Scenario, stage: Stage) -> None:
    """Stay up when the story goes another way: a visitor may flip any switch."""
    try:
        await _play(scenario, stage)
    except* DemoError as group:
        say(f"Not as scripted: {group.exceptions[0]}")
    say(f"{stage.api.url} stays up until Ctrl-C")
