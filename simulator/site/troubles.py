"""What goes wrong with a BMS's reports, and when."""

from enum import StrEnum
from math import exp, log
from random import Random
from typing import NamedTuple

from .weather import DAY_S


class Fault(StrEnum):
    """The ways in which reports go wrong. A wild value lasts for one report."""

    DROPOUT = "dropout"
    ALL_STALE = "all_stale"
    CELLS_STALE = "cells_stale"
    WILD_CELL = "wild_cell"
    WILD_CURRENT = "wild_current"
    WILD_TEMPERATURE = "wild_temperature"
    WILD_SOC = "wild_soc"


WILD_VALUES = {
    Fault.WILD_CELL: (0, 1200, 2400, 3000, 3700, 4500, 65535),
    Fault.WILD_CURRENT: (-3276.8, -400, 0, 400, 6553.5),
    Fault.WILD_TEMPERATURE: (-273.1, -40, 0, 25, 85, 6553.5),
    Fault.WILD_SOC: (0, 50, 100, 255),
}
_SHORTEST_S = {Fault.DROPOUT: 3, Fault.ALL_STALE: 60, Fault.CELLS_STALE: 60}
_LONGEST_S = 1800


class Trouble(NamedTuple):
    """One fault, in seconds from midnight."""

    start: float
    end: float
    fault: Fault
    value: float = 0


def log_uniform(random: Random, least: float, most: float) -> float:
    """Return a number that is as likely in one decade as in the next."""
    return exp(random.uniform(log(least), log(most)))


def draw_troubles(random: Random) -> tuple[Trouble, ...]:
    """Return a day's troubles in order. They do not overlap, and most are by day."""
    starts = [
        random.triangular(600, DAY_S, DAY_S / 2) for _ in range(random.randint(1, 12))
    ]
    troubles: list[Trouble] = []
    for start in sorted(starts):
        if troubles and start <= troubles[-1].end:
            continue
        if random.random() < 0.5:
            fault = random.choice(list(WILD_VALUES))
            value = random.choice(WILD_VALUES[fault])
            troubles.append(Trouble(start, start, fault, value))
        else:
            fault = random.choice(list(_SHORTEST_S))
            seconds = log_uniform(random, _SHORTEST_S[fault], _LONGEST_S)
            troubles.append(Trouble(start, start + seconds, fault))
    return tuple(troubles)
