"""Which series are the cells, the current, the state of charge and the probes."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
import re

import numpy as np
from numpy.typing import NDArray

from ..gate.setup import MOST_CELLS, Shape
from ..gate.values import (
    AMPERES,
    LEAST_CELLS,
    MOST_VALUES,
    WATTS,
    degrees_of,
)
from .errors import LogError, quoted
from .names import CELL_ROLES, Name, Role, in_natural_order, name_of
from .options import Options, matches
from .series import Series, held_at, typical_mv_at

# No cell is at this many volts, no home battery carries this many amperes or takes so
# few watts at its most, and no cell is usually this warm in degrees Celsius.
_PACK_FROM_V, _MOST_A, _LEAST_W, _MOST_C = 6, 2000, 30, 60
# A pack's voltage, in cells, is this near to a whole number if it is of these cells.
_COUNT_WITHIN = 0.3
_SAMPLES = 10_000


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
    shape, packs = _packs(_named(every, "cells", options, *CELL_ROLES), options)
    if not packs:
        raise LogError("no_cells", columns=_listed(every))
    cells = [name_of(pack[0].name) for pack in packs]
    flows = _named(every, "current", options, Role.CURRENT, Role.POWER)
    if not options.current:
        flows = _of_the_battery(flows, cells)
    flow, sign = _flow(flows)
    unit, assumed = _flow_unit(flow, options)
    scale = AMPERES.get(unit) or WATTS[unit]

    def own(flag: str | None, role: Role) -> list[Series]:
        if flag and getattr(options, flag):
            return _named(every, flag, options, role)
        found = [each for each in every if name_of(each.name).role is role]
        return _nearest(_without_strangers(found, cells, name_of(flows[0].name)), cells)

    socs, probes = own("soc", Role.SOC), own("temperature", Role.TEMPERATURE)
    in_series = options.cells_in_series
    counted = _in_series(own(None, Role.VOLTAGE), packs[0])
    if shape is Shape.EXTREMES:
        in_series = in_series or counted
    elif counted and not (options.cells or in_series):
        packs = _as_counted(packs, counted)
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
        probes=list(map(_in_celsius, probes)),
        cells_in_series=in_series,
    )


def _named(
    every: Sequence[Series], flag: str, options: Options, *roles: Role
) -> list[Series]:
    if (pattern := getattr(options, flag)) is None:
        return [each for each in every if name_of(each.name).role in roles]
    if pattern.lower() == "none" and flag in ("soc", "temperature"):
        return []
    if found := [each for each in every if matches(each.name, pattern)]:
        return found
    raise LogError("no_such_column", flag=f"--{flag}", value=quoted(pattern))


def _listed(some: Sequence[Series]) -> str:
    return ", ".join(quoted(each.name) for each in some[:4]) + ", …" * (len(some) > 4)


def _known(series: Series) -> NDArray[np.float32]:
    return np.asarray(series.values[np.isfinite(series.values)])


def _volts(series: Series) -> float:
    """Return a usual value. Its size tells volts from millivolts."""
    value = float(np.median(_known(series)[:: len(series.values) // _SAMPLES + 1]))
    return value / 1000 if value >= 1000 else value


def _packs(found: list[Series], options: Options) -> tuple[Shape, list[list[Series]]]:
    """Return the single cells if there are any, or else the highest and the lowest."""
    found = [each for each in found if _may_be_cell(each)]
    if len(found) > MOST_VALUES:
        raise LogError("too_many_cells", limit=MOST_VALUES)
    roles = [name_of(each.name).role for each in found]
    extremes = [
        each
        for each, role in zip(found, roles, strict=True)
        if role in (Role.HIGHEST, Role.LOWEST)
    ]
    if options.cells and len(found) == 2:
        return Shape.EXTREMES, [sorted(found, key=_volts, reverse=True)]
    unknown = Role.CELL not in roles and len(extremes) < 2
    if options.cells and len(found) >= LEAST_CELLS and unknown:
        return Shape.CELLS, [_in_order(found)]
    cells = [each for each, role in zip(found, roles, strict=True) if role is Role.CELL]
    runs = _grouped(cells, lambda name: name.words, LEAST_CELLS)
    if runs:
        packs = [
            sorted(run, key=lambda each: name_of(each.name).number) for run in runs
        ]
        for pack in packs:
            _check_numbers(pack, whole=not options.cells)
        return Shape.CELLS, packs
    pairs = _grouped(extremes, lambda name: name.without_extreme, 2)
    return Shape.EXTREMES, [
        sorted(each, key=_volts, reverse=True)[:2] for each in pairs
    ]


def _may_be_cell(series: Series) -> bool:
    """Tell a cell from a pack, and from the number of the highest cell."""
    if _volts(series) >= _PACK_FROM_V:
        return False
    if name_of(series.name).role is Role.CELL:
        return True
    known = _known(series)
    return not 0 < known.max() < 100 or bool((known % 1).any())


def _in_order(found: list[Series]) -> list[Series]:
    """Sort by their numbers names that differ in nothing else."""
    if len({re.sub(r"\d+", "", each.name) for each in found}) > 1:
        return found
    return sorted(found, key=lambda each: in_natural_order(each.name))


def _grouped(
    found: list[Series], key: Callable[[Name], str], least: int
) -> list[list[Series]]:
    """Return a group for each pack. Names that differ only in a number are packs."""
    groups = defaultdict(list)
    for each in found:
        groups[key(name_of(each.name))].append(each)
    kinds: dict[frozenset[str], list[list[Series]]] = defaultdict(list)
    for words in sorted(groups, key=in_natural_order):
        if len(group := groups[words]) >= least:
            kinds[frozenset(re.sub(r"\d+", "", words).split())].append(group)
    # Beside "cell 1", an "unloaded cell 1" is something else.
    plain = [each for each in kinds if not any(other < each for other in kinds)]
    if len(plain) > 1:
        firsts = [kinds[each][0][0] for each in plain]
        raise LogError("ambiguous_column", flag="--cells", columns=_listed(firsts))
    return kinds[plain[0]] if plain else []


def _check_numbers(pack: list[Series], *, whole: bool) -> None:
    """Refuse a pack with a cell left out, which would put the blame on another."""
    numbers = [name_of(each.name).number for each in pack]
    if twins := [each for each in pack if numbers.count(name_of(each.name).number) > 1]:
        raise LogError("ambiguous_column", flag="--cells", columns=_listed(twins))
    for expected, number in enumerate(numbers, min(numbers[0], 1)):
        if whole and number > expected:
            raise LogError("missing_cell", cell=expected)


def _as_counted(packs: list[list[Series]], counted: int) -> list[list[Series]]:
    """Return the packs as their voltage shows them, which counts the cells too."""
    if len(packs) == 1 and counted > len(packs[0]):
        raise LogError("missing_cell", cell=name_of(packs[0][-1].name).number + 1)
    string = [each for pack in packs for each in pack]
    return [string] if counted == len(string) else packs


def _without_strangers(
    found: list[Series], cells: list[Name], flow: Name
) -> list[Series]:
    """Leave out what is of the panels or the house, or an entity of another device."""
    devices = {each.device[0] for each in (*cells, flow) if each.device}

    def is_stranger(name: Name) -> bool:
        if name.is_entity and cells[0].device:
            return devices.isdisjoint(name.words.split()[:1])
        return False

    return [
        each for each in _at_home(found, cells) if not is_stranger(name_of(each.name))
    ]


def _at_home(found: list[Series], cells: list[Name]) -> list[Series]:
    return [each for each in found if name_of(each.name).places <= cells[0].places]


def _nearest(found: list[Series], cells: list[Name]) -> list[Series]:
    """Return those that share most of the words that all these cells have."""
    own = set.intersection(*(set(each.device) for each in cells))
    shared = [len(own.intersection(name_of(each.name).words.split())) for each in found]
    return [each for each, n in zip(found, shared, strict=True) if n == max(shared)]


def _of_the_battery(flows: list[Series], cells: list[Name]) -> list[Series]:
    """Return the flows that may be the battery's. Its current goes before its power."""
    flows = _at_home(flows, cells)
    if len({tuple(map(id, _nearest(flows, [each]))) for each in cells}) > 1:
        # They may be separate batteries, and one's current is not that of all.
        own = [_nearest(flows, [each])[0] for each in cells]
        raise LogError("packs_apart", columns=_listed(own))
    flows = _nearest(flows, cells)
    names = [name_of(each.name) for each in flows]
    # Of a flow in only one direction, half the story is missing.
    both = {(name.role, -name.direction) for name in names}
    ranks = [
        (
            (name.role, name.direction) not in both,
            name.role is Role.POWER,
            abs(name.direction),
        )
        for name in names
    ]
    return [each for each, rank in zip(flows, ranks, strict=True) if rank == min(ranks)]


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


def _in_series(voltages: list[Series], pack: list[Series]) -> int | None:
    """Return the cells in series, by how many times a cell the pack's voltage is."""
    times = pack[0].times[:: len(pack[0].times) // _SAMPLES + 1]
    cell_v = typical_mv_at(pack, times) / 1000
    found = []
    for each in voltages:
        volts = held_at(each, times)
        ratios = np.where(volts >= 1000, volts / 1000, volts) / cell_v
        if np.isfinite(ratios).any() and _volts(each) > _PACK_FROM_V:
            found.append(float(np.nanmedian(ratios)))
    counts = {round(each) for each in found if abs(each - round(each)) < _COUNT_WITHIN}
    count = counts.pop() if len(counts) == 1 else 0
    return count if LEAST_CELLS <= count <= MOST_CELLS else None
