"""The end of a full charge: taper, rest, reading, notification and hand-back."""

import asyncio

from simulator import Venus

from ..battery import FAST_SPEED, Battery
from ..device import Device
from ..errors import DemoError
from ..terminal import say

SUMMARY = (
    "Two batteries finish a solar charge. The taper would take up to half an hour, "
    f"so the simulator runs it {FAST_SPEED} times as fast; all else is real time."
)

START_MV = 3462
SUN_W = 1200
# A real-time poll comes well before the cell has risen this far past 3.58 V.
HIGHEST_MV = 3585
# The cell registers are rounded, and each has 1 mV of noise.
TOLERANCE_MV = 5
STAYS_FREE_S = 3


def make_batteries() -> list[Battery]:
    """Return two batteries that are charging just below the knee."""
    single = Venus("e_v3", soc=97, imbalance=1.5, mac="02:00:00:00:00:01")
    stack = Venus(
        "d", packs=2, soc=(97, 96), imbalance=(0.4, 2.5), mac="02:00:00:00:00:02"
    )
    # This mode reads back like self-consumption, so a careless hand-back loses it.
    stack.user_mode = "ai"
    batteries = [Battery("Venus E", single), Battery("Venus D", stack)]
    for battery in batteries:
        battery.charge_to(START_MV, SUN_W)
    return batteries


async def play(device: Device) -> None:
    """Follow a battery to its first reading, and hold that against the simulator."""
    battery = device.battery
    await device.wait_for("integration_status", "tapering")
    await device.wait_for("integration_status", "resting")
    if (peak_mv := battery.venus.stats.peak_cell_mv) > HIGHEST_MV:
        raise DemoError(f"{battery.name} was charged to {peak_mv:.0f} mV")
    await device.wait_for("integration_status", "monitoring", "hand_back_failed")
    await _check_reading(device)
    await _check_notification(device)
    await _check_hand_back(battery)


async def _check_reading(device: Device) -> None:
    name, reading = device.battery.name, await device.state("cell_delta")
    if (pack := reading["attributes"].get("pack")) is None:
        status = await device.state("integration_status")
        raise DemoError(f"{name} has no reading: {status['attributes']['reason']}")
    if (true_mv := device.battery.rested_delta_mv.get(pack)) is None:
        raise DemoError(f"{name} has a reading without a full rest")
    figures = f"read {reading['state']} mV, truly {true_mv:.1f} mV"
    if abs(float(reading["state"]) - true_mv) > TOLERANCE_MV:
        raise DemoError(f"{name} has a wrong reading: {figures}")
    say(f"{name}: reading verified: {figures}")


async def _check_notification(device: Device) -> None:
    title = f"Cell imbalance - {device.battery.name}"
    if all(each["title"] != title for each in await device.api.notifications()):
        raise DemoError(f"there is no notification '{title}'")


async def _check_hand_back(battery: Battery) -> None:
    await asyncio.sleep(STAYS_FREE_S)
    if battery.venus.remote:
        raise DemoError(f"{battery.name} is still under remote control")
    if (mode := battery.venus.user_mode) != battery.owners_mode:
        raise DemoError(f"{battery.name} went from {battery.owners_mode} to {mode}")
    say(f"{battery.name}: hand-back verified: remote control off, mode still {mode}")
