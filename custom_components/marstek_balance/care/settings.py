"""What the owner has chosen, with the defaults."""

from dataclasses import dataclass
from datetime import time
from enum import StrEnum

from .recipe import BALANCED_MV


class Strategy(StrEnum):
    """How a balancing run cycles the top of the pack."""

    STANDARD = "standard"
    FAST = "fast"


class Policy(StrEnum):
    """When automatic balancing may hold the battery."""

    NEVER = "never"
    SUN = "sun"
    CHARGING_OR_IDLE = "charging_or_idle"
    ALWAYS = "always"


class Schedule(StrEnum):
    """When a full charge falls due."""

    OFF = "off"
    WEEKDAY = "weekday"
    INTERVAL = "interval"


class Weekday(StrEnum):
    """The days, in the order of `date.weekday`."""

    MONDAY = "mon"
    TUESDAY = "tue"
    WEDNESDAY = "wed"
    THURSDAY = "thu"
    FRIDAY = "fri"
    SATURDAY = "sat"
    SUNDAY = "sun"


@dataclass(frozen=True, slots=True, kw_only=True)
class Settings:
    """The switches and options. A field is named as its option is."""

    taper: bool = True
    strategy: Strategy = Strategy.STANDARD

    max_charge_power: int
    max_discharge_power: int
    # 0 turns each of these three off.
    resync_days: int = 7
    run_limit_hours: int = 0
    hold_hours: int = 0

    policy: Policy = Policy.NEVER
    start_mv: int = 150
    stop_mv: int = BALANCED_MV
    hours_per_day: int = 6

    schedule: Schedule = Schedule.OFF
    weekday: Weekday = Weekday.SUNDAY
    interval_days: int = 7
    grid_from: time = time(15)
    full_charge_power: int = 1000
