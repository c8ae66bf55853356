"""A log's time column, as seconds."""

from array import array
from collections.abc import Iterable
from datetime import UTC, datetime
import math
import re
from typing import Any, cast

from dateutil import parser
import numpy as np
from numpy.typing import NDArray

from ..recipe import HOUR_S
from .errors import LogError, quoted
from .numbers import Numbers

type Seconds = NDArray[np.float64]

DAY_S = 24 * HOUR_S
_CLOCK = re.compile(
    r"(?<![:+])(?<!\(-)(?:T|(?<!\d))(?P<h>\d{1,2}):(?P<m>\d\d)(?::(?P<s>\d\d(?:[.,]\d+)?))?"
    r"\s*(?P<half>[ap]\.?m\.?)?\s*(?:uhr)?\s*(?P<zone>z|utc|gmt|[cm]es?[tz]|bst)?"
    r"\s*(?P<offset>[-+]\d\d:?(?:\d\d)?)?",
    re.IGNORECASE,
)
_ZONES_H = {"cet": 1, "mez": 1, "bst": 1, "cest": 2, "mesz": 2}
_DAY_AND_MONTH = re.compile(r"(?<!\d)(\d{1,2})([-/.])\s?(\d{1,2})\2\s?\d{2,4}(?!\d)")
# Seconds since 1970 lie in this range, and so do a spreadsheet's days since 1900.
_EPOCH_S, _SERIAL_DAYS, _SERIAL_OF_1970 = (9e8, 4.2e9), (36000, 74000), 25569
_UNITS_S = {"ms": 1e-3, "s": 1, "min": 60, "h": HOUR_S}
_LATEST_S, _MOST_DAYS, _LONGEST = _EPOCH_S[1], 20_000, 60
# Clocks are changed on a Sunday night in one of these months.
_CHANGE_MONTHS, _SUNDAY = (3, 4, 9, 10, 11), 6


_MONTHS = (
    "jan january januar januari janv janvier ene enero",
    "feb february februar februari févr février febrero",
    "mar march mär märz mrz mrt maart mars marzo",
    "apr april avr avril abr abril",
    "may mai mei mayo",
    "jun june juni juin junio",
    "jul july juli juil juillet julio",
    "aug august augustus août ago agosto",
    "sep sept september septembre septiembre",
    "oct october okt oktober octobre octubre",
    "nov november novembre noviembre",
    "dec december dez dezember déc décembre dic diciembre",
)


class _Words(parser.parserinfo):
    """The words of a date, with the months in the five languages."""

    MONTHS = cast(Any, [tuple(each.split()) for each in _MONTHS])


_PARSER = parser.parser(_Words())


def is_time(text: str) -> bool:
    """Return whether a field holds a time of day, or a date."""
    return bool(_CLOCK.search(text) or _DAY_AND_MONTH.search(text))


def is_clock(text: str) -> bool:
    """Return whether a field holds a time of day, and no date."""
    return _CLOCK.fullmatch(text.strip()) is not None


