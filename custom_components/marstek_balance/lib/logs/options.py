"""What the command's flags say of how to read a file."""

from dataclasses import dataclass
from fnmatch import fnmatchcase

from .names import name_of


@dataclass(frozen=True, slots=True, kw_only=True)
class Options:
    """Each is None unless it was given. A column goes by its name, or by a pattern."""

    time: str | None = None
    cells: str | None = None
    current: str | None = None
    soc: str | None = None
    temperature: str | None = None
    current_unit: str | None = None
    # 1 if the current is positive while charging, and else -1.
    sign: int | None = None
    time_unit: str | None = None
    day_first: bool | None = None
    decimal_mark: str | None = None
    capacity_ah: float | None = None
    cells_in_series: int | None = None

    def wants(self, column: str) -> bool:
        """Return whether a column may be of use, and so has to be read."""
        told = (self.cells, self.current, self.soc, self.temperature)
        return name_of(column).role is not None or any(
            matches(column, pattern) for pattern in told
        )


def matches(column: str, pattern: str | None) -> bool:
    """Return whether a flag names a column, in any case. Commas part several names."""
    if pattern is None:
        return False
    column = column.strip().lower()
    parts = (each.strip().lower() for each in (pattern, *pattern.split(",")))
    return any(column == each or fnmatchcase(column, each) for each in parts)
