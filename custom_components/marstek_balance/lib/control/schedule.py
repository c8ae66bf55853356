"""When the next full charge falls due. It goes by the owner's calendar days.

A day that was missed is made up once, on the next, with the sun first again.
"""

from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta, tzinfo

from ..settings import Schedule, Settings, Weekday
from .full_charge import Order
from .inputs import Inputs


@dataclass(frozen=True, slots=True)
class Calendar:
    """The first day on which the schedule may start a charge, and for which days."""

    first_day: date
    days: str


def current_calendar(
    calendar: Calendar | None, settings: Settings, today: date
) -> Calendar:
    """Return the calendar. A change of days takes effect from today."""
    weekly = settings.schedule is Schedule.WEEKDAY
    days = str(settings.weekday if weekly else settings.interval_days)
    if calendar is None:
        return Calendar(today, days)
    if calendar.days != days:
        return Calendar(max(calendar.first_day, today), days)
    return calendar


def next_day(
    settings: Settings, earliest: date, last_full: datetime | None, zone: tzinfo
) -> date | None:
    """Return the day of the next full charge. One in the past is still owed."""
    if settings.schedule is Schedule.OFF:
        return None
    weekly = settings.schedule is Schedule.WEEKDAY
    if last_full:
        pause = timedelta(days=1 if weekly else settings.interval_days)
        earliest = max(earliest, last_full.astimezone(zone).date() + pause)
    if not weekly:
        return earliest
    days = (list(Weekday).index(settings.weekday) - earliest.weekday()) % 7
    return earliest + timedelta(days=days)


def due_order(inputs: Inputs, earliest: date) -> Order | None:
    """Return today's full charge, if one is due."""
    packs = [pack.number for pack in inputs.snapshot.packs]
    last_full = inputs.records.last_full_charge(packs)
    day = next_day(inputs.settings, earliest, last_full, inputs.zone)
    return todays_order(inputs) if day and day <= inputs.local.date() else None


def todays_order(inputs: Inputs) -> Order:
    """Return a scheduled charge for today, by the options as they stand."""
    settings = inputs.settings
    grid_from = datetime.combine(inputs.local.date(), settings.grid_from, inputs.zone)
    return Order(grid_from.astimezone(UTC), settings.full_charge_power, scheduled=True)


def missed(order: Order, inputs: Inputs) -> bool:
    """Return whether a charge's day has passed, so that it is planned anew."""
    return order.grid_from.astimezone(inputs.zone).date() < inputs.local.date()
