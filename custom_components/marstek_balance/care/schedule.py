"""When the next full charge falls due. It goes by the owner's calendar days."""

from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta, tzinfo

from .full_charge import FullCharge, Order
from .moment import Moment, Past
from .settings import Schedule, Settings, Weekday


def last_full_charge(past: Past, packs: Iterable[int]) -> datetime | None:
    """Return when every pack had last been at the top, whoever caused it."""
    latest = []
    for number in packs:
        reading = past.readings.get(number)
        times = (past.confirmed_full.get(number), reading.time if reading else None)
        if not any(times):
            return None
        latest.append(max(filter(None, times)))
    return min(latest, default=None)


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


def due_order(moment: Moment, earliest: date) -> Order | None:
    """Return today's full charge, if one is due."""
    settings, today = moment.settings, moment.local.date()
    packs = [pack.number for pack in moment.snapshot.packs]
    day = next_day(
        settings, earliest, last_full_charge(moment.past, packs), moment.zone
    )
    if day is None or day > today:
        return None
    grid_from = datetime.combine(today, settings.grid_from, moment.zone)
    return Order(grid_from.astimezone(UTC), settings.full_charge_power, scheduled=True)


def missed(charge: FullCharge, moment: Moment) -> bool:
    """Return whether a charge's day has passed unseen. Today's sun then comes first."""
    day = charge.order.grid_from.astimezone(moment.zone).date()
    return charge.order.scheduled and not charge.from_grid and day < moment.local.date()
