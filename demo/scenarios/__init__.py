"""What the demo can show."""

from collections.abc import Callable, Coroutine
from dataclasses import dataclass

from ..battery import Battery
from ..device import Device
from . import advice, balance, taper


@dataclass(frozen=True)
class Scenario:
    """Batteries in some state, and what must then happen to each."""

    summary: str
    make_batteries: Callable[[], list[Battery]]
    # Raises `DemoError` if the integration does something else.
    play: Callable[[Device], Coroutine[None, None, None]]
    limit_s: float


def _play_both(device: Device) -> Coroutine[None, None, None]:
    advised = device.battery.name in advice.RIGHT_ADVICE
    return advice.play(device) if advised else taper.play(device)


SCENARIOS = {
    "tour": Scenario(
        f"{advice.SUMMARY} {taper.SUMMARY}",
        lambda: advice.make_batteries() + taper.make_batteries(),
        _play_both,
        limit_s=360,
    ),
    "advice": Scenario(advice.SUMMARY, advice.make_batteries, advice.play, limit_s=360),
    "taper": Scenario(taper.SUMMARY, taper.make_batteries, taper.play, limit_s=300),
    "balance": Scenario(
        balance.SUMMARY, balance.make_batteries, balance.play, limit_s=420
    ),
}
