"""Finding a table's header, its time, and its decimal mark."""

from itertools import chain, zip_longest

from .errors import LogError, quoted
from .names import CELL_ROLES, Role, name_of
from .numbers import is_number, marks_in
from .options import Options, matches
from .times import is_clock, is_time

# The columns of a table that has a row for each value.
ENTITY = ("entity id", "entity", "field", "name", "sensor", "metric", "topic")
VALUE, UNIT = ("state", "value"), ("unit", "measurement")

_MOST_HEADER_ROWS = 3

type Row = list[str]


def is_long(header: Row) -> bool:
    """Return whether a table has a row for each value."""
    words = {name_of(each).words for each in header}
    return not (words.isdisjoint(ENTITY) or words.isdisjoint(VALUE))


def find_header(sample: list[Row], options: Options) -> tuple[Row, int]:
    """Return the columns' names, and the first row of data. A title is passed over."""
    heads: list[Row] = []
    widest: Row = []
    for index, row in enumerate(sample):
        if not any(is_number(each) or is_time(each) for each in row):
            heads = [*heads, row][-_MOST_HEADER_ROWS:] if _filled(row) > 1 else heads
            widest = max(widest, row, key=_filled)
        elif found := _names(heads, options):
            return found, index
        else:
            heads = []
    if not sample or _names(heads, options):
        raise LogError("empty")
    raise LogError("no_cells", columns=quoted(", ".join(widest or sample[0])))


def _filled(row: Row) -> int:
    return sum(bool(each.strip()) for each in row)


def _names(heads: list[Row], options: Options) -> Row | None:
    """Join the row that names the cells with the devices above and the units below."""
    for start, row in reversed(list(enumerate(heads))):
        if is_long(row):
            return row
        cells = (
            name_of(each).role in CELL_ROLES or matches(each, options.cells)
            for each in row
        )
        if sum(cells) > 1:
            above = start > 0 and _filled(heads[start - 1]) >= _filled(row) - 1
            parts = zip_longest(*heads[start - above :], fillvalue="")
            return [" ".join(filter(None, map(str.strip, each))) for each in parts]
    return None


def time_columns(header: Row, first: Row, options: Options) -> list[int]:
    """Return the column of the time, or those of the date and the time of day."""
    if options.time:
        if told := [n for n, each in enumerate(header) if matches(each, options.time)]:
            return told[:2]
        raise LogError("no_such_column", flag="--time", value=quoted(options.time))
    names, first = list(map(name_of, header)), [*first, *[""] * len(header)]
    dates = [n for n, each in enumerate(names) if each.is_date]
    times = [n for n, each in enumerate(names) if each.is_time]
    clocks = [n for n in times if is_clock(first[n]) and n not in dates]
    if dates and clocks:
        return [dates[0], clocks[0]]
    written = [n for n in range(len(header)) if is_time(first[n])]
    # Of several, one with dates says more than one that counts from the start.
    if found := sorted(times + dates, key=lambda n: n not in written) or written:
        return found[:1]
    raise LogError("no_time")


def decimal_mark(header: Row, sample: list[Row], time_at: list[int]) -> str:
    """Return the mark that a number such as 1,234 has in this file."""
    proven, _ = marks_in(chain.from_iterable(sample))
    if len(proven) == 1:
        return proven.pop()
    # A cell is the same as 3.451 V and as 3,451 mV, but a current or a time is not.
    flows = (Role.CURRENT, Role.POWER)
    for index, name in enumerate(header):
        if index not in time_at and name_of(name).role not in flows:
            continue
        fields = [row[index] for row in sample if index < len(row) and row[index]]
        own, possible = marks_in(fields)
        if own:
            return own.pop()
        if possible and any(each.strip(" -0").isdecimal() for each in fields):
            # Among whole numbers, only the large ones have a mark.
            return "," if "." in possible else "."
        if "," in possible:
            example = next(each for each in fields if "," in each)
            raise LogError("ambiguous_number", value=quoted(example))
    return "."
