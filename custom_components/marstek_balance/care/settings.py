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

    max_soc: int = 100
    linear_curves: bool = False
    enforce_limits: bool = False
    voltage_curves: bool = False
    charge_voltage_curve: str = ">= 3.45: 1/2; >= 3.50: 1/30"
    discharge_voltage_curve: str = "< 3.10: 1/2; < 2.90: 1/12; <= 2.70: 0"
    temperature_curves: bool = True
    charge_temperature_curve: str = "< 0: 0; > 55: 0"
    discharge_temperature_curve: str = "< -20: 0; > 55: 0"
    soc_curves: bool = False
    charge_soc_curve: str = ">= 91: 1/2; >= 95: 1/4; >= 99: 1/12"
    discharge_soc_curve: str = "< 30: 1/2; < 20: 1/4; <= 10: 1/12"
