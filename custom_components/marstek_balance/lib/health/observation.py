"""What a poll shows at once: rests and their readings, full packs, and faults."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

from ..battery.model import Model
from ..battery.snapshot import COLLAPSED_CELL, Alarm, Pack, Snapshot, typical_mv
from ..reasons import BATTERY_TROUBLE, Reason
from ..recipe import APPROACH_MV, GENTLE_W, KNEE_FOOT_MV
from ..timing import lasted, since
from . import top_polled, top_watched
from .events import (
    FaultsChanged,
    FullConfirmed,
    HealthEvent,
    ReadingMissed,
    ReadingTaken,
)
from .faults import (
    BMS_SILENT,
    PACK_MISSING,
    SILENT_AFTER_S,
    Collapse,
    Flag,
    follow_collapse,
    follow_flags,
    without_sight,
)
from .poll import Poll
from .reading import Reading
from .rest import Outcome, Rest, RestWatch, Signs, follow_rest
from .safety import FreezeCheck, charge_inhibit, check_freeze
from .visit import Visit, track_visit

_SPOILS_READING = (Reason.FROZEN_VALUES, Reason.FIRMWARE_UPDATE)
_UNUSABLE = (*_SPOILS_READING, Reason.IMPOSSIBLE_VALUES)


@dataclass(frozen=True, slots=True, kw_only=True)
class Observation:
    """What is known of the battery, whoever controls it."""

    visits: Mapping[int, Visit] = field(default_factory=dict)
    watches: Mapping[int, RestWatch] = field(default_factory=dict)
    # The rests that ended at this poll.
    outcomes: Mapping[int, Outcome] = field(default_factory=dict)
    freeze: FreezeCheck | None = None
    charge_inhibit: Reason | None = None
    # Since when the BMS has given no values that can be used.
    unusable_since: float | None = None
    alarms: frozenset[Alarm] = frozenset()
    flags: tuple[Flag, ...] = ()
    collapses: Mapping[int, Collapse] = field(default_factory=dict)

    @property
    def faults(self) -> frozenset[Alarm]:
        """The alarms that have lasted, or keep returning."""
        return frozenset(flag.alarm for flag in self.flags if flag.lasting)

    def ends_work(self, reason: Reason | None) -> bool:
        """Return whether a reason to wait is a fault that is not worth waiting out."""
        stopping = any(alarm.stops for alarm in self.faults & self.alarms)
        return stopping and reason in BATTERY_TROUBLE

    @property
    def resting(self) -> bool:
        """Whether a pack is in the rest before its reading."""
        return any(
            rest.certain and self._awaits_reading(number)
            for number, rest in self.rests.items()
        )

    def near_reading(self, snapshot: Snapshot) -> bool:
        """Return whether a pack is on its way to a reading."""
        rests, from_mv = self.rests, approach_mv(snapshot.model)
        return any(
            self._awaits_reading(pack.number)
            and (
                (pack.plausible and pack.charging and pack.max_mv >= from_mv)
                or pack.number in rests
            )
            for pack in snapshot.packs
        )

    def with_visit(self, number: int) -> Observation:
        """Return the observation with this pack known to have been at the top."""
        return replace(self, visits={number: Visit(), **self.visits})

    @property
    def rests(self) -> dict[int, Rest]:
        """The packs that have stopped charging in the knee."""
        return {n: watch.rest for n, watch in self.watches.items() if watch.rest}

    def _awaits_reading(self, number: int) -> bool:
        return number not in self.visits or not self.visits[number].read


def approach_mv(model: Model) -> int:
    """Return the voltage from which a charge is watched closely."""
    return APPROACH_MV if model.polled else KNEE_FOOT_MV


def observe(
    seen: Observation,
    poll: Poll,
    complete: Callable[[Reading], Reading] = lambda reading: reading,
) -> tuple[Observation, list[HealthEvent]]:
    """Take in a poll. `complete` adds what is estimated of a new reading."""
    snapshot, control = poll.snapshot, poll.snapshot.control
    signs: Signs = top_watched
    freeze = inhibit = None
    # The gate has judged the values of any other battery.
    if snapshot.model.polled:
        trickling = control.remote and 0 < control.setpoint_w <= GENTLE_W
        freeze = check_freeze(seen.freeze, snapshot, trickling=trickling)
        signs, inhibit = top_polled, charge_inhibit(snapshot, freeze)
    events: list[HealthEvent] = []
    visits = dict(seen.visits)
    watches: dict[int, RestWatch] = {}
    outcomes: dict[int, Outcome] = {}
    for pack in map(_without_strays, snapshot.packs):
        number = pack.number
        watches[number] = watch = seen.watches.get(number, RestWatch())
        if not (watch.last and watch.last.at == pack.at):
            watches[number], outcome = follow_rest(watch, pack, poll, signs)
        elif watch.rest and signs.is_gap(watch, poll.now):
            # A parked pack may not be read again for minutes.
            watches[number] = replace(watch, rest=None)
            outcome = watch.rest.ends(Reason.REST_BROKEN_BY_GAP)
        else:
            continue
        if isinstance(outcome, Reading):
            outcome = inhibit if inhibit in _SPOILS_READING else complete(outcome)
        outcomes[number] = outcome
        visit = visits.pop(number, None)
        if visit and pack.plausible:
            visit = track_visit(visit, watch.last, pack, snapshot.model)
        if isinstance(outcome, Reading) and watch.rest and not (visit and visit.read):
            short = not (watch.rest.shows_top or snapshot.is_cut_off(pack))
            visit = replace(visit or Visit(), short_of_top=short)
        if visit := _report(visit, pack, outcome, events, full=watches[number].full):
            visits[number] = visit
    found = Observation(
        visits=visits,
        watches=watches,
        outcomes=outcomes,
        freeze=freeze,
        charge_inhibit=inhibit,
    )
    found = _with_faults(found, seen, poll)
    if found.faults != seen.faults:
        events.append(FaultsChanged(found.faults))
    return found, events


def _without_strays(pack: Pack) -> Pack:
    """Let the typical cell speak for a pack whose extremes cannot be believed."""
    if pack.reliable:
        return pack
    mv = round(typical_mv(pack.cells_mv or (pack.min_mv, pack.max_mv)))
    return replace(pack, max_mv=mv, min_mv=mv, voltage=mv * pack.cell_count / 1000)


def _with_faults(seen: Observation, before: Observation, poll: Poll) -> Observation:
    """Add the battery's alarms, and those that only time reveals."""
    unusable_since = since(
        before.unusable_since, seen.charge_inhibit in _UNUSABLE, poll.now
    )
    alarms, inhibit = poll.snapshot.alarms, seen.charge_inhibit
    if lasted(unusable_since, SILENT_AFTER_S, poll.now):
        alarms, inhibit = alarms | {BMS_SILENT}, Reason.BMS_SILENT
    if poll.records.pack_missing and poll.snapshot.model.polled:
        alarms |= {PACK_MISSING}
    collapses = {
        pack.number: found
        for pack in poll.snapshot.packs
        if (found := follow_collapse(before.collapses.get(pack.number), pack))
    }
    for number in (n for n, each in collapses.items() if each.lasting):
        several = len(poll.snapshot.packs) > 1
        alarms |= {replace(COLLAPSED_CELL, pack=number if several else 0)}
        inhibit = inhibit or (Reason.FAULT if poll.snapshot.model.polled else None)
    flags = follow_flags(before.flags, alarms, poll.now)
    return replace(
        seen,
        charge_inhibit=inhibit,
        unusable_since=unusable_since,
        alarms=alarms,
        collapses=collapses,
        flags=flags if unusable_since is None else without_sight(flags),
    )


def _report(
    visit: Visit | None,
    pack: Pack,
    outcome: Outcome,
    events: list[HealthEvent],
    *,
    full: bool,
) -> Visit | None:
    """Report the visit's first reading and its full charge, each only once."""
    if isinstance(outcome, Reading) and not (visit and visit.read):
        visit = replace(visit or Visit(), read=True)
        events.append(ReadingTaken(outcome))
    elif isinstance(outcome, Reason) and not (visit and visit.read):
        events.append(ReadingMissed(pack.number, outcome))
    if visit and pack.charging and not full:
        return replace(visit, confirmed_full=False)
    if full and not (visit and visit.confirmed_full):
        events.append(FullConfirmed(pack.number))
        return replace(visit or Visit(), confirmed_full=True)
    return visit
