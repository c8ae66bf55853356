"""What the demo can show."""

from collections.abc import Callable, Coroutine
from dataclasses import dataclass

from ..battery import Battery
from ..device import Device
from . import balance, taper


@dataclass(frozen=True)
class Scenario:
    """Batteries in some state, and what must then happen to each."""

    summary: str
    make_batteries: Callable[[], list[Battery]]
    # Raises `DemoError` if the integration does something else.
    play: Callable[[Device], Coroutine[None, None, None]]
    limit_s: float


SCENARIOS = {
    "taper": Scenario(taper.SUMMARY, taper.make_batteries, taper.play, limit_s=300),
    "balance": Scenario(
        balance.SUMMARY, balance.make_batteries, balance.play, limit_s=420
    ),
}
