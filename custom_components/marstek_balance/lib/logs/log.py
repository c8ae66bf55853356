"""One battery's log, from one file or several."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from itertools import pairwise

import numpy as np

from ..gate.setup import Setup
from ..recipe import HOUR_S
from .columns import Columns, choose
from .errors import LogError
from .names import in_natural_order
from .options import Options
from .series import Pack, Series, held_at, in_mv
from .sign import has_flowed, sign_of
from .tables import Table
from .times import Seconds

CURRENT, SOC = "current", "soc"

# Times that count from the start are put here. No date of theirs is ever shown.
_UNDATED_START = datetime(2001, 1, 1, tzinfo=UTC).timestamp()
# How long lay between two such files is not known, so nothing is counted across it.
_BETWEEN_FILES_S = HOUR_S
# A change of the clock makes one battery's files overlap for an hour.
_SAME_TIME_S, _LEAST_OVERLAP_S = 300, 1.5 * HOUR_S


@dataclass(frozen=True, slots=True, kw_only=True)
class Part:
    """One file's share of a log, and how it was read."""

    file: str
    table: Table
    columns: Columns
    # None where no current flows that could tell.
    sign: int | None


@dataclass(frozen=True, slots=True, kw_only=True)
class Log:
    """The series, named as entities for the gate. The current is positive in charge."""

    setup: Setup
    series: dict[str, Series]
    parts: list[Part]
    # Where a column says which pack each row is of, each pack has a log of its own.
    pack: Pack | None

    @property
    def dated(self) -> bool:
        """Whether its times are real ones."""
        return all(part.table.dated for part in self.parts)

    @property
    def lacks_sign(self) -> bool:
        """Whether charge has flowed, and no file shows which way."""
        flowed = (has_flowed(part.columns.flow) for part in self.parts)
        return not any(part.sign for part in self.parts) and any(flowed)

    @property
    def times(self) -> Seconds:
        """Every time at which a cell or the current has a row."""
        own = (self.series[each] for each in (CURRENT, *self.setup.cell_entities))
        return np.unique(
            np.concatenate([*{id(s.times): s.times for s in own}.values()])
        )


def logs_of(tables: Sequence[tuple[str, Table]], options: Options) -> list[Log]:
    """Return the log in some files' tables, or one for each pack that they list."""
    if len({table.dated for _, table in tables}) > 1:
        raise LogError("files_differ")
    packs = {series.pack for _, table in tables for series in table.series}
    return [
        _log(_parts(tables, pack, options), pack, options)
        for pack in sorted(
            packs or {None}, key=lambda each: in_natural_order(str(each))
        )
    ]


def _parts(
    tables: Sequence[tuple[str, Table]], pack: Pack | None, options: Options
) -> list[Part]:
    parts, pooled = [], _pooled(tables)
    for file, table in pooled or tables:
        own = [series for series in table.series if series.pack == pack]
        try:
            if own or not table.series:
                columns = choose(own, options)
                sign = sign_of(columns, options)
                parts.append(Part(file=file, table=table, columns=columns, sign=sign))
        except LogError as err:
            err.file = file
            raise
    return parts


def _pooled(tables: Sequence[tuple[str, Table]]) -> list[tuple[str, Table]] | None:
    """Return as one the downloads of a history that each hold other entities."""
    every = [series for _, table in tables for series in table.series]
    apart = len({series.name for series in every}) == len(every)
    if len(tables) < 2 or not (apart and all(t.changes_only for _, t in tables)):
        return None
    files = ", ".join(file for file, _ in tables)
    return [(files, replace(tables[0][1], series=every))]


def _log(parts: list[Part], pack: Pack | None, options: Options) -> Log:
    if len({_layout(part.columns) for part in parts}) > 1:
        raise LogError("files_differ")
    first = parts[0].columns
    usual_sign = next(filter(None, (part.sign for part in parts)), 1)
    pieces: dict[str, list[Series]] = {}
    start = _UNDATED_START
    for part in parts:
        named = _as_entities(part.columns, part.sign or usual_sign)
        if not part.table.dated:
            shift = start - min(each.times[0] for each in named.values())
            moved = {id(each.times): each.times + shift for each in named.values()}
            named = {k: replace(v, times=moved[id(v.times)]) for k, v in named.items()}
            start = max(each[-1] for each in moved.values()) + _BETWEEN_FILES_S
        for entity, series in named.items():
            pieces.setdefault(entity, []).append(series)
    for entity, each in pieces.items():
        if entity.startswith("pack"):
            _check_overlaps(each)
    series_of = {entity: _joined(each) for entity, each in pieces.items()}
    probes = [entity for entity in series_of if entity.startswith("probe")]
    setup = Setup(
        shape=first.shape,
        packs=[
            [_cell(pack, cell) for cell in range(len(cells))]
            for pack, cells in enumerate(first.packs)
        ],
        current_entity=CURRENT,
        soc_entity=SOC if SOC in series_of else None,
        more_temperature_entities=probes,
        capacity_ah=options.capacity_ah,
        cell_count=first.cells_in_series,
    )
    return Log(setup=setup, series=series_of, parts=parts, pack=pack)


def _layout(columns: Columns) -> object:
    return columns.shape, tuple(map(len, columns.packs)), columns.flow.unit


def _cell(pack: int, cell: int) -> str:
    return f"pack_{pack + 1}_cell_{cell + 1}"


def _as_entities(columns: Columns, sign: int) -> dict[str, Series]:
    named = {CURRENT: replace(columns.flow, values=columns.flow.values * sign)}
    for pack, cells in enumerate(columns.packs):
        named |= {_cell(pack, cell): series for cell, series in enumerate(cells)}
    named |= {f"probe_{n}": series for n, series in enumerate(columns.probes, 1)}
    return named | ({SOC: columns.soc} if columns.soc else {})


def _check_overlaps(pieces: list[Series]) -> None:
    """Refuse files in which a cell has other values at the same time."""
    for early, late in pairwise(sorted(pieces, key=lambda each: each.times[0])):
        before = np.searchsorted(early.times, late.times, side="right") - 1
        # One file may fill a gap in the other.
        both = (late.times - early.times[before] < _SAME_TIME_S) & np.isfinite(
            late.values
        )
        times = late.times[both]
        if np.minimum(np.diff(times), _SAME_TIME_S).sum() > _LEAST_OVERLAP_S:
            differs = in_mv(held_at(early, times)) != in_mv(late.values[both])
            if differs.mean() > 0.5:
                raise LogError("files_differ")


def _joined(pieces: list[Series]) -> Series:
    """Join one entity's pieces, which may come in any order, and overlap."""
    if len(pieces) == 1:
        return pieces[0]
    every = np.concatenate([each.times for each in pieces])
    times, rows = np.unique(every, return_index=True)
    values = np.concatenate([each.values for each in pieces])[rows]
    return replace(pieces[0], times=times, values=values)
