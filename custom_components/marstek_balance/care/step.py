"""One step of care: watch, advance each state machine, and pick the command."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
import math

from ..health.reading import Reading
from ..venus.snapshot import Snapshot
from .cycle import Visit, track_visit
from .events import Event, FullConfirmed, ReadingMissed, ReadingTaken, TaperEnded
from .moment import Moment
from .reasons import Reason
from .recipe import APPROACH_MV, CEILING_MV, KNEE_FOOT_MV
from .rest import Outcome, Watch, bms_says_full, watch_pack
from .safety import Stillness, doubt, track_stillness
from .taper import Ending, Taper, advance_taper, start_taper

# A pack that has left the knee for this long is on a new approach.
_FORGET_ENDING_S = 1800


@dataclass(frozen=True, slots=True, kw_only=True)
class State:
    """Everything that care remembers."""

    visits: Mapping[int, Visit] = field(default_factory=dict)
    watches: Mapping[int, Watch] = field(default_factory=dict)
    stillness: Stillness | None = None
    doubt: Reason | None = None
    sun_at: float = -math.inf
    taper: Taper | None = None
    ending: Ending | None = None

    @property
    def resting(self) -> bool:
        """Whether a pack is in the rest before its reading."""
        return any(
            watch.rest and watch.rest.certain and self._awaits_reading(number)
            for number, watch in self.watches.items()
        )

    def _awaits_reading(self, number: int) -> bool:
        return number not in self.visits or not self.visits[number].read

    def needs_close_watch(self, snapshot: Snapshot) -> bool:
        """Return whether polls must come every few seconds."""
        return self.taper is not None or any(
            self._awaits_reading(pack.number)
            and (
                (pack.plausible and pack.charging and pack.max_mv >= APPROACH_MV)
                or self.watches.get(pack.number, Watch()).rest is not None
            )
            for pack in snapshot.packs
        )


@dataclass(frozen=True, slots=True)
class Decision:
    """The new state, the signed power to command (None: hands off), and the news."""

    state: State
    power_w: int | None
    events: list[Event]


def step(state: State, moment: Moment) -> Decision:
    """Decide what to do after a poll."""
    events: list[Event] = []
    snapshot = moment.snapshot
    trickling = state.taper is not None
    stillness = track_stillness(state.stillness, snapshot, trickling=trickling)
    state = replace(state, stillness=stillness, doubt=doubt(snapshot, stillness))
    if moment.sun_charging:
        state = replace(state, sun_at=moment.now)
    state, outcomes = _watch_packs(state, moment, events)
    state = _step_taper(state, moment, outcomes, events)
    return Decision(state, _arbitrate(state, moment.snapshot), events)


def _arbitrate(state: State, snapshot: Snapshot) -> int | None:
    """Pick the command. Safety has the last word, whatever the machines want."""
    pack = snapshot.trusted
    if state.doubt or pack is None or state.taper is None:
        return None
    power_w = state.taper.power_w
    return min(power_w, 0) if pack.max_mv >= CEILING_MV else power_w


def _watch_packs(
    state: State, moment: Moment, events: list[Event]
) -> tuple[State, dict[int, Outcome]]:
    visits = dict(state.visits)
    watches: dict[int, Watch] = {}
    outcomes: dict[int, Outcome] = {}
    for pack in moment.snapshot.packs:
        number = pack.number
        watches[number] = watch = state.watches.get(number, Watch())
        if watch.last and watch.last.at == pack.at:
            continue
        watches[number], outcome = watch_pack(watch, pack, moment)
        if isinstance(outcome, Reading) and state.doubt in _SPOILS_READING:
            outcome = state.doubt
        outcomes[number] = outcome
        visit = visits.pop(number, None)
        if visit and pack.plausible:
            visit = track_visit(visit, watch.last, pack, moment.snapshot.model.pack_ah)
        if isinstance(outcome, Reading) and not (visit and visit.read):
            visit = replace(visit or Visit(), read=True)
            events.append(ReadingTaken(outcome))
        elif isinstance(outcome, Reason) and not (visit and visit.read):
            events.append(ReadingMissed(number, outcome))
        full = pack.plausible and bms_says_full(pack, moment)
        if full and not (visit and visit.confirmed_full):
            visit = replace(visit or Visit(), confirmed_full=True)
            events.append(FullConfirmed(number))
        if visit:
            visits[number] = visit
    return replace(state, visits=visits, watches=watches), outcomes


_SPOILS_READING = (Reason.FROZEN_VALUES, Reason.FIRMWARE_UPDATE)


def _step_taper(
    state: State, moment: Moment, outcomes: Mapping[int, Outcome], events: list[Event]
) -> State:
    if (taper := state.taper) is None:
        return _latch(state, moment)
    result = (
        moment.interruption
        or state.doubt
        or advance_taper(taper, moment, outcomes.get(taper.pack))
    )
    if isinstance(result, Reason):
        events.append(TaperEnded(taper.pack, result))
        state = replace(state, taper=None, ending=Ending(taper, result, moment.now))
        spent = state.ending is not None and state.ending.final
    else:
        state = replace(state, taper=result)
        spent = result.resting_since is not None
    if spent and taper.pack not in state.visits:
        state = replace(state, visits={**state.visits, taper.pack: Visit()})
    return state


def _latch(state: State, moment: Moment) -> State:
    pack, ending = moment.snapshot.trusted, state.ending
    if pack is None:
        return state
    if (
        ending
        and pack.max_mv < KNEE_FOOT_MV
        and moment.now - ending.at > _FORGET_ENDING_S
    ):
        state = replace(state, ending=None)
    if (
        state.doubt
        or pack.number in state.visits
        or not (moment.may_take and moment.snapshot.close)
    ):
        return state
    return replace(state, taper=start_taper(pack, moment, state.ending, state.sun_at))
