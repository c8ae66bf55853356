"""Holding what Home Assistant shows against the simulator."""

import asyncio

from ..battery import Battery
from ..device import Device
from ..errors import DemoError
from ..terminal import say

# The cell registers are rounded, and each has 1 mV of noise.
TOLERANCE_MV = 5
STAYS_FREE_S = 3


async def check_reading(device: Device) -> float:
    """Return the last reading, if it is the true delta of the last rest."""
    name, reading = device.battery.name, await device.state("cell_delta")
    if (pack := reading["attributes"].get("pack")) is None:
        status = await device.state("integration_status")
        raise DemoError(f"{name} has no reading: {status['attributes']['reason']}")
    # Taken out, so that each reading needs a rest of its own.
    if (true_mv := device.battery.rested_delta_mv.pop(pack, None)) is None:
        raise DemoError(f"{name} has a reading without a full rest")
    read_mv = float(reading["state"])
    figures = f"read {read_mv:g} mV, truly {true_mv:.1f} mV"
    if abs(read_mv - true_mv) > TOLERANCE_MV:
        raise DemoError(f"{name} has a wrong reading: {figures}")
    say(f"{name}: reading verified: {figures}")
    return read_mv


async def check_notification(device: Device, subject: str) -> None:
    """Fail unless the battery has this notification."""
    title = f"{subject} - {device.battery.name}"
    if all(each["title"] != title for each in await device.api.notifications()):
        raise DemoError(f"there is no notification '{title}'")


async def check_hand_back(battery: Battery) -> None:
    """Fail unless the battery is its owner's again, and stays so."""
    await asyncio.sleep(STAYS_FREE_S)
    if battery.venus.remote:
        raise DemoError(f"{battery.name} is still under remote control")
    if (mode := battery.venus.user_mode) != battery.owners_mode:
        raise DemoError(f"{battery.name} went from {battery.owners_mode} to {mode}")
    say(f"{battery.name}: hand-back verified: remote control off, mode still {mode}")
