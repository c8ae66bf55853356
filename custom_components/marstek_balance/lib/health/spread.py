"""What one sweep says of a pack: how far its cells are apart, and what each lacks."""

from collections.abc import Sequence
from dataclasses import dataclass
import math
from statistics import median

from .alignment import ANY_LOSS, LEAST_POINTS, USUAL_LOSS, Curve, Shift
from .regression import Value
from .sweep import Point

# The step in the middle of the curve rises by less than this, and the fall by more.
_DEEP_RISE_MV = 70
_LEAST_RISE_MV = 20
_MOST_FIT_ERROR = 2
# What the fit cannot know of its own error. docs/cells.md has the method.
_LEAST_ERROR, _ERROR_SHARE, _SHALLOW_FACTOR = 0.5, 0.11, 1.8
# The extremes of a flat stretch are the cells that measure highest and lowest, and
# seldom those of a slope. So the fit takes too much for measuring error.
_HIDDEN_PERCENT_PER_MV, _MOST_HIDDEN_SHARE, _HIDDEN_ERROR_SHARE = 0.22, 0.45, 0.3
_EXTREMES_LOSS_FACTOR = 1.6


@dataclass(frozen=True, slots=True)
class Spread:
    """The result of a sweep, in percent of capacity."""

    imbalance: Value
    # Whether it reached the fall at the lower end of the curve.
    deep: bool
    # Against the other cells. With the extremes alone there is one, of either sign.
    losses: tuple[Value, ...] = ()
    # Each cell less the median, at the lowest point.
    empty_mv: tuple[float, ...] = ()


def measure_spread(points: Sequence[Point]) -> Spread | None:
    """Return what a sweep shows, if it has crossed a slope."""
    if len(points) < LEAST_POINTS:
        return None
    curve, cells = Curve(points), range(len(points[0].cells_mv))
    shifts = [found for cell in cells if (found := curve.shift(cell, USUAL_LOSS))]
    if curve.rise_mv < _LEAST_RISE_MV or len(shifts) < len(cells):
        return None
    deep = curve.rise_mv >= _DEEP_RISE_MV
    if (imbalance := _imbalance(shifts, deep=deep)) is None:
        return None
    if not deep:
        return Spread(imbalance, deep)
    lowest_mv = curve.points[0].cells_mv
    empty_mv = tuple(mv - median(lowest_mv) for mv in lowest_mv)
    return Spread(imbalance, deep, _losses(curve, cells), empty_mv)


def _imbalance(shifts: Sequence[Shift], *, deep: bool) -> Value | None:
    first, *_, last = sorted(shifts, key=lambda shift: shift.lead, reverse=True)
    percent = first.lead.mean - last.lead.mean
    fit_error = max(first.lead.error, last.lead.error)
    if fit_error > _MOST_FIT_ERROR:
        return None
    hidden = 0.0
    if len(shifts) == 2:
        # The lowest cannot be ahead of the highest.
        percent = max(shifts[1].lead.mean, 0)
        hidden = max(shifts[1].offset_mv, 0) * _HIDDEN_PERCENT_PER_MV
        hidden = min(hidden, _MOST_HIDDEN_SHARE * percent)
    percent += hidden
    own = max(
        math.hypot(_LEAST_ERROR, _HIDDEN_ERROR_SHARE * hidden), _ERROR_SHARE * percent
    )
    return Value(percent, max(fit_error, own * (1 if deep else _SHALLOW_FACTOR)))


def _losses(curve: Curve, cells: range) -> tuple[Value, ...]:
    losses = [found.loss for cell in cells if (found := curve.shift(cell, ANY_LOSS))]
    if len(losses) < len(cells):
        return ()
    if len(losses) == 2:
        return (Value(losses[1].mean, losses[1].error * _EXTREMES_LOSS_FACTOR),)
    means, usual_error = [loss.mean for loss in losses], median(e for _, e in losses)
    return tuple(
        Value(mean - median(means[:cell] + means[cell + 1 :]), max(error, usual_error))
        for cell, (mean, error) in enumerate(losses)
    )
