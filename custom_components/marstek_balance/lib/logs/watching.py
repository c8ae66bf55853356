"""Playing a log through the gate and the analyzer, as if its battery were watched."""

from collections.abc import Iterator
from datetime import UTC, datetime
from functools import lru_cache
from itertools import pairwise, repeat
import math
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from ..gate.frames import LONGEST_PAUSE_S
from ..playback import LONGEST_SILENCE_S, Playback, Row
from ..recipe import HOUR_S
from ..settings import Settings
from .log import CURRENT, Log
from .progress import Progress
from .series import held_at, in_mv
from .times import DAY_S, Seconds

# A log up to the first is read whole. Of a longer one, the figures rest on its last
# days anyway, and the history needs only one discharge a month.
WHOLE_UP_TO_DAYS, LAST_DAYS = 21, 5

_LEAST_GAP_S, _GAP_STEPS = 600, 10
# A discharge begins at a top, and is looked for within this time of one.
_TOP_MV, _DISCHARGE_S, _MARGIN_S = 3430, 1.5 * DAY_S, HOUR_S / 2
_SEARCH_STEP_S, _PIECE_S, _MOST_WAIT_S = 120, 6 * HOUR_S, 60
_UNITS = {"a": "A", "w": "W"}

type Span = tuple[float, float]


def watch(log: Log, progress: Progress) -> tuple[Playback, Span, bool]:
    """Return the playback, the log's span, and whether only parts were played."""
    times = log.times
    whole = float(times[0]), float(times[-1])
    spans = _without_gaps(log, times)
    if thinned := sum(end - start for start, end in spans) > WHOLE_UP_TO_DAYS * DAY_S:
        spans = list(_overlaps(spans, _telling(log, spans)))
    playback = Playback(log.setup, datetime.fromtimestamp(whole[0], UTC), Settings(), 1)
    playback.gate.units[CURRENT] = _UNITS[log.series[CURRENT].unit or "a"]
    if thinned:
        playback.least_wait_s = min(float(np.median(np.diff(times))), _MOST_WAIT_S)
    done_s = 0.0
    with progress.stage(sum(end - start for start, end in spans), lambda: done_s):
        for start, end in spans:
            playback.pause()
            stop = end + LONGEST_PAUSE_S + 1
            for begin, until in pairwise(
                [*np.arange(start, stop, _PIECE_S).tolist(), stop]
            ):
                playback.play(_rows(log, begin, until, opening=begin == start), until)
                done_s += until - begin
                progress.tick()
    playback.analyzer.stop(datetime.fromtimestamp(whole[1], UTC))
    return playback, whole, thinned


def _without_gaps(log: Log, times: Seconds) -> list[Span]:
    steps, gap_s = np.diff(times), LONGEST_SILENCE_S
    if steps.size and not any(part.table.changes_only for part in log.parts):
        gap_s = min(max(_GAP_STEPS * int(np.median(steps)), _LEAST_GAP_S), gap_s)
    gaps = np.flatnonzero(steps > gap_s)
    starts, ends = times[np.append(0, gaps + 1)], times[np.append(gaps, -1)]
    return list(zip(starts.tolist(), ends.tolist(), strict=True))


def _telling(log: Log, spans: list[Span]) -> list[Span]:
    """Return the last days, the last top, and each month's deepest discharge."""
    times = np.concatenate([np.arange(*span, _SEARCH_STEP_S) for span in spans])
    highest, lowest = np.zeros(len(times)), np.full(len(times), np.inf)
    for entity in log.setup.cell_entities:
        mv = in_mv(held_at(log.series[entity], times))
        # An unused slot reads 0, and a wild value must not pass for an end.
        mv[(mv < 2000) | (mv > 3900)] = np.nan
        highest, lowest = np.fmax(highest, mv), np.fmin(lowest, mv)
    tops = np.flatnonzero(highest >= _TOP_MV)
    since = times[max(len(times) - LAST_DAYS * DAY_S // _SEARCH_STEP_S, 0)]
    found = [(float(since), spans[-1][1])]
    deepest: dict[str, tuple[float, Span]] = {}
    for stay, after in pairwise([*_stays(times, tops), np.array([len(times)])]):
        top = stay[highest[stay].argmax()]
        end = min(after[0], np.searchsorted(times, times[stay[-1]] + _DISCHARGE_S))
        low = stay[-1] + lowest[stay[-1] : end].argmin()
        span = float(times[top] - _MARGIN_S), float(times[low] + _MARGIN_S)
        month = f"{datetime.fromtimestamp(span[1], UTC):%Y-%m}"
        deepest[month] = min(deepest.get(month, (np.inf, span)), (lowest[low], span))
        found[1:] = [(span[0], span[0] + 2 * _MARGIN_S)]
    return _merged([*found, *(span for _, span in deepest.values())])


def _stays(times: Seconds, tops: NDArray[np.intp]) -> list[NDArray[np.intp]]:
    """Return the samples of each stay at the top."""
    ends = np.flatnonzero(np.diff(times[tops]) > HOUR_S) + 1
    return np.split(tops, ends) if tops.size else []


def _merged(spans: list[Span]) -> list[Span]:
    merged: list[Span] = []
    for start, end in sorted(spans):
        if merged and start <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(end, merged[-1][1])
        else:
            merged.append((start, end))
    return merged


def _overlaps(spans: list[Span], wanted: list[Span]) -> Iterator[Span]:
    for first, last in wanted:
        for start, end in spans:
            if max(start, first) <= min(end, last):
                yield max(start, first), min(end, last)


def _rows(log: Log, begin: float, until: float, *, opening: bool) -> list[Row]:
    """Return the changes in a time, as Home Assistant would have passed them on."""
    rows: list[Row] = []
    for entity, series in log.series.items():
        first, last = np.searchsorted(series.times, (begin, until))
        # The row before tells whether the first one is a change.
        before = max(first - 1, 0)
        if opening and np.isnan(series.values[before]):
            # Behind empty fields, the value that stands may lie far back.
            before -= np.isnan(series.values[before::-1]).argmin()
        times, values = series.times[before:last], series.values[before:last]
        times, values = times[~np.isnan(values)], values[~np.isnan(values)]
        new = np.append(True, values[1:] != values[:-1])[: len(values)] & (
            times >= begin
        )
        if opening and len(times) and times[0] <= begin:
            # As in a live battery, the values that stand at the start have settled.
            stood = np.searchsorted(times, begin, side="right") - 1
            new[stood], times[stood] = True, begin - LONGEST_PAUSE_S
        states = map(_state, values[new].tolist())
        rows += zip(times[new].tolist(), repeat(entity), states, repeat({}))
    rows.sort(key=itemgetter(0))
    return rows


@lru_cache(maxsize=4096)
def _state(value: float) -> str:
    return f"{value + 0:.6g}" if math.isfinite(value) else "unavailable"
