"""The end of a full charge: taper, rest, reading, notification and hand-back."""

from simulator import Venus

from ..battery import FAST_SPEED, Battery
from ..device import Device
from ..errors import DemoError
from .checks import check_hand_back, check_notification, check_reading

SUMMARY = (
    "Venus E and Venus D finish a solar charge. The taper would take up to half an "
    f"hour, so the simulator runs it {FAST_SPEED} times as fast; all else is real time."
)

START_MV = 3462
SUN_W = 1200
# A real-time poll comes well before the cell has risen this far past 3.58 V.
HIGHEST_MV = 3585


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
    await check_reading(device)
    await check_notification(device, "Cell imbalance")
    await check_hand_back(battery)
