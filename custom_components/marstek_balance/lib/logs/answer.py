"""From files to a report on their battery."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from io import TextIOBase
from itertools import chain
import math
from pathlib import Path
from typing import IO, cast

from ..dealer.figures import Identity
from ..health.advice import Advice
from ..health.analyzer import Analyzer
from ..health.record import History
from ..health.report import Report
from ..playback import Playback
from ..reasons import Reason
from .errors import LogError, quoted
from .files import Rows, opened
from .log import Log, logs_of
from .options import Options
from .progress import Progress
from .stored import Stored, is_export, read_diagnostics, read_export
from .tables import Table, read_table
from .watching import watch


@dataclass(frozen=True, slots=True, kw_only=True)
class Answer:
    """The report, and where it came from."""

    report: Report
    identity: Identity
    # Both are None for one of our own files, which holds a finished fit.
    log: Log | None = None
    playback: Playback | None = None
    # Whether only the telling parts of a long log were read.
    thinned: bool = False


def analyze(paths: Sequence[Path], options: Options) -> Answer:
    """Return the answer on one battery, or on the pack of it that needs it most."""
    progress = Progress()
    read = [(path.name, _read(path, options, progress)) for path in paths]
    tables = [(name, each) for name, each in read if isinstance(each, Table)]
    name = ", ".join(name for name, _ in read)
    if not tables:
        stored = [each for _, each in read if isinstance(each, Stored)]
        return _of_stored(stored, name, options)
    if len(tables) < len(read):
        raise LogError("files_differ")
    answers = [_of_log(log, name, progress) for log in logs_of(tables, options)]
    return max(
        answers, key=lambda each: list(Advice).index(each.report.assessment.advice)
    )


@contextmanager
def _blamed_on(file: str) -> Iterator[None]:
    try:
        yield
    except LogError as err:
        err.file = err.file or file
        raise


def _read(path: Path, options: Options, progress: Progress) -> Table | Stored:
    with _blamed_on(path.name), opened(path, progress) as content:
        if isinstance(content, TextIOBase):
            return read_diagnostics(cast(IO[str], content))
        rows = cast(Rows, content)
        first = next(filter(any, rows), [])
        if is_export(first):
            return read_export(first, rows)
        return read_table(chain([first], rows), options, progress)


def _of_log(log: Log, name: str, progress: Progress) -> Answer:
    playback, (start, end), thinned = watch(log, progress)
    if not playback.watched_s:
        reason = max(playback.refused_s, key=playback.refused_s.__getitem__)
        raise LogError("refused", reason=Reason(reason))
    # This comes second, since values that are no LFP cells' show no sign either.
    if log.lacks_sign:
        raise LogError("ambiguous_sign", column=quoted(log.parts[0].columns.flow.name))
    period = datetime.fromtimestamp(start, UTC), datetime.fromtimestamp(end, UTC)
    name = name if log.pack is None else f"{name} ({log.pack})"
    return Answer(
        report=playback.analyzer.report(period[1]),
        identity=Identity(name=name, period=period, dated=log.dated),
        log=log,
        playback=playback,
        thinned=thinned,
    )


def _of_stored(every: list[Stored], name: str, options: Options) -> Answer:
    """Go by the newest file that has evidence. The others can add only readings."""
    stored = max(every, key=lambda each: (bool(each.memory.ledgers), each.time))
    model = stored.model
    if options.capacity_ah:
        pack_ah = options.capacity_ah / len(stored.memory.packs)
        if stored.memory.ledgers and not math.isclose(
            pack_ah, model.pack_ah, rel_tol=0.01
        ):
            raise LogError(
                "capacity_is_stored",
                capacity=f"{model.pack_ah * len(stored.memory.packs):g}",
            )
        model = replace(model, pack_ah=pack_ah, knows_capacity=True, rated=True)
    readings = {(r.time, r.pack): r for each in (*every, stored) for r in each.readings}
    try:
        history = History(readings=[readings[key] for key in sorted(readings)])
        analyzer = Analyzer(model, stored.created, None, stored.memory, history)
        report = analyzer.report(stored.time)
        _ = report.assessment
    except (ArithmeticError, LookupError, TypeError, ValueError) as err:
        raise LogError("not_ours", cause=quoted(repr(err))) from err
    period = report.first_seen, stored.time
    identity = Identity(
        name=stored.name or name, period=period, firmware=stored.firmware
    )
    return Answer(report=report, identity=identity)
