"""From rows of text to a series of numbers for each column or entity."""

from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import batched, chain, islice, zip_longest

import numpy as np
from numpy.typing import NDArray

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
from .times import HOUR_S, Seconds, Times, without_clock_changes

# Ten years of a row a minute, with 28 columns.
MOST_NUMBERS = 150_000_000
MOST_PACKS = 32

_SAMPLE_ROWS, _FIELDS_AT_ONCE = 1000, 40_000
_MOST_UNREADABLE_SHARE = 0.2
_INFLUX_NOTES = ("#group", "#datatype", "#default")


@dataclass(frozen=True, slots=True)
class Series:
    """One column or entity, in the order of time."""

    name: str
    # In lower case, if the values or a column of its own give one.
    unit: str | None
    times: Seconds
    values: NDArray[np.float32]
    # Where a column says which pack each row is of.
    pack: int | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Table:
    """A file's series, and how its times were read."""

    series: list[Series]
    time_name: str
    # False where the times count from the start of the log.
    dated: bool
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
            series=[], time_name=name, dated=dated, left_out=unreadable
        )

    def _in_order(self, seconds: Seconds) -> tuple[Seconds, NDArray[np.intp]]:
        """Return rising times, and the row of each. Of equal times the last counts."""
        rows = np.flatnonzero(~np.isnan(seconds))
        steps = np.diff(seconds[rows])
        if (steps < 0).sum() > (steps > 0).sum():
            rows = rows[::-1]
        seconds = seconds[rows]
        if self._times.is_local:
            seconds = without_clock_changes(seconds)
        seconds, last = np.unique(seconds[::-1], return_index=True)
        return seconds, rows[::-1][last]


class _Wide(_Reader):
    """A table with a column for each quantity."""

    def __init__(self, header: Row, sample: list[Row], options: Options) -> None:
        super().__init__(header, sample, options)
        self._read = {
            index: (Numbers(self._mark), array("f"))
            for index, name in enumerate(header)
            if options.wants(name) and index not in self._time_at
        }

    def add(self, rows: Sequence[Row]) -> None:
        columns = self._columns(rows, len(self._read))
        for index, (numbers, values) in self._read.items():
            values.extend(map(numbers.__getitem__, columns[index]))

    def table(self) -> Table:
        seconds, table = self._table()
        packs = {n: self._in_order(each) for n, each in self._by_pack(seconds)}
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

    def _by_pack(self, seconds: Seconds) -> list[tuple[int | None, Seconds]]:
        for index, (_, values) in self._read.items():
            if name_of(self._header[index]).role is Role.PACK:
                packs = np.frombuffer(values, "f")
                numbers = np.unique(packs[np.isfinite(packs)])
                if 0 < len(numbers) <= MOST_PACKS and not (numbers % 1).any():
                    return [
                        (int(n), np.where(packs == n, seconds, np.nan)) for n in numbers
                    ]
        return [(None, seconds)]


class _Long(_Reader):
    """A table with a row for each value, as Home Assistant and InfluxDB write it."""

    def __init__(self, header: Row, sample: list[Row], options: Options) -> None:
        super().__init__(header, sample, options)
        self._words = [name_of(each).words for each in header]
        self._numbers = Numbers(self._mark)
        # By entity: its place, or -1 for one that is of no use, and its unit.
        self._entities: dict[str, tuple[int, str | None]] = {}
        self._places, self._values = array("i"), array("f")
        self._order: list[int] | None = None

    def add(self, rows: Sequence[Row]) -> None:
        if not (rows := list(self._aligned(rows))):
            return
        named = dict(zip(self._words, self._columns(rows, 2), strict=False))
        blank = [""] * len(rows)
        entities, values, units = (
            next((named[each] for each in words if each in named), blank)
            for words in (ENTITY, VALUE, UNIT)
        )
        # InfluxDB keeps each attribute of an entity as a field beside its value.
        fields = named.get("field", blank) if "entity id" in named else blank
        self._places.extend(
            map(self._place, entities, fields, units, values, strict=True)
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

    def _place(self, entity: str, field: str, unit: str, value: str) -> int:
        if field not in ("", "value"):
            return -1
        if entity not in self._entities:
            if len(self._entities) >= MOST_COLUMNS:
                raise LogError("too_many_columns", limit=MOST_COLUMNS)
            unit = Numbers.unit_in(value) or unit.strip().lower()
            place = len(self._entities) if self._options.wants(entity) else -1
            self._entities[entity] = place, unit or None
        return self._entities[entity][0]

    def table(self) -> Table:
        seconds, table = self._table()
        places, values = np.array(self._places), np.frombuffer(self._values, "f")
        left_out = table.left_out
        for entity, (place, unit) in self._entities.items():
            if place >= 0:
                own = np.flatnonzero(places == place)
                times, rows = self._in_order(seconds[own])
                series = Series(entity.strip(), unit, times, values[own[rows]])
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