class Times:
    """Reads the column. What its dates mean shows only when all have been seen."""

    def __init__(
        self, decimal_mark: str, unit: str | None, day_first: bool | None
    ) -> None:
        self._numbers = Numbers(decimal_mark)
        self._unit, self._day_first = unit, day_first
        # For each row: its seconds, and its date's place in `_dates` or else -1.
        self._seconds, self._days = array("d"), array("i")
        self._dates: dict[str, int] = {}
        self._zoned = self._clocks = False
        self.first_unreadable: str | None = None
        # Whether the times are bare numbers, which were taken for seconds.
        self.unit_assumed = False

    @property
    def is_local(self) -> bool:
        """Whether the times are those of a clock that may be set to summer time."""
        return self._clocks and not self._zoned

    def add(self, texts: Iterable[str]) -> None:
        """Take in some rows."""
        for text in texts:
            seconds, day = self._read(text)
            if not math.isfinite(seconds):
                self.first_unreadable = self.first_unreadable or text
            self._seconds.append(seconds)
            self._days.append(day)

    def _read(self, text: str) -> tuple[float, int]:
        if text[4:5] == "-" and len(text) > 10:
            try:
                time = datetime.fromisoformat(text)
            except ValueError:
                pass
            else:
                self._clocks, self._zoned = True, time.tzinfo is not None
                return (
                    time if self._zoned else time.replace(tzinfo=UTC)
                ).timestamp(), -1
        if ":" not in text or len(text) > _LONGEST:
            return self._numbers[text], -1
        if (clock := _CLOCK.search(text)) is None:
            return math.nan, -1
        date = f"{text[: clock.start()]} {text[clock.end() :]}".strip(" ,'\"=")
        self._clocks, self._zoned = True, bool(clock["zone"] or clock["offset"])
        return _of_the_day(clock), self._dates.setdefault(date, len(self._dates))

    def seconds(self) -> tuple[Seconds, bool]:
        """Return each row's time or NaN, and whether those are since 1970."""
        seconds, days = np.array(self._seconds), np.array(self._days)
        seconds[~np.isfinite(seconds)] = np.nan
        if np.isnan(seconds).all():
            return seconds, False
        dated = True
        if list(self._dates) == [""]:
            seconds[days < 0] = np.nan
            seconds, dated = _past_midnights(seconds), False
        elif self._dates:
            seconds += np.append(self._midnights(), np.nan)[days]
        elif not self._clocks:
            seconds, dated = self._scaled(seconds)
        # A logger without a clock begins in 1970, which is as good as any start.
        seconds[(seconds < -DAY_S) | (seconds > _LATEST_S)] = np.nan
        return seconds, dated

    def _scaled(self, values: Seconds) -> tuple[Seconds, bool]:
        """Tell by their size whether numbers count from 1970, 1900 or the start."""
        middle, steps = np.nanmedian(values), np.abs(np.diff(values[~np.isnan(values)]))
        for per_second in (1, 1e3, 1e6, 1e9):
            if _EPOCH_S[0] <= middle / per_second <= _EPOCH_S[1] and (
                self._unit != "ms" or per_second > 1
            ):
                return values / per_second, True
        unit = self._numbers.unit or self._unit
        fractions = unit is None and steps.size and np.median(steps) < 0.1
        if fractions and _SERIAL_DAYS[0] <= middle <= _SERIAL_DAYS[1]:
            self._clocks = True
            return ((values - _SERIAL_OF_1970) * DAY_S).round(), True
        self.unit_assumed = unit not in _UNITS_S
        return values * _UNITS_S.get(unit or "s", 1), False

    def _midnights(self) -> list[float]:
        if len(self._dates) > _MOST_DAYS:
            raise LogError("unreadable_times", value=quoted(next(iter(self._dates))))
        day_first = self._day_first
        if day_first is None:
            day_first = _is_day_first(self._dates)
        return [_midnight(date, day_first) for date in self._dates]


def _of_the_day(clock: re.Match[str]) -> float:
    hours = int(clock["h"])
    if half := clock["half"]:
        hours = hours % 12 + 12 * (half[0] in "pP")
    seconds = hours * HOUR_S + 60 * int(clock["m"])
    offset_s = HOUR_S * _ZONES_H.get((clock["zone"] or "").lower(), 0)
    if offset := (clock["offset"] or "").replace(":", ""):
        offset_s = HOUR_S * int(offset[:3]) + 60 * int(offset[0] + (offset[3:] or "0"))
    return seconds + float((clock["s"] or "0").replace(",", ".")) - offset_s


def _is_day_first(dates: Iterable[str]) -> bool:
    found = list(filter(None, map(_DAY_AND_MONTH.search, dates)))
    if any(int(each[3]) > 12 for each in found):
        return False
    # Nobody puts the month first between full stops.
    if any(int(each[1]) > 12 or each[2] == "." for each in found):
        return True
    if either := [each[0] for each in found if int(each[1]) != int(each[3])]:
        raise LogError("ambiguous_date", value=quoted(either[0]))
    return False


def _midnight(date: str, day_first: bool) -> float:
    if re.fullmatch(r"\d{5}", date) and _SERIAL_DAYS[0] <= int(date) <= _SERIAL_DAYS[1]:
        return (int(date) - _SERIAL_OF_1970) * DAY_S
    never = datetime(1, 1, 1, tzinfo=UTC)
    year_first = not _DAY_AND_MONTH.search(date)
    try:
        day = _PARSER.parse(
            date, never, dayfirst=day_first and not year_first, ignoretz=True
        )
    except ValueError, OverflowError, TypeError:
        return math.nan
    return day.replace(tzinfo=UTC).timestamp()


def _past_midnights(seconds: Seconds) -> Seconds:
    known = ~np.isnan(seconds)
    seconds[known] = np.unwrap(seconds[known], period=DAY_S)
    return seconds


def without_clock_changes(seconds: Seconds) -> Seconds:
    """Return rising local times as if the clock had never been set on or back."""
    steps = np.diff(seconds)
    usual_s = max(float(np.median(np.abs(steps[steps != 0]))), 30) if steps.any() else 0
    shifts = np.zeros(len(seconds))
    for index in np.flatnonzero(np.abs(np.abs(steps) - HOUR_S) <= 3 * usual_s):
        after = datetime.fromtimestamp(seconds[index + 1], UTC)
        night = after.weekday() == _SUNDAY and 1 <= after.hour <= 4
        if night and after.month in _CHANGE_MONTHS and usual_s < HOUR_S / 6:
            shifts[index + 1] = -math.copysign(HOUR_S, steps[index])
    return np.asarray(seconds + shifts.cumsum())
