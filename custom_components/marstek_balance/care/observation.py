"""What care makes of a poll before any state machine acts on it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
import math

from ..health.reading import Reading
from ..venus.snapshot import Pack, Snapshot
from .cycle import Visit, track_visit
from .events import Event, FullConfirmed, ReadingMissed, ReadingTaken
from .moment import Moment
from .reasons import Reason
from .recipe import APPROACH_MV, GENTLE_W
from .rest import LONGEST_GAP_IN_REST_S, Outcome, Watch, bms_says_full, watch_pack
from .safety import Stillness, doubt, track_stillness

_SPOILS_READING = (Reason.FROZEN_VALUES, Reason.FIRMWARE_UPDATE)


@dataclass(frozen=True, slots=True, kw_only=True)
class Observation:
    """What is known of the battery, whoever controls it."""

    visits: Mapping[int, Visit] = field(default_factory=dict)
    watches: Mapping[int, Watch] = field(default_factory=dict)
    # The rests that ended at this poll.
    outcomes: Mapping[int, Outcome] = field(default_factory=dict)
    stillness: Stillness | None = None
    doubt: Reason | None = None
    sun_at: float = -math.inf

    @property
    def resting(self) -> bool:
        """Whether a pack is in the rest before its reading."""
        return any(
            watch.rest and watch.rest.certain and self._awaits_reading(number)
            for number, watch in self.watches.items()
        )

    def near_reading(self, snapshot: Snapshot) -> bool:
        """Return whether a pack is on its way to a reading."""
        return any(
            self._awaits_reading(pack.number)
            and (
                (pack.plausible and pack.charging and pack.max_mv >= APPROACH_MV)
                or self.watches.get(pack.number, Watch()).rest is not None
            )
            for pack in snapshot.packs
        )

    def with_visit(self, number: int) -> Observation:
        """Return the observation with this pack known to have been at the top."""
        return replace(self, visits={number: Visit(), **self.visits})

    def _awaits_reading(self, number: int) -> bool:
        return number not in self.visits or not self.visits[number].read


def observe(seen: Observation, moment: Moment) -> tuple[Observation, list[Event]]:
    """Take in a poll."""
    snapshot, control = moment.snapshot, moment.snapshot.control
    trickling = control.remote and 0 < control.setpoint_w <= GENTLE_W
    stillness = track_stillness(seen.stillness, snapshot, trickling=trickling)
    doubted = doubt(snapshot, stillness)
    events: list[Event] = []
    visits = dict(seen.visits)
    watches: dict[int, Watch] = {}
    outcomes: dict[int, Outcome] = {}
    for pack in snapshot.packs:
        number = pack.number
        watches[number] = watch = seen.watches.get(number, Watch())
        if not (watch.last and watch.last.at == pack.at):
            watches[number], outcome = watch_pack(watch, pack, moment)
        elif watch.rest and moment.now - pack.at > LONGEST_GAP_IN_REST_S:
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
        if visit := _report(visit, pack, outcome, moment, events):
            visits[number] = visit
    return Observation(
        visits=visits,
        watches=watches,
        outcomes=outcomes,
        stillness=stillness,
        doubt=doubted,
        sun_at=moment.now if moment.sun_charging else seen.sun_at,
    ), events


def _report(
    visit: Visit | None,
    pack: Pack,
    outcome: Outcome,
    moment: Moment,
    events: list[Event],
) -> Visit | None:
    """Report what is new to this visit, and note that it has been."""
    if isinstance(outcome, Reading) and not (visit and visit.read):
        visit = replace(visit or Visit(), read=True)
        events.append(ReadingTaken(outcome))
    elif isinstance(outcome, Reason) and not (visit and visit.read):
        events.append(ReadingMissed(pack.number, outcome))
    if visit and pack.charging:
        return replace(visit, confirmed_full=False)
    full = pack.plausible and bms_says_full(pack, moment)
    if full and not (visit and visit.confirmed_full):
        events.append(FullConfirmed(pack.number))
        return replace(visit or Visit(), confirmed_full=True)
    return visit
