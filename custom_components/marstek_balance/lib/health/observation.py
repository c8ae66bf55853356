"""What care makes of a poll before any state machine acts on it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
import math

from ..battery.model import Model
from ..battery.snapshot import Alarm, Pack, Snapshot, typical_mv
from ..control.events import (
    Event,
    FaultsChanged,
    FullConfirmed,
    ReadingMissed,
    ReadingTaken,
)
from ..control.inputs import Inputs
from ..control.refusal import Refusal, time_refusal
from ..reasons import BATTERY_TROUBLE, Reason
from ..recipe import APPROACH_MV, GENTLE_W, KNEE_FOOT_MV
from ..timing import lasted, since
from .faults import BMS_SILENT, PACK_MISSING, SILENT_AFTER_S, Flag, follow_flags
from .reading import Reading
from .rest import (
    LONGEST_GAP_IN_REST_S,
    Outcome,
    Rest,
    RestWatch,
    bms_says_full,
    is_being_cut_off,
    watch_pack,
)
from .safety import FreezeCheck, check_freeze, doubt
from .top import Pause, TopWatch, watch_top
from .visit import Visit, track_visit

_SPOILS_READING = (Reason.FROZEN_VALUES, Reason.FIRMWARE_UPDATE)
_UNUSABLE = (*_SPOILS_READING, Reason.IMPOSSIBLE_VALUES)


@dataclass(frozen=True, slots=True, kw_only=True)
class Observation:
    """What is known of the battery, whoever controls it."""

    visits: Mapping[int, Visit] = field(default_factory=dict)
    watches: Mapping[int, RestWatch] = field(default_factory=dict)
    # The same, for a battery that we do not poll.
    tops: Mapping[int, TopWatch] = field(default_factory=dict)
    # The rests that ended at this poll.
    outcomes: Mapping[int, Outcome] = field(default_factory=dict)
    freeze: FreezeCheck | None = None
    doubt: Reason | None = None
    # Since when the BMS has given no values that can be used.
    unusable_since: float | None = None
    alarms: frozenset[Alarm] = frozenset()
    flags: tuple[Flag, ...] = ()
    refusal: Refusal | None = None
    sun_at: float = -math.inf

    @property
    def faults(self) -> frozenset[Alarm]:
        """The alarms that have lasted, or keep returning."""
        return frozenset(flag.alarm for flag in self.flags if flag.lasting)

    def ends_work(self, blocker: Reason | None) -> bool:
        """Return whether a blocker is a fault that is not worth waiting out."""
        stopping = any(alarm.stops for alarm in self.faults & self.alarms)
        return stopping and blocker in BATTERY_TROUBLE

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
    def rests(self) -> dict[int, Rest | Pause]:
        """The packs that have stopped charging in the knee."""
        watches: dict[int, RestWatch | TopWatch] = {**self.watches, **self.tops}
        return {number: watch.rest for number, watch in watches.items() if watch.rest}

    def _awaits_reading(self, number: int) -> bool:
        return number not in self.visits or not self.visits[number].read


def approach_mv(model: Model) -> int:
    """Return the voltage from which a charge is watched closely."""
    return APPROACH_MV if model.polled else KNEE_FOOT_MV


def observe(seen: Observation, inputs: Inputs) -> tuple[Observation, list[Event]]:
    """Take in a poll."""
    polled = inputs.snapshot.model.polled
    found, events = (_observe_rests if polled else _observe_tops)(seen, inputs)
    if found.faults != seen.faults:
        events.append(FaultsChanged(found.faults))
    return found, events


def _observe_rests(
    seen: Observation, inputs: Inputs
) -> tuple[Observation, list[Event]]:
    snapshot, control = inputs.snapshot, inputs.snapshot.control
    trickling = control.remote and 0 < control.setpoint_w <= GENTLE_W
    freeze = check_freeze(seen.freeze, snapshot, trickling=trickling)
    doubted = doubt(snapshot, freeze)
    events: list[Event] = []
    visits = dict(seen.visits)
    watches: dict[int, RestWatch] = {}
    outcomes: dict[int, Outcome] = {}
    for pack in snapshot.packs:
        number = pack.number
        watches[number] = watch = seen.watches.get(number, RestWatch())
        if not (watch.last and watch.last.at == pack.at):
            watches[number], outcome = watch_pack(watch, pack, inputs)
        elif watch.rest and inputs.now - pack.at > LONGEST_GAP_IN_REST_S:
            # A parked pack may not be read again for minutes.
            watches[number] = replace(watch, rest=None)
            outcome = Reason.REST_BROKEN_BY_GAP if watch.rest.certain else None
        else:
            continue
        if isinstance(outcome, Reading) and doubted in _SPOILS_READING:
            outcome = doubted
        outcomes[number] = outcome
        visit = visits.pop(number, None)
        if visit and pack.plausible:
            visit = track_visit(visit, watch.last, pack, snapshot.model)
        full = pack.plausible and (
            bms_says_full(pack, inputs) or is_being_cut_off(pack)
        )
        if visit := _report(visit, pack, outcome, events, full=full):
            visits[number] = visit
    found = Observation(
        visits=visits,
        watches=watches,
        outcomes=outcomes,
        freeze=freeze,
        doubt=doubted,
        refusal=time_refusal(seen.refusal, inputs),
        sun_at=inputs.now if inputs.sun_charging else seen.sun_at,
    )
    return _with_faults(found, seen, inputs), events


def _observe_tops(seen: Observation, inputs: Inputs) -> tuple[Observation, list[Event]]:
    """Take in a battery that we do not poll. The gate has judged its values."""
    events: list[Event] = []
    visits, tops, alarms = dict(seen.visits), {}, inputs.snapshot.alarms
    for pack in map(_without_strays, inputs.snapshot.packs):
        before = seen.tops.get(pack.number) or TopWatch()
        tops[pack.number], outcome = watch_top(before, pack, inputs)
        if visit := visits.pop(pack.number, None):
            visit = track_visit(visit, before.last, pack, inputs.snapshot.model)
        if visit := _report(visit, pack, outcome, events, full=tops[pack.number].full):
            visits[pack.number] = visit
    flags = follow_flags(seen.flags, alarms, inputs.now)
    return Observation(visits=visits, tops=tops, alarms=alarms, flags=flags), events


def _without_strays(pack: Pack) -> Pack:
    """Let the typical cell speak for a pack whose extremes cannot be believed."""
    if pack.reliable:
        return pack
    mv = round(typical_mv(pack.cells_mv or (pack.min_mv, pack.max_mv)))
    return replace(pack, max_mv=mv, min_mv=mv)


def _with_faults(seen: Observation, before: Observation, inputs: Inputs) -> Observation:
    """Add the battery's alarms, and those that only time reveals."""
    unusable_since = since(before.unusable_since, seen.doubt in _UNUSABLE, inputs.now)
    alarms, doubted = inputs.snapshot.alarms, seen.doubt
    if lasted(unusable_since, SILENT_AFTER_S, inputs.now):
        alarms, doubted = alarms | {BMS_SILENT}, Reason.BMS_SILENT
    if inputs.records.pack_missing:
        alarms |= {PACK_MISSING}
    return replace(
        seen,
        doubt=doubted,
        unusable_since=unusable_since,
        alarms=alarms,
        flags=follow_flags(before.flags, alarms, inputs.now),
    )


def _report(
    visit: Visit | None,
    pack: Pack,
    outcome: Outcome,
    events: list[Event],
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
