"""One column or entity of a log, and its values at any time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..gate.values import EMPTY_UNDER_MV
from .times import Seconds

# A pack's number, or its name.
type Pack = int | str


@dataclass(frozen=True, slots=True)
class Series:
    """One column or entity, in the order of time."""

    name: str
    # In lower case, if the values or a column of its own give one.
    unit: str | None
    times: Seconds
    values: NDArray[np.float32]
    # Where a column says which pack each row is of.
    pack: Pack | None = None


def held_at(series: Series, times: Seconds) -> NDArray[np.float32]:
    """Return the value that stood at each of these times, or NaN."""
    known = np.isfinite(series.values)
    before = np.searchsorted(series.times[known], times, side="right")
    return np.append(np.float32("nan"), series.values[known])[before]


def in_mv(values: NDArray[np.float32]) -> NDArray[np.float32]:
    """Return cells in millivolts, of which each may be in volts."""
    return np.where(abs(values) < 100, values * 1000, values).round()


def typical_mv_at(cells: Sequence[Series], times: Seconds) -> NDArray[np.float32]:
    """Return the median cell at each of these times, or NaN. Unused slots are none."""
    mv = in_mv(np.array([held_at(each, times) for each in cells]))
    mv = np.where(mv > EMPTY_UNDER_MV, mv, np.nan)
    typical, known = np.full(len(times), np.nan, "f"), ~np.isnan(mv).all(axis=0)
    typical[known] = np.nanmedian(mv[:, known], axis=0)
    return typical
