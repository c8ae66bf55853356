"""From rows of text to a series of numbers for each column or entity."""

from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import batched, chain, islice, zip_longest
import re

import numpy as np
from numpy.typing import NDArray

from ..recipe import HOUR_S
from .errors import LogError, quoted
from .files import MOST_COLUMNS, Rows
from .header import (
    ENTITY,
    UNIT,
    VALUE,
    Row,
    decimal_mark,
    find_header,
    is_long,
    time_columns,
)
from .names import Role, name_of
from .numbers import Numbers
from .options import Options
from .progress import Progress
from .series import Pack, Series
from .times import Seconds, Times, without_clock_changes

# Ten years of a row a minute, with 28 columns.
MOST_NUMBERS = 150_000_000
MOST_PACKS = 32

_SAMPLE_ROWS, _FIELDS_AT_ONCE = 1000, 40_000
_MOST_UNREADABLE_SHARE = 0.2
_INFLUX_NOTES = ("#group", "#datatype", "#default")


@dataclass(frozen=True, slots=True, kw_only=True)
class Table:
    """A file's series, and how its times were read."""

    series: list[Series]
    time_name: str
    # False where the times count from the start of the log.
    dated: bool
    seconds_assumed: bool = False
    # Whether a value is listed only when it changes, so that silence is no gap.
    changes_only: bool = False
    # Rows without a time, and Home Assistant's hourly means.
    left_out: int = 0


def read_table(rows: Rows, options: Options, progress: Progress) -> Table:
    """Read a table that has a column for each quantity, or a row for each value."""
    rows = filter(_has_content, rows)
    sample = list(map(_checked, islice(rows, _SAMPLE_ROWS)))
    header, first = find_header(sample, options)
    reader = (_Long if is_long(header) else _Wide)(header, sample[first:], options)
    at_once = _FIELDS_AT_ONCE // len(header)
    for some in batched(chain(sample[first:], rows), at_once, strict=False):
        reader.add(some)
        progress.tick()
    return reader.table()


def _has_content(row: Row) -> bool:
    return any(row) and not row[0].startswith(_INFLUX_NOTES)


def _checked(row: Row) -> Row:
    if len(row) > MOST_COLUMNS:
        raise LogError("too_many_columns", limit=MOST_COLUMNS)
    return row


def _joined(date: str, clock: str) -> str:
    # A spreadsheet gives a date as its midnight.
    return f"{date.removesuffix('T00:00:00')} {clock}"


class _Reader:
    """What both kinds of table have: the times, and one decimal mark."""

    def __init__(self, header: Row, sample: list[Row], options: Options) -> None:
        self._header, self._options, self._numbers_read = header, options, 0
        self._time_at = at = time_columns(header, sample[0], options)
        self._mark = options.decimal_mark or decimal_mark(header, sample, at)
        unit = options.time_unit or name_of(header[at[-1]]).unit
        roles = [name_of(each).role for each in header]
        self._pack_at = roles.index(Role.PACK) if Role.PACK in roles else None
        self._times = Times(self._mark, unit, options.day_first)

    def _columns(self, rows: Sequence[Row], kept: int) -> list[Sequence[str]]:
        """Take in the times of some rows, and return their columns."""
        self._numbers_read += len(rows) * (kept + 1)
        if self._numbers_read > MOST_NUMBERS:
            raise LogError("too_many_numbers", limit=MOST_NUMBERS)
        _checked(max(rows, key=len))
        columns: list[Sequence[str]] = list(zip_longest(*rows, fillvalue=""))
        columns += [[""] * len(rows)] * (len(self._header) - len(columns))
        first, *clock = (columns[index] for index in self._time_at)
        self._times.add(map(_joined, first, *clock, strict=True) if clock else first)
        return columns

    def _table(self) -> tuple[Seconds, Table]:
        """Return each row's time, and the table as yet without its series."""
        seconds, dated = self._times.seconds()
        unreadable = int(np.isnan(seconds).sum())
        # A short log may still end in a row of totals.
        if unreadable > min(
            _MOST_UNREADABLE_SHARE * len(seconds) + 1, len(seconds) - 1
        ):
            example = quoted(self._times.first_unreadable or "")
            raise LogError("unreadable_times", value=example)
        name = " + ".join(self._header[index] for index in self._time_at)
        return seconds, Table(
            series=[],
            time_name=name,
            dated=dated,
            seconds_assumed=self._times.unit_assumed,
            left_out=unreadable,
        )


def _in_order(seconds: Seconds, *, local: bool) -> tuple[Seconds, NDArray[np.intp]]:
    """Return rising times, and the row of each. Of equal times the last counts."""
    rows = _oldest_first(seconds)
    seconds = without_clock_changes(seconds[rows]) if local else seconds[rows]
    seconds, last = np.unique(seconds[::-1], return_index=True)
    return seconds, rows[::-1][last]


def _oldest_first(seconds: Seconds) -> NDArray[np.intp]:
    rows = np.flatnonzero(~np.isnan(seconds))
    steps = np.diff(seconds[rows])
    return rows[::-1] if (steps < 0).sum() > (steps > 0).sum() else rows


def _on_one_clock(seconds: Seconds) -> Seconds:
    """Undo a change of the clock for all entities alike, which keeps them in step."""
    rows = _oldest_first(seconds)
    times, each_row = np.unique(seconds[rows], return_inverse=True)
    if (np.diff(steady := without_clock_changes(seconds[rows])) >= 0).all():
        seconds[rows] = steady
    else:
        seconds[rows] = without_clock_changes(times)[each_row]
    return seconds


