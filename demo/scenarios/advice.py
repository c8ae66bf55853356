"""A healthy, a costly and a faulty battery, and the advice on each."""

from simulator import OTHER_MAKES, Scatter, Venus

from ..battery import Battery
from ..bms import Bms
from ..device import Device
from ..errors import DemoError
from ..terminal import say

SUMMARY = (
    "Three batteries get their advice. Garage is watched through another "
    "integration's entities, and has a day of history. So had Cellar, which is now "
    "connected by Modbus. Shed is connected too; its advice takes three minutes."
)

# The lithium that their cells have lost, in percent.
_FADE = {"Garage": 7, "Cellar": 2}
RIGHT_ADVICE = {"Garage": "nothing_to_do", "Cellar": "balance", "Shed": "check_battery"}
_BROKEN_CELL_WIRE = {34008: 1 << 14}


def make_batteries() -> list[Battery]:
    """Return the three batteries."""
    faulty = Venus("e_v3", soc=60, mac="02:00:00:00:00:13")
    faulty.faults.register_overrides |= _BROKEN_CELL_WIRE
    return [
        _with_a_past("Garage", 0.8, "02:00:00:00:00:11", modbus=False),
        _with_a_past("Cellar", 14, "02:00:00:00:00:12", modbus=True),
        Battery("Shed", faulty),
    ]


def _with_a_past(name: str, imbalance: float, mac: str, *, modbus: bool) -> Battery:
    curve = OTHER_MAKES["eve"]
    venus = Venus(
        "e_v3",
        soc=97,
        imbalance=imbalance,
        mac=mac,
        curve=curve,
        scatter=Scatter(),
        fade=_FADE[name],
    )
    bms = Bms(name, venus)
    bms.live_through_a_day()
    return Battery(name, venus, bms, modbus=modbus)


async def play(device: Device) -> None:
    """Wait for a battery's advice, and hold that against the simulator."""
    battery, right = device.battery, RIGHT_ADVICE[device.battery.name]
    await device.wait_for("advice", *RIGHT_ADVICE.values(), "ask_dealer")
    advice = await device.state("advice")
    if advice["state"] != right or battery.venus.stats.writes:
        raise DemoError(f"{battery.name} is told {advice['state']}, or was written to")
    say(f"{battery.name}: advice verified: {advice['attributes']['message']}")
    if battery.name in _FADE:
        pack = battery.venus.packs[0]
        await _check_bounds(device, "imbalance", pack.imbalance)
        await _check_bounds(device, "state_of_health", pack.state_of_health)


async def _check_bounds(device: Device, key: str, truth: float) -> None:
    shown, name = await device.state(key), device.battery.name
    low, high = (shown["attributes"].get(bound) for bound in ("low", "high"))
    found = f"{shown['state']} % ({low} to {high}), and truly {truth:.1f}"
    if high is None or not low <= truth <= high:
        raise DemoError(f"{name}'s {key} is {found}")
    say(f"{name}: {key} verified: {found}")
