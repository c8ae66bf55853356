"""Reading the values that other integrations publish."""

from collections.abc import Iterator, Mapping
import math
import re
from typing import Any

# An unused slot reads 0, or a placeholder near it.
EMPTY_UNDER_MV = 500
AMPERES = {"a": 1, "ma": 0.001}
WATTS = {"w": 1, "kw": 1000}

_NUMBER = re.compile(r"\s*([-+]?\d+(?:[.,]\d+)?)\s*[^\d]*")
_CELL_MV = range(1500, 5000)
_LEAST_CELLS = 3


def number(state: object) -> float | None:
    """Return a state's number, also if it has a decimal comma or a unit after it."""
    try:
        value = float(state)  # type: ignore[arg-type]
    except TypeError, ValueError:
        match = _NUMBER.fullmatch(str(state).replace("\N{MINUS SIGN}", "-"))
        return float(match[1].replace(",", ".")) if match else None
    return value if math.isfinite(value) else None


def cell_mv(state: object, unit: str | None = None) -> int | None:
    """Return a cell's voltage. Its size tells V from mV, whatever the unit says."""
    if (value := number(state)) is None:
        return None
    placeholder = unit == "mV" and value.is_integer()
    return round(value if value >= 100 or placeholder else value * 1000)


def listed_cells(attributes: Mapping[str, Any]) -> list[int | None]:
    """Return the cells in an attribute. The modules of a nested list are one string."""
    names = sorted(
        attributes, key=lambda name: "cell" not in name or "volt" not in name
    )
    for name in names:
        if isinstance(attributes[name], list | tuple):
            cells = [cell_mv(value) for value in _flattened(attributes[name])]
            enough = sum(mv in _CELL_MV for mv in cells if mv) >= _LEAST_CELLS
            if enough or ("cell" in name and "volt" in name):
                return cells
    return []


def _flattened(values: list[Any] | tuple[Any, ...]) -> Iterator[object]:
    for value in values:
        if isinstance(value, Mapping):
            # Beside its cells, a module has its number.
            lists = [each for each in value.values() if isinstance(each, list | tuple)]
            yield from _flattened(lists[0]) if lists else ()
        elif isinstance(value, list | tuple):
            yield from _flattened(value)
        else:
            yield value
