"""The sun, the house and the cells' temperature, for each minute from midnight."""

from dataclasses import dataclass, field
from math import cos, pi, sin
from random import Random

MINUTES = 1440
DAY_S = 60 * MINUTES


@dataclass(frozen=True, slots=True)
class Weather:
    """What the day asks of the battery."""

    # The sun less the house, as a C-rate.
    surplus_c: list[float] = field(repr=False)
    celsius: list[float] = field(repr=False)


def draw_weather(random: Random, coldest: float, warmest: float) -> Weather:
    """Return a day whose temperature stays between these two."""
    swing = random.uniform(1, min(8, (warmest - coldest) / 2))
    mean = random.uniform(coldest + swing, warmest - swing)
    warmest_at = random.uniform(13, 18) * 60
    return Weather(
        [sun - house for sun, house in zip(_sun(random), _house(random), strict=True)],
        [
            mean + swing * cos(2 * pi * (minute - warmest_at) / MINUTES)
            for minute in range(MINUTES)
        ],
    )


def _sun(random: Random) -> list[float]:
    peak_c, length = random.uniform(0.12, 0.55), random.uniform(8, 15) * 60
    clouds, sunrise = random.choice((0, 0.2, 0.5)), 13 * 60 - length / 2
    light: list[float] = []
    while len(light) < MINUTES:
        share = random.uniform(0.1, 0.5) if random.random() < clouds else 1
        light += [share] * random.randint(1, 20)
    return [
        peak_c * light[minute] * sin(pi * (minute - sunrise) / length) ** 2
        if 0 < minute - sunrise < length
        else 0
        for minute in range(MINUTES)
    ]


def _house(random: Random) -> list[float]:
    base_c = random.uniform(0.01, 0.06)
    load = [
        base_c * random.uniform(0.9, 1.1) * (2 if 17 * 60 <= minute < 23 * 60 else 1)
        for minute in range(MINUTES)
    ]
    for _ in range(random.randint(2, 10)):
        start, appliance_c = random.randrange(300, MINUTES), random.uniform(0.05, 0.4)
        for minute in range(start, min(start + random.randint(2, 40), MINUTES)):
            load[minute] += appliance_c
    return load
