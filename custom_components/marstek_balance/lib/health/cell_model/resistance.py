"""Each cell's resistance, from how it moves when the current changes.

A fault shows as one cell's resistance leaving its neighbours', once temperature and
charge are allowed for (Schaeffer et al., 2024).
"""

from statistics import median

from ...battery.model import Model
from ...battery.snapshot import Pack
from .curves import sluggishness
from .evidence import Resistance

# Outside these, cells of unequal charge move differently whatever their resistance.
_PLATEAU_SOC = (25, 90)
_PLATEAU_MV = (3230, 3400)
_APART_MV = 12
_STEP_C_RATE = 0.15
_STEP_WITHIN_S = 180
_STEPS_AVERAGED = 50
_LEAST_STEPS = 6


def add_step(known: Resistance, last: Pack, pack: Pack, model: Model) -> Resistance:
    """Take in two samples, if the current has changed enough between them."""
    # A resistance lifts a cell one way and drops it the other; the delta grows in both.
    step_a = (
        pack.current - last.current
        if pack.cells_mv
        else abs(pack.current) - abs(last.current)
    )
    if abs(step_a) < _STEP_C_RATE * model.pack_ah or not _comparable(last, pack):
        return known
    moves = list(zip(_offsets(last), _offsets(pack), strict=True))
    mohm = [(after - before) / step_a for before, after in moves]
    # Cells that would stand apart without any current are on a slope of their curve.
    now_a = pack.current if pack.cells_mv else abs(pack.current)
    pairs = zip(moves, mohm, strict=True)
    apart_mv = _APART_MV if pack.cells_mv else 2 * _APART_MV
    if any(abs(after - each * now_a) > apart_mv for (_, after), each in pairs):
        return known
    # In the cold, a cell at the end of the row differs by its temperature alone.
    cold = max(sluggishness(min(pack.temperatures, default=25)), 1)
    found = [each / cold for each in mohm]
    if len(found) != len(known.extra):
        known = Resistance((0,) * len(found))
    weight = 1 / min(known.steps + 1, _STEPS_AVERAGED)
    both = zip(known.extra, found, strict=True)
    extra = tuple(round(old + (new - old) * weight, 3) for old, new in both)
    return Resistance(extra, known.steps + 1)


def extra_mohm(known: Resistance) -> tuple[float, ...]:
    """Return each cell's extra resistance, once there are enough steps."""
    return known.extra if known.steps >= _LEAST_STEPS else ()


def _comparable(last: Pack, pack: Pack) -> bool:
    if pack.at - last.at > _STEP_WITHIN_S or len(last.cells_mv) != len(pack.cells_mv):
        return False
    if pack.soc is not None:
        return _PLATEAU_SOC[0] <= pack.soc <= _PLATEAU_SOC[1]
    low, high = _PLATEAU_MV
    return all(low <= each.min_mv and each.max_mv <= high for each in (last, pack))


def _offsets(pack: Pack) -> list[float]:
    if not pack.cells_mv:
        return [pack.delta_mv]
    middle = median(pack.cells_mv)
    return [mv - middle for mv in pack.cells_mv]
