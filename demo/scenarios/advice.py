"""Six batteries in six states, and the advice on each.

No result is given to the integration. Garage and Cellar have a cycle in the recorder.
For the others, `past` feeds the simulator's registers to the integration's analyzer.
"""

from datetime import timedelta

from simulator import OTHER_MAKES, Scatter, Venus

from ..battery import Battery
from ..bms import Bms
from ..device import Device
from ..errors import DemoError
from ..life import Life
from ..terminal import say

SUMMARY = (
    "Six batteries get their advice from a simulated past: Garage is healthy, Cellar "
    "out of balance, Attic worn, Workshop has a weak cell, Shed a fault, and Barn has "
    "not answered for two days."
)

RIGHT_ADVICE = {
    "Garage": "nothing_to_do",
    "Cellar": "balance",
    "Attic": "worn",
    "Workshop": "ask_dealer",
    "Shed": "check_battery",
    "Barn": "nothing_to_do",
}
NEED_ATTENTION = {
    "Workshop": "ask_dealer",
    "Shed": "check_battery",
    "Barn": "unreachable",
}
WEAK_CELL, _WEAK_BY_AH = 7, 11
_BROKEN_CELL_WIRE = {34008: 1 << 14}


def make_batteries() -> list[Battery]:
    """Return the six batteries."""
    return [
        recorded("Garage", usual_venus(1, imbalance=0.8, fade=7), modbus=False),
        recorded("Cellar", usual_venus(2, imbalance=14, fade=2), modbus=True),
        Battery("Attic", usual_venus(5, imbalance=0.6, fade=27), life=Life(8, 4)),
        Battery(
            "Workshop", _weakened(usual_venus(4, imbalance=0.6, fade=3)), life=Life()
        ),
        Battery(
            "Shed", usual_venus(3, imbalance=0.8), life=Life(breaks=_BROKEN_CELL_WIRE)
        ),
        Battery(
            "Barn",
            usual_venus(6, imbalance=0.5, fade=4),
            life=Life(away_for=timedelta(days=2)),
        ),
    ]


def usual_venus(number: int, *, imbalance: float, fade: float = 0) -> Venus:
    """Return a nearly full Venus E v3 whose cells scatter as real ones do."""
    return Venus(
        "e_v3",
        soc=97,
        imbalance=imbalance,
        mac=f"02:00:00:00:00:1{number}",
        curve=OTHER_MAKES["eve"],
        scatter=Scatter(),
        fade=fade,
    )


def _weakened(venus: Venus) -> Venus:
    """Shrink one cell, which is then the first to be full and the first to be empty."""
    cells = venus.packs[0].cells
    room_ah = min(cell.capacity_ah - cell.charge_ah for cell in cells)
    weak = cells[WEAK_CELL - 1]
    weak.capacity_ah -= _WEAK_BY_AH
    weak.charge_ah = weak.capacity_ah - room_ah
    return venus


def recorded(name: str, venus: Venus, *, modbus: bool) -> Battery:
    """Return a battery with a cycle behind it in the recorder."""
    bms = Bms(name, venus)
    bms.live_through_a_day()
    return Battery(name, venus, bms, modbus=modbus)


async def play(device: Device) -> None:
    """Wait for a battery's advice, and hold that against the simulator."""
    battery, name = device.battery, device.battery.name
    await device.wait_for("advice", *RIGHT_ADVICE.values())
    if battery.away:
        await device.wait_for("integration_status", "unreachable")
    advice = await device.state("advice")
    if advice["state"] != RIGHT_ADVICE[name] or battery.venus.stats.writes:
        raise DemoError(f"{name} is told {advice['state']}, or was written to")
    if advice["state"] == "ask_dealer" and advice["attributes"]["cell"] != WEAK_CELL:
        raise DemoError(f"{name} blames cell {advice['attributes']['cell']}")
    concern = (await device.state("needs_attention"))["attributes"]["reason"]
    if concern != NEED_ATTENTION.get(name):
        raise DemoError(f"{name} needs attention for {concern}")
    say(f"{name}: advice verified: {advice['attributes']['message']}")
    pack = battery.venus.packs[0]
    await _check_bounds(device, "imbalance", pack.imbalance)
    await _check_bounds(device, "state_of_health", pack.state_of_health)
    if battery.life and battery.life.yearly_fade:
        await _check_yearly_loss(device, battery.life.yearly_fade)


async def _check_bounds(device: Device, key: str, truth: float) -> None:
    shown = await device.state(key)
    low, high = (shown["attributes"].get(bound) for bound in ("low", "high"))
    _verify(f"{device.battery.name}: {key}", (low, shown["state"], high), truth)


async def _check_yearly_loss(device: Device, truth: float) -> None:
    shown = (await device.state("state_of_health"))["attributes"]
    low, value, high = (shown[f"loss_per_year{end}"] for end in ("_low", "", "_high"))
    _verify(f"{device.battery.name}: loss in a year", (low, value, high), truth)


def _verify(what: str, shown: tuple[float, object, float | None], truth: float) -> None:
    low, value, high = shown
    found = f"{value} % ({low} to {high}), and truly {truth:.1f}"
    if high is None or not low <= truth <= high:
        raise DemoError(f"{what} is {found}")
    say(f"{what} verified: {found}")