class _Wide(_Reader):
    """A table with a column for each quantity."""

    def __init__(self, header: Row, sample: list[Row], options: Options) -> None:
        super().__init__(header, sample, options)
        self._read = {
            index: (Numbers(self._mark), array("f"))
            for index, name in enumerate(header)
            if options.wants(name) and index not in (*self._time_at, self._pack_at)
        }
        self._packs: dict[str, int] = {}
        self._pack_of_row = array("i")

    def add(self, rows: Sequence[Row]) -> None:
        columns = self._columns(rows, len(self._read))
        for index, (numbers, values) in self._read.items():
            values.extend(map(numbers.__getitem__, columns[index]))
        # A column with more names than any battery has packs is of something else.
        if self._pack_at is not None and len(packs := self._packs) <= MOST_PACKS:
            names = map(str.strip, columns[self._pack_at])
            self._pack_of_row.extend(packs.setdefault(n, len(packs)) for n in names)

    def table(self) -> Table:
        seconds, table = self._table()
        local = self._times.is_local
        packs = {n: _in_order(own, local=local) for n, own in self._by_pack(seconds)}
        for index in list(self._read):
            # Each column is let go as soon as it is in order, which halves the memory.
            (numbers, values), name = self._read.pop(index), self._header[index]
            table.series.extend(
                Series(
                    name, numbers.unit, times, np.frombuffer(values, "f")[rows], pack
                )
                for pack, (times, rows) in packs.items()
            )
        return table

    def _by_pack(self, seconds: Seconds) -> list[tuple[Pack | None, Seconds]]:
        places, found = np.array(self._pack_of_row), []
        for name, place in (
            self._packs.items() if len(self._packs) <= MOST_PACKS else ()
        ):
            own = np.where(places == place, seconds, np.nan)
            # A header that comes again has no time, and a torn row is alone.
            if name and np.isfinite(own).sum() > 1:
                found.append((_as_pack(name), own))
        if len(found) > 1 or (found and isinstance(found[0][0], int)):
            return [*found]
        return [(None, seconds)]


def _as_pack(name: str) -> Pack:
    number = re.fullmatch(r"(?:pack\W*)?(\d{1,3})(?:[.,]0+)?", name, re.IGNORECASE)
    return int(number[1]) if number else quoted(name)


class _Long(_Reader):
    """A table with a row for each value, as Home Assistant and InfluxDB write it."""

    def __init__(self, header: Row, sample: list[Row], options: Options) -> None:
        super().__init__(header, sample, options)
        self._words = [name_of(each).words for each in header]
        self._numbers = Numbers(self._mark)
        # By device and entity: its place, or -1 if it is of no use, and its unit.
        self._entities: dict[tuple[str, str], tuple[int, str | None]] = {}
        self._places, self._values = array("i"), array("f")
        self._order: list[int] | None = None

    def add(self, rows: Sequence[Row]) -> None:
        if not (rows := list(self._aligned(rows))):
            return
        columns, blank = self._columns(rows, 2), [""] * len(rows)
        named = dict(zip(self._words, columns, strict=False))
        devices = blank if self._pack_at is None else columns[self._pack_at]
        entities, values, units = (
            next((named[each] for each in words if each in named), blank)
            for words in (ENTITY, VALUE, UNIT)
        )
        # InfluxDB keeps each attribute of an entity as a field beside its value.
        fields = named.get("field", blank) if "entity id" in named else blank
        self._places.extend(
            map(self._place, devices, entities, fields, units, values, strict=True)
        )
        self._values.extend(map(self._numbers.__getitem__, values))

    def _aligned(self, rows: Sequence[Row]) -> Iterator[Row]:
        """Leave out a header that comes again, and follow its order of columns."""
        time_name = self._header[self._time_at[0]]
        for row in rows:
            if time_name in row:
                order = [
                    row.index(each) if each in row else -1 for each in self._header
                ]
                self._order = None if row == self._header else order
            elif self._order:
                yield [row[n] if 0 <= n < len(row) else "" for n in self._order]
            else:
                yield row

    def _place(
        self, device: str, entity: str, field: str, unit: str, value: str
    ) -> int:
        if field not in ("", "value"):
            return -1
        if (key := (device, entity)) not in self._entities:
            if len(self._entities) >= MOST_COLUMNS:
                raise LogError("too_many_columns", limit=MOST_COLUMNS)
            unit = Numbers.unit_in(value) or unit.strip().lower()
            place = len(self._entities) if self._options.wants(entity) else -1
            self._entities[key] = place, unit or None
        return self._entities[key][0]

    def table(self) -> Table:
        seconds, table = self._table()
        places, values = np.array(self._places), np.frombuffer(self._values, "f")
        left_out = table.left_out
        if self._times.is_local:
            seconds = _on_one_clock(seconds)
        alike = len({entity for _, entity in self._entities}) < len(self._entities)
        for (device, entity), (place, unit) in self._entities.items():
            if place >= 0:
                own = np.flatnonzero(places == place)
                times, rows = _in_order(seconds[own], local=False)
                name = f"{device} {entity}" if alike else entity
                series = Series(name.strip(), unit, times, values[own[rows]])
                table.series.append(_without_hourly_means(series))
                left_out += len(times) - len(table.series[-1].times)
        if left_out and not any(len(each.times) for each in table.series):
            raise LogError("only_means")
        return replace(table, changes_only=True, left_out=left_out)


def _without_hourly_means(series: Series) -> Series:
    """Drop the start that Home Assistant has only as means, each on the full hour."""
    times, values = series.times, series.values
    first = int(np.append(times % HOUR_S == 0, False).argmin())
    # The first state may fall on the hour too. Unlike a mean, it has few decimals.
    followed = 0 < first < len(times) and times[first] - times[first - 1] < HOUR_S / 6
    if (followed or first == 1) and values[first - 1] == values[first - 1].round(3):
        first -= 1
    return replace(series, times=times[first:], values=values[first:])
