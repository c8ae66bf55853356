"""The capacity from month to month, and what it loses in a year."""

from collections.abc import Sequence
from datetime import timedelta
import math

import numpy as np

from .evidence import Month
from .levelling import Bounds
from .places import regress

_MONTHS_KEPT = 360
_YEAR = timedelta(days=365.25)
_LEAST_SPAN, _LEAST_MONTHS = timedelta(days=180), 5
# Most of a month's error is the same in every month, and leaves the slope alone.
_OWN_SHARE = 0.4
# As a share: how far the seasons' cold and shallow days may move the figure.
_SEASONS = 0.008
_ERRORS = 2.3


def add_month(months: Sequence[Month], new: Month) -> tuple[Month, ...]:
    """Return the months with this one, in place of an earlier figure of its month."""
    month = (new.time.year, new.time.month)
    before = [each for each in months if (each.time.year, each.time.month) < month]
    later = [each for each in months if (each.time.year, each.time.month) > month]
    return (*before, new, *later)[-_MONTHS_KEPT:]


def yearly_loss(months: Sequence[Month]) -> Bounds | None:
    """Return the Ah lost in a year, once there are six months to go by."""
    if len(months) < _LEAST_MONTHS or months[-1].time - months[0].time < _LEAST_SPAN:
        return None
    years = np.array([(each.time - months[-1].time) / _YEAR for each in months])
    turn = 2 * math.pi * years
    rows = np.stack((np.ones_like(years), -years, np.sin(turn), np.cos(turn)), axis=1)
    values = np.array([each.ah for each in months])
    errors = _OWN_SHARE * np.array([each.error for each in months])
    priors = values.mean() * np.array((100, 1, _SEASONS, _SEASONS))
    found, error = regress(rows, values, errors, priors.tolist())
    misfit = np.sqrt(np.square((values - rows @ found) / errors).mean())
    loss, margin = float(found[1]), float(_ERRORS * error[1] * max(misfit, 1))
    return Bounds(loss - margin, loss, loss + margin)
