"""Everything that makes up one day, drawn from a seed."""

from dataclasses import dataclass
from random import Random

from .bms import BmsSpec, draw_bms
from .inverter import InverterSpec, draw_inverter
from .pack import Pack, PackSpec, draw_pack
from .troubles import draw_troubles
from .weather import Weather, draw_weather

START_V = (2.9, 3.45)


@dataclass(frozen=True, slots=True, kw_only=True)
class Day:
    """A site, and what happens to it from midnight to midnight."""

    seed: int
    # It is mild, and the BMS has no troubles. The inverter may be of any kind.
    ordinary: bool
    pack: PackSpec
    start_soc: float
    max_charge_a: int
    max_discharge_a: int
    bms: BmsSpec
    inverter: InverterSpec
    weather: Weather


def draw_day(seed: int) -> Day:
    """Return the day of this seed."""
    random = Random(seed)
    ordinary, pack = random.random() < 0.5, draw_pack(random)
    return Day(
        seed=seed,
        ordinary=ordinary,
        pack=pack,
        start_soc=_start_soc(random, pack),
        max_charge_a=round(pack.capacity_ah * random.choice((0.3, 0.5, 0.5, 1))),
        max_discharge_a=round(pack.capacity_ah * random.choice((0.5, 1))),
        bms=draw_bms(random, () if ordinary else draw_troubles(random)),
        inverter=draw_inverter(random),
        weather=draw_weather(random, *((10, 35) if ordinary else (-10, 50))),
    )


def _start_soc(random: Random, pack: PackSpec) -> float:
    while True:
        volts = Pack(pack, soc := random.uniform(0, 100)).volts
        if START_V[0] <= min(volts) and max(volts) <= START_V[1]:
            return soc
