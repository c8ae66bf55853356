"""Every option, declared once. Its form field, bounds and default follow from here.

A new option also needs its texts in the translations, and a run of script/reference. A
check across options goes into config/checks.py.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from datetime import time
from enum import StrEnum
from typing import Annotated, Any

from .battery.model import Model
from .recipe import BALANCED_MV, HIGHEST_POWER_W, LOWEST_CHARGE_POWER_W


class BandSet(StrEnum):
    """Where the colours of a delta begin."""

    STANDARD = "standard"
    FACTORY_TOLERANCE = "factory_tolerance"


class AlertRule(StrEnum):
    """When the warnings about the cells repeat."""

    WHEN_IT_MATTERS = "when_it_matters"
    BY_BAND = "by_band"


class CurrentSign(StrEnum):
    """Which way a watched battery's current or power is positive."""

    LEARN = "learn"
    CHARGE_POSITIVE = "charge_positive"
    DISCHARGE_POSITIVE = "discharge_positive"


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


@dataclass(frozen=True, slots=True)
class Option:
    """Where an option is shown, and for a number its bounds and unit."""

    # For a battery that we can command, and for one that is only watched.
    page: str | None
    lowest: int = 0
    highest: int = 0
    unit: str | None = None
    # The device class of the sensor that it names.
    sensor: str | None = None
    at_setup: bool = False
    # Whether most owners need it, so that it is on the first page too.
    main: bool = False
    watched_page: str | None = None

    def is_on(self, page: str, model: Model) -> bool:
        """Return whether a page of such a battery shows the option."""
        if page == MAIN:
            return self.main
        return page == (self.page if model.controllable else self.watched_page)


MAIN = "main"
GENERAL, BALANCING, FULL_CHARGE = "general", "balancing", "full_charge"
LIMITS, GATEWAY, ESTIMATES = "limits", "gateway", "estimates"
PAGES = (GENERAL, BALANCING, FULL_CHARGE, LIMITS, GATEWAY, ESTIMATES)
WATCHING, INVERTER = WATCHED_PAGES = ("watching", "inverter")
# The options whose highest value is the model's.
POWERS = ("max_charge_power", "max_discharge_power", "full_charge_power")
_CHARGE_W = (LOWEST_CHARGE_POWER_W, HIGHEST_POWER_W, "W")
_LIMIT = Option(LIMITS, watched_page=INVERTER)
_RATING = Option(None, 1, 2000, "A", watched_page=INVERTER)
_VOLTAGE = Option(None, unit="V", watched_page=INVERTER)
_BLEEDING_CELL_MV = 3500


