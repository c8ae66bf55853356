"""Reading the values that other integrations publish."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
import math
import re
from typing import Any

LEAST_CELLS = 3
# Of a whole battery, in lists or as entities.
MOST_VALUES = 512
# An unused slot reads 0, or a placeholder near it.
EMPTY_UNDER_MV = 500
# An empty socket for a probe reads -40 °C or less.
LEAST_C = -39.9
AMPERES = {"a": 1, "ma": 0.001}
WATTS = {"w": 1, "kw": 1000}
VOLTS = {"v": 1, "mv": 0.001}

_NUMBER = re.compile(r"\s*([-+]?\d+(?:[.,]\d+)?)\s*[^\d]*")
_CELL_MV = range(1500, 5000)
_OF_CELLS = re.compile("cell|volt", re.IGNORECASE)
_NOT_OF_CELLS = re.compile("pack|temp|current|cycle|resist|balanc", re.IGNORECASE)
_DEEPEST_LIST = 4

# The degree sign has look-alikes, and may be missing.
_DEGREE_SIGN = re.compile(r"[°˚º\s]|deg(?:rees?)?")
# Each scale's freezing point, and its degrees in one kelvin.
_SCALES = {
    **dict.fromkeys(("c", "℃", "celsius"), (0, 1)),
    **dict.fromkeys(("f", "℉", "fahrenheit"), (32, 1.8)),
    "k": (273.15, 1),
}
_ALL_CLEAR = re.compile(
    r"[-0x\s\[\]]*|off|false|none|null|(?:all.)?(?:ok|okay|good|normal|clear)"
    r"|idle|inactive|standby|no|not.(?:active|balancing)"
    r"|(?:no|keine?|geen|aucune?|sin).(?:active.)?"
    r"(?:al[ae]r|err|faul|warn|prot|prob|fehl|st[oö]r|fout|d[eé]faut|fall|bal)\w*"
    # A JK BMS shows these among its errors.
    r"|(?:battery.is.)?fully.charged|modify.password.*"
)
_NO_STATE = ("unavailable", "unknown")


def number(state: object) -> float | None:
    """Return a state's number, also if it has a decimal comma or a unit after it."""
    try:
        value = float(state)  # type: ignore[arg-type]
    except OverflowError:
        return None
    except TypeError, ValueError:
        match = _NUMBER.fullmatch(str(state).replace("\N{MINUS SIGN}", "-"))
        value = float(match[1].replace(",", ".")) if match else math.nan
    return value if math.isfinite(value) else None


def unit_of(unit: object) -> str:
    """Return a unit as the tables above spell it."""
    return str(unit or "").strip().lower()


def volts(state: object, unit: str | None) -> float | None:
    """Return a battery's voltage. Without a unit it is taken for volts."""
    value = number(state)
    return value and value * VOLTS.get(unit_of(unit), 1)


def cell_mv(state: object, unit: str | None = None) -> int | None:
    """Return a cell's voltage. Its size tells V from mV, whatever the unit says."""
    if (value := number(state)) is None:
        return None
    placeholder = unit_of(unit) == "mv" and value.is_integer()
    return round(value if abs(value) >= 100 or placeholder else value * 1000)


def degrees_of(unit: str | None) -> tuple[float, float] | None:
    """Return the scale of a unit of temperature, however it is spelt."""
    return _SCALES.get(_DEGREE_SIGN.sub("", unit_of(unit)))


def celsius(state: object, unit: str | None = None) -> float | None:
    """Return a temperature. Without a unit it is taken for Celsius."""
    if (value := number(state)) is None:
        return None
    freezing, per_kelvin = degrees_of(unit) or _SCALES["c"]
    return round((value - freezing) / per_kelvin, 1)


def is_raised(state: str) -> bool | None:
    """Return whether a flag, a code or a text says that something is on."""
    if state in _NO_STATE:
        return None
    if (value := number(state)) is not None:
        return value != 0
    return not _ALL_CLEAR.fullmatch(state.strip().lower())


def listed_cells(attributes: Mapping[str, Any]) -> list[int | None]:
    """Return the cells in an attribute, but at most one more than is ever read."""
    for name, values in _cell_lists(attributes):
        flat = islice(_flattened(values, _DEEPEST_LIST), MOST_VALUES + 1)
        cells = [cell_mv(value) for value in flat]
        enough = sum(mv in _CELL_MV for mv in cells if mv) >= LEAST_CELLS
        if enough or _names_cell_voltages(name):
            return cells
    return []


def is_nested(attributes: Mapping[str, Any]) -> bool:
    """Return whether the cells are listed by module, which makes them one string."""
    firsts = (values[0] for _, values in _cell_lists(attributes) if values)
    return any(isinstance(first, Mapping | list | tuple) for first in firsts)


def _names_cell_voltages(name: str) -> bool:
    return "cell" in name.lower() and "volt" in name.lower()


def _cell_lists(attributes: Mapping[str, Any]) -> list[tuple[str, Sequence[Any]]]:
    found = [
        (name, values)
        for name, values in attributes.items()
        if isinstance(values, list | tuple)
        and _OF_CELLS.search(name)
        and not _NOT_OF_CELLS.search(name)
    ]
    return sorted(found, key=lambda each: not _names_cell_voltages(each[0]))


def _flattened(values: Sequence[Any], depth: int) -> Iterator[object]:
    for value in values:
        inner = value
        if isinstance(value, Mapping):
            # Beside its cells, a module has its number.
            lists = (each for each in value.values() if isinstance(each, list | tuple))
            inner = next(lists, ())
        if not isinstance(inner, list | tuple):
            yield inner
        elif depth:
            yield from _flattened(inner, depth - 1)
