"""Active balance: a whole standard run, and the first pulse of a fast one.

The hours and the energy that the integration shows leave out what was fast-forwarded.
"""

import asyncio

from simulator import Firmware, Venus

from ..battery import FAST_SPEED, Battery
from ..device import POLL_S, Device
from ..errors import DemoError
from ..terminal import say
from .checks import check_hand_back, check_notification, check_reading

STANDARD, FAST = "Venus E", "Venus D"

# Together these leave about 45 mV after one charge, and under 30 mV after two.
IMBALANCE = 0.26
BLEED_A = 1.1
# Some seconds of approach are left from here.
START_SOC = 99.4

TARGET_MV = 30
PULSE_W = 800
# The command has arrived by then, and a pulse lasts at least 10 s.
INTO_PULSE_S = 3
# Long enough to be seen, and far short of the next pulse.
STANDS_S = 20

SUMMARY = (
    f"The {STANDARD} goes through a whole balancing run. A real one takes days, so "
    f"this battery has a small imbalance and bleeds {BLEED_A / Firmware().bleed_a:.0f} "
    f"times the simulator's usual current. The {FAST} has neither help: it shows one "
    "pulse of the fast strategy and is switched off. The simulator runs gentle "
    f"charges and discharges {FAST_SPEED} times as fast; all else is real time."
)


def make_batteries() -> list[Battery]:
    """Return two batteries that stand nearly full."""
    helped = Venus(
        "e_v3",
        soc=START_SOC,
        imbalance=IMBALANCE,
        firmware=Firmware(bleed_a=BLEED_A),
        mac="02:00:00:00:00:01",
    )
    usual = Venus("d", soc=START_SOC, mac="02:00:00:00:00:02")
    # This mode reads back like self-consumption, so a careless hand-back loses it.
    usual.user_mode = "ai"
    return [Battery(STANDARD, helped), Battery(FAST, usual)]


async def play(device: Device) -> None:
    """Switch a run on, and hold each step against the recipe and the simulator."""
    fast = device.battery.name == FAST
    await _switch_on(device, "fast" if fast else "standard")
    await _follow(device, "approach", "charge", "rest", "discharge")
    await _check_measurement(device, balanced=False)
    if fast:
        await _pulse_and_switch_off(device)
    else:
        await _finish(device)
    await _check_ending(device, "switched_off" if fast else "balanced")


async def _switch_on(device: Device, strategy: str) -> None:
    await device.wait_for("integration_status", "monitoring")
    say(f"{device.battery.name}: switching active balance on, strategy {strategy}")
    await device.call("balance_strategy", "select_option", option=strategy)
    await device.call("active_balance", "turn_on")
    await _wait_past(device, None, "waiting")
    await check_notification(device, "Active balancing started")


async def _finish(device: Device) -> None:
    await _follow(device, "discharge", "charge", "rest", "top_off")
    await _check_measurement(device, balanced=True)
    await _follow(device, "top_off", "final_discharge")
    if not device.battery.pack.full:
        raise DemoError(f"{device.battery.name} was not topped off to its cut-off")
    await _follow(device, "final_discharge", None)


async def _pulse_and_switch_off(device: Device) -> None:
    name, venus = device.battery.name, device.battery.venus
    await asyncio.sleep(INTO_PULSE_S)
    if venus.setpoint_w != -PULSE_W:
        raise DemoError(f"{name} is told {venus.setpoint_w} W instead of a pulse")
    await _follow(device, "discharge", "charge", "discharge")
    say(f"{name}: back at the top, where it stands until the next pulse is due")
    await asyncio.sleep(STANDS_S)
    if venus.setpoint_w != 0:
        raise DemoError(f"{name} is told {venus.setpoint_w} W between pulses")
    say(f"{name}: switching active balance off, since the next rest is an hour away")
    await device.call("active_balance", "turn_off")


async def _follow(device: Device, *phases: str | None) -> None:
    """Fail unless the run is in the first phase and goes through just the others."""
    previous: tuple[str | None, ...] = ()
    for expected in phases:
        if (phase := await _wait_past(device, *previous)) != expected:
            found, due = phase or "no run", expected or "the end"
            raise DemoError(f"{device.battery.name} shows {found} instead of {due}")
        previous = (phase,)


async def _wait_past(device: Device, *phases: str | None) -> str | None:
    while True:
        if (phase := await device.phase()) not in phases:
            return phase
        await asyncio.sleep(POLL_S)


async def _check_measurement(device: Device, *, balanced: bool) -> None:
    delta_mv = await check_reading(device)
    if (delta_mv <= TARGET_MV) != balanced:
        raise DemoError(f"{device.battery.name} took a wrong turn at {delta_mv:g} mV")


async def _check_ending(device: Device, reason: str) -> None:
    name = device.battery.name
    await device.wait_for("integration_status", "handing_back")
    await device.wait_for("integration_status", "monitoring", "hand_back_failed")
    status = await device.state("integration_status")
    if (ending := status["attributes"]["last_balancing_ending"]) != reason:
        raise DemoError(f"{name} ended as {ending} instead of {reason}")
    if await device.value("active_balance") != "off":
        raise DemoError(f"{name} still has active balance on")
    say(f"{name}: the run has ended as {ending}, and the switch is off")
    await check_notification(device, "Active balancing finished")
    await check_hand_back(device.battery)