@dataclass(frozen=True, slots=True, kw_only=True)
class Settings:
    """The owner's choices. A field with an `Option` is one; its type picks the form."""

    # These two are entities, and kept in the store.
    taper: bool = True
    strategy: Strategy = Strategy.STANDARD

    bands: Annotated[BandSet, Option(GENERAL, at_setup=True, watched_page=WATCHING)] = (
        BandSet.STANDARD
    )
    alerts: Annotated[AlertRule, Option(GENERAL, main=True, watched_page=WATCHING)] = (
        AlertRule.WHEN_IT_MATTERS
    )
    current_sign: Annotated[CurrentSign, Option(None, watched_page=WATCHING)] = (
        CurrentSign.LEARN
    )
    max_charge_current: Annotated[int | None, _RATING] = None
    max_discharge_current: Annotated[int | None, _RATING] = None
    # In volts, for a cell or for the pack.
    absorption_voltage: Annotated[float | None, _VOLTAGE] = None
    float_voltage: Annotated[float | None, _VOLTAGE] = None
    bulk_below_soc: Annotated[int, Option(None, 20, 99, "%", watched_page=INVERTER)] = (
        80
    )
    grid_power_entity: Annotated[
        str | None, Option(GENERAL, sensor="power", at_setup=True, main=True)
    ] = None
    grid_power_inverted: Annotated[bool, Option(GENERAL)] = False
    # `with_defaults` gives these two the model's rating as their default.
    max_charge_power: Annotated[int, Option(GENERAL, *_CHARGE_W, main=True)] = 0
    max_discharge_power: Annotated[int, Option(GENERAL, 50, HIGHEST_POWER_W, "W")] = 0
    resync_days: Annotated[int, Option(GENERAL, 0, 90, "d", watched_page=INVERTER)] = 7
    reading_days: Annotated[int, Option(None, 0, 90, "d", watched_page=INVERTER)] = 0

    run_limit_hours: Annotated[int, Option(BALANCING, 0, 720, "h")] = 0
    policy: Annotated[Policy, Option(BALANCING, main=True)] = Policy.NEVER
    start_mv: Annotated[int, Option(BALANCING, BALANCED_MV + 1, 500, "mV")] = 150
    stop_mv: Annotated[int, Option(BALANCING, BALANCED_MV, 400, "mV")] = BALANCED_MV
    hours_per_day: Annotated[
        int, Option(BALANCING, 1, 24, "h", watched_page=INVERTER)
    ] = 6

    # The default is efficient, and within any circuit.
    full_charge_power: Annotated[int, Option(FULL_CHARGE, *_CHARGE_W)] = 1000
    hold_hours: Annotated[int, Option(FULL_CHARGE, 0, 48, "h")] = 0
    schedule: Annotated[Schedule, Option(FULL_CHARGE, main=True)] = Schedule.OFF
    weekday: Annotated[Weekday, Option(FULL_CHARGE)] = Weekday.SUNDAY
    interval_days: Annotated[int, Option(FULL_CHARGE, 1, 90, "d")] = 7
    grid_from: Annotated[time, Option(FULL_CHARGE)] = time(15)

    max_soc: Annotated[int, Option(LIMITS, 50, 100, "%")] = 100
    enforce_limits: Annotated[bool, Option(LIMITS)] = False
    voltage_curves: Annotated[bool, _LIMIT] = False
    charge_voltage_curve: Annotated[str, _LIMIT] = ">= 3.45: 1/2; >= 3.50: 1/30"
    discharge_voltage_curve: Annotated[str, _LIMIT] = (
        "< 3.10: 1/2; < 2.90: 1/12; <= 2.70: 0"
    )
    temperature_curves: Annotated[bool, _LIMIT] = True
    charge_temperature_curve: Annotated[str, _LIMIT] = "< 0: 0; > 55: 0"
    discharge_temperature_curve: Annotated[str, _LIMIT] = "< -20: 0; > 55: 0"
    soc_curves: Annotated[bool, _LIMIT] = False
    charge_soc_curve: Annotated[str, _LIMIT] = ">= 91: 1/2; >= 95: 1/4; >= 99: 1/12"
    discharge_soc_curve: Annotated[str, _LIMIT] = "< 30: 1/2; < 20: 1/4; <= 10: 1/12"
    linear_curves: Annotated[bool, _LIMIT] = False

    gateway_port: Annotated[int | None, Option(GATEWAY, 1, 65535)] = None
    gateway_clients: Annotated[str | None, Option(GATEWAY)] = None
    gateway_host: Annotated[str, Option(GATEWAY)] = "127.0.0.1"
    gateway_read_only: Annotated[bool, Option(GATEWAY)] = False

    # This includes the BMS's duty cycle, and gives 50 mA at 3.5 V.
    bleed_resistance: Annotated[int, Option(ESTIMATES, 10, 1000, "Ω")] = 70
    plan_start_mv: Annotated[int, Option(ESTIMATES, 2, 300, "mV")] = 20
    plan_stop_mv: Annotated[int, Option(ESTIMATES, 1, 299, "mV")] = 10
    plan_min_mv: Annotated[int, Option(ESTIMATES, 3000, 3600, "mV")] = 3400
    plan_max_temperature: Annotated[int, Option(ESTIMATES, 20, 70, "°C")] = 50
    current_gain: Annotated[int, Option(ESTIMATES, 50, 150, "%")] = 100
    current_offset_ma: Annotated[int, Option(ESTIMATES, -1000, 1000, "mA")] = 0

    @property
    def assumed_bleed_ma(self) -> float:
        """A bleeding cell's current, until that has been measured."""
        return _BLEEDING_CELL_MV / self.bleed_resistance


# No BMS or taper of a Venus spares the cells of a battery that is only watched.
_WATCHED_CURVES = {
    "charge_temperature_curve": (
        "<= 1: 0; < 3: 1/8; < 5: 1/4; < 7.5: 1/2; < 10: 3/4; "
        "> 40: 3/4; >= 43: 1/2; >= 48: 1/4; >= 52: 1/8; >= 55: 0"
    ),
    "discharge_temperature_curve": (
        "<= -10: 0; < -5: 1/4; < 0: 1/2; >= 48: 1/2; >= 52: 1/4; >= 55: 0"
    ),
    "discharge_voltage_curve": "< 3.10: 1/2; < 2.90: 1/12; <= 2.80: 0",
}
_USUAL = Settings()


def with_defaults(model: Model, options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options, with the defaults that depend on the battery."""
    rating_w = model.max_power_w
    defaults = {"max_charge_power": rating_w, "max_discharge_power": rating_w}
    values = {**defaults, "voltage_curves": not model.polled, **options}
    if not model.polled:
        # Saving a page stores its defaults too, which were once those of a Venus.
        for name, curve in _WATCHED_CURVES.items():
            if values.get(name) in (None, getattr(_USUAL, name)):
                values[name] = curve
    return values


def differ(one: Settings, other: Settings, prefix: str) -> bool:
    """Return whether the options whose names begin like this differ."""
    names = (each.name for each in fields(Settings) if each.name.startswith(prefix))
    return any(getattr(one, name) != getattr(other, name) for name in names)
