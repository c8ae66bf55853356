"""Which series are the cells, the current, the state of charge and the probes."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
import re

import numpy as np
from numpy.typing import NDArray

from ..gate.setup import MOST_CELLS, Shape
from ..gate.values import AMPERES, LEAST_CELLS, MOST_VALUES, WATTS, degrees_of
from .errors import LogError, quoted
from .names import Name, Role, name_of
from .options import Options, matches
from .tables import Series
from .times import Seconds

# No cell is at this many volts, no home battery carries this many amperes or takes so
# few watts at its most, and no cell is usually this warm in degrees Celsius.
_PACK_FROM_V, _MOST_A, _LEAST_W, _MOST_C = 6, 2000, 30, 60
_PLATEAU_V = 3.3


@dataclass(frozen=True, slots=True, kw_only=True)
class Columns:
    """The series that the gate gets."""

    shape: Shape
    # For each pack: its cells, or its highest and its lowest.
    packs: list[list[Series]]
    # In amperes or in watts, with the file's own sign.
    flow: Series
    # The unit in the file, and whether only the size of the values has told it.
    flow_unit: str
    unit_assumed: bool
    # Where the file itself says which way it flows.
    sign: int | None
    soc: Series | None
    probes: list[Series]
    cells_in_series: int | None

    @property
    def cells(self) -> list[Series]:
        """The cells of all packs."""
        return [series for pack in self.packs for series in pack]

    @property
    def cell_unit(self) -> str:
        """The unit of the cells, which their size tells."""
        return "V" if np.median(_known(self.packs[0][0])) < 1000 else "mV"


def choose(every: Sequence[Series], options: Options) -> Columns:
    """Return the series that the flags name, or else that their names point to."""
    every = [each for each in every if np.isfinite(each.values).any()]

    def named(flag: str, *roles: Role) -> list[Series]:
        if (pattern := getattr(options, flag)) is None:
            return [each for each in every if name_of(each.name).role in roles]
        if pattern.lower() == "none" and flag in ("soc", "temperature"):
            return []
        if found := [each for each in every if matches(each.name, pattern)]:
            return found
        raise LogError("no_such_column", flag=f"--{flag}", value=quoted(pattern))

    shape, packs = _packs(named("cells", Role.CELL, Role.HIGHEST, Role.LOWEST), options)
    if not packs:
        raise LogError("no_cells", columns=_listed(every))
    cell = name_of(packs[0][0].name)
    flows = named("current", Role.CURRENT) or named("current", Role.POWER)
    flow, sign = _flow(_nearest(flows, cell))
    unit, assumed = _flow_unit(flow, options)
    scale = AMPERES.get(unit) or WATTS[unit]
    socs = _nearest(named("soc", Role.SOC), cell)
    probes = named("temperature", Role.TEMPERATURE)
    voltages = [each for each in every if name_of(each.name).role is Role.VOLTAGE]
    return Columns(
        shape=shape,
        packs=packs,
        flow=replace(
            flow, values=flow.values * scale, unit="a" if unit in AMPERES else "w"
        ),
        flow_unit=unit,
        unit_assumed=assumed,
        sign=sign,
        soc=_as_percent(socs[0]) if socs else None,
        probes=list(
            map(_in_celsius, probes if options.temperature else _at_home(probes))
        ),
        cells_in_series=options.cells_in_series
        or (_in_series(_nearest(voltages, cell)) if shape is Shape.EXTREMES else None),
    )


def _listed(some: Sequence[Series]) -> str:
    return ", ".join(quoted(each.name) for each in some[:4]) + ", …" * (len(some) > 4)


def _known(series: Series) -> NDArray[np.float32]:
    return np.asarray(series.values[np.isfinite(series.values)])


def _volts(series: Series) -> float:
    """Return a usual value. Its size tells volts from millivolts."""
    value = float(np.median(_known(series)[:: len(series.values) // 10_000 + 1]))
    return value / 1000 if value >= 1000 else value


def _packs(found: list[Series], options: Options) -> tuple[Shape, list[list[Series]]]:
    """Return the single cells if there are any, or else the highest and the lowest."""
    found = [each for each in found if _volts(each) < _PACK_FROM_V]
    if len(found) > MOST_VALUES:
        raise LogError("too_many_cells", limit=MOST_VALUES)
    roles = [name_of(each.name).role for each in found]
    if options.cells and len(found) >= LEAST_CELLS and Role.CELL not in roles:
        return Shape.CELLS, [found]
    if options.cells and len(found) == 2:
        return Shape.EXTREMES, [sorted(found, key=_volts, reverse=True)]
    cells = [each for each, role in zip(found, roles, strict=True) if role is Role.CELL]
    runs = _grouped(cells, lambda name: name.words, LEAST_CELLS)
    if runs:
        packs = [
            sorted(run, key=lambda each: name_of(each.name).number) for run in runs
        ]
        for pack in packs:
            _check_numbers(pack)
        return Shape.CELLS, packs
    extremes = [each for each in found if name_of(each.name).role is not Role.CELL]
    pairs = _grouped(extremes, lambda name: name.without_extreme, 2)
    return Shape.EXTREMES, [
        sorted(each, key=_volts, reverse=True)[:2] for each in pairs
    ]


def _grouped(
    found: list[Series], key: Callable[[Name], str], least: int
) -> list[list[Series]]:
    """Return a group for each pack. Names that differ only in a number are packs."""
    groups = defaultdict(list)
    for each in found:
        groups[key(name_of(each.name))].append(each)
    kinds: dict[frozenset[str], list[list[Series]]] = defaultdict(list)
    for words, group in sorted(groups.items()):
        if len(group) >= least:
            kinds[frozenset(re.sub(r"\d+", "", words).split())].append(group)
    # Beside "cell 1", an "unloaded cell 1" is something else.
    plain = [each for each in kinds if not any(other < each for other in kinds)]
    if len(plain) > 1:
        firsts = [kinds[each][0][0] for each in plain]
        raise LogError("ambiguous_column", flag="--cells", columns=_listed(firsts))
    return kinds[plain[0]] if plain else []


def _check_numbers(pack: list[Series]) -> None:
    """Refuse a pack with a cell left out, which would put the blame on another."""
    numbers = [name_of(each.name).number for each in pack]
    for expected, number in enumerate(numbers, min(numbers[0], 1)):
        if number > expected:
            raise LogError("missing_cell", cell=expected)
        if number < expected:
            twins = [each for each in pack if name_of(each.name).number == number]
            raise LogError("ambiguous_column", flag="--cells", columns=_listed(twins))


def _at_home(found: list[Series]) -> list[Series]:
    return [each for each in found if not name_of(each.name).is_elsewhere]


def _nearest(found: list[Series], cell: Name) -> list[Series]:
    """Return those of the battery itself, by the words that they share with a cell."""
    found = _at_home(found) or found
    own = set(cell.words.split()) - {"v", "mv"}
    shared = [len(own.intersection(name_of(each.name).words.split())) for each in found]
    return [each for each, n in zip(found, shared, strict=True) if n == max(shared)]


def _flow(found: list[Series]) -> tuple[Series, int | None]:
    """Return the one flow, and its sign if it came as a charge and a discharge."""
    if not found:
        raise LogError("no_current")
    if len(found) == 1:
        return found[0], None
    ways = {name_of(each.name).direction: each for each in found}
    if len(found) != 2 or ways.keys() != {1, -1}:
        raise LogError("ambiguous_column", flag="--current", columns=_listed(found))
    times = np.union1d(ways[1].times, ways[-1].times)
    charge, discharge = (abs(held_at(ways[way], times)) for way in (1, -1))
    name = f"{ways[1].name} - {ways[-1].name}"
    values = np.nan_to_num(charge) - np.nan_to_num(discharge)
    return replace(ways[1], name=name, times=times, values=values), 1


def held_at(series: Series, times: Seconds) -> NDArray[np.float32]:
    """Return the value that stood at each of these times, or NaN."""
    known = np.isfinite(series.values)
    before = np.searchsorted(series.times[known], times, side="right")
    return np.append(np.float32("nan"), series.values[known])[before]


def _flow_unit(flow: Series, options: Options) -> tuple[str, bool]:
    """Return the unit, and whether it is only assumed."""
    name = name_of(flow.name)
    # A unit inside the values has been worked in already.
    for unit in (flow.unit, options.current_unit, name.unit):
        if unit in AMPERES | WATTS:
            return unit, False
    most = float(np.percentile(abs(_known(flow)), 99))
    if name.role is Role.POWER:
        return "kw" if 0 < most < _LEAST_W and (_known(flow) % 1).any() else "w", True
    return "ma" if most > _MOST_A else "a", True


def _as_percent(soc: Series) -> Series:
    known = _known(soc)
    share = known.max() <= 1 and (known % 1).any()
    return replace(soc, values=soc.values * 100) if share else soc


def _in_celsius(probe: Series) -> Series:
    scale = degrees_of(probe.unit) or degrees_of(name_of(probe.name).unit)
    if scale is None and _MOST_C < np.median(_known(probe)) < 2 * _MOST_C:
        scale = degrees_of("f")
    freezing, per_kelvin = scale or (0, 1)
    return replace(probe, values=(probe.values - freezing) / per_kelvin)


def _in_series(voltages: list[Series]) -> int | None:
    """Return the cells in series, by a pack's voltage on the plateau."""
    volts = next((v for v in map(_volts, voltages) if v > _PACK_FROM_V), 0)
    count = round(volts / _PLATEAU_V)
    return count if LEAST_CELLS <= count <= MOST_CELLS else None
