"""Ready-made days: functions from seconds since the start to watts."""

from collections.abc import Callable
from math import pi, sin
from random import Random

from .cell import SECONDS_PER_HOUR

type Profile = Callable[[float], float]

HOURS_PER_DAY = 24
CLOUD_S = 300
# A prime number of slots, so that no two days of a long test are alike.
CLOUD_SLOTS = 9973
LIGHT_UNDER_CLOUD = (0.1, 0.5)
# From hour, to hour, and the multiple of the base load.
HOUSE_PEAKS = ((6.5, 8.0, 3.0), (12.0, 13.0, 2.5), (17.5, 19.0, 5.0), (19.0, 23.0, 2.0))


def sun(
    peak_w: float = 3000.0,
    *,
    clouds: float = 0.0,
    seed: int = 0,
    start_hour: float = 0.0,
    sunrise: float = 6.0,
    sunset: float = 20.0,
) -> Profile:
    """Return solar power, with clouds for the share `clouds` of the time."""
    random = Random(seed)
    light = [
        random.uniform(*LIGHT_UNDER_CLOUD) if random.random() < clouds else 1.0
        for _ in range(CLOUD_SLOTS)
    ]

    def watts(seconds: float) -> float:
        progress = (_hour(seconds, start_hour) - sunrise) / (sunset - sunrise)
        if not 0 < progress < 1:
            return 0.0
        clear_w = peak_w * sin(pi * progress) ** 2
        return clear_w * light[int(seconds // CLOUD_S) % CLOUD_SLOTS]

    return watts


def house(base_w: float = 200.0, *, start_hour: float = 0.0) -> Profile:
    """Return a household's load, with peaks at meal times and in the evening."""

    def watts(seconds: float) -> float:
        hour = _hour(seconds, start_hour)
        for from_hour, to_hour, multiple in HOUSE_PEAKS:
            if from_hour <= hour < to_hour:
                return base_w * multiple
        return base_w

    return watts


def _hour(seconds: float, start_hour: float) -> float:
    return (start_hour + seconds / SECONDS_PER_HOUR) % HOURS_PER_DAY
