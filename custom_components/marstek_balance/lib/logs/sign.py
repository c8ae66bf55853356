"""Which way a log's current is positive, by how the cells answer it."""

import numpy as np

from ..battery.source import SourceProfile
from ..gate.learning import SURE_OF_SIGN, SignLearner
from ..gate.setup import USUAL_CELLS
from ..recipe import HOUR_S
from .columns import Columns
from .errors import LogError, quoted
from .options import Options
from .series import Series, held_at, in_mv, typical_mv_at
from .times import Seconds

_ROWS, _USUAL_C_RATE = 20_000, 0.3
# With less charge than this, the current's sign changes nothing.
_IDLE_AH = 2
# Under load the plateau lies between these, so charge has flowed from one to the other.
_LOW_MV, _HIGH_MV = 3200, 3400


def sign_of(columns: Columns, options: Options) -> int | None:
    """Return 1 if it is positive in charge, -1 if not, or None if nothing shows it."""
    shown = _by_swings(columns)
    sign = (
        options.sign or columns.sign or _by_steps(columns) or min(shown, default=None)
    )
    if shown - {sign}:
        raise LogError("wrong_sign", column=quoted(columns.flow.name))
    return sign


def has_flowed(flow: Series) -> bool:
    """Return whether enough charge has flowed for its sign to matter."""
    return bool(abs(_steps_ah(flow)).sum() > _IDLE_AH)


def _steps_ah(flow: Series) -> Seconds:
    """Return the charge from each row to the next."""
    hours = np.minimum(np.diff(flow.times), HOUR_S) / HOUR_S
    volts = 1 if flow.unit == "a" else 3.3 * USUAL_CELLS
    return np.asarray(np.nan_to_num(held_at(flow, flow.times[:-1]) * hours / volts))


def _by_swings(columns: Columns) -> set[int]:
    """Return the signs by which the cells have filled and emptied.

    A current that is logged without its sign shows both.
    """
    cells, flow = columns.packs[0], columns.flow
    times = cells[0].times[:: len(cells[0].times) // _ROWS + 1]
    mv = typical_mv_at(cells, times)
    ends = (mv >= _HIGH_MV).astype(int) - (mv <= _LOW_MV)
    times, ends = times[ends != 0], ends[ends != 0]
    steps_ah = _steps_ah(flow)
    # Over a gap, the charge that made the swing may not have been seen.
    unseen = (np.diff(flow.times) > HOUR_S) | np.isinf(flow.values[:-1])
    ah, gaps = (
        np.diff(np.interp(times, flow.times, np.append(0, each.cumsum())))
        for each in (steps_ah, unseen)
    )
    ways = np.sign(np.diff(ends)) * (gaps == 0)
    agreeing = (way * ah[ways == way].sum() for way in (1, -1))
    return {int(np.sign(each)) for each in agreeing if abs(each) > _IDLE_AH}


def _by_steps(columns: Columns) -> int | None:
    """Return the sign as the gate would learn it."""
    cells = columns.packs[0]
    # The other entities of a report arrive within a moment.
    times = cells[0].times[-_ROWS:] + 0.5
    flow = held_at(columns.flow, times)
    mv = in_mv(np.array([held_at(each, times) for each in cells]))
    known = np.isfinite(flow) & np.isfinite(mv).all(axis=0)
    if not (known.any() and (usual := np.percentile(abs(flow[known]), 95))):
        return None
    profile = SourceProfile()
    rows = (times, flow / usual * _USUAL_C_RATE, mv.mean(axis=0), mv.max(axis=0))
    learner = SignLearner(profile)
    for row in np.transpose(rows)[known].tolist():
        learner.follow(*row)
    votes = profile.sign_votes
    return int(np.sign(votes)) if abs(votes) >= SURE_OF_SIGN else None
