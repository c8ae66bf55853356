"""Making snapshots from the states of entities, whether they are live or recorded."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from statistics import fmean
from typing import Any

from ..battery.model import Model
from ..battery.snapshot import (
    COLLAPSED_CELL,
    POSSIBLE_CELL_MV,
    Alarm,
    Objection,
    Pack,
    Snapshot,
    Stops,
    typical_mv,
)
from ..battery.source import SourceError, SourceProfile
from ..reasons import Reason
from .cells import CellFilter
from .current import MOST_C_RATE, Current
from .frames import Frame
from .group import Group
from .learning import CapacityLearner, SignLearner, is_lfp
from .liveness import ExpectedMove, Liveness, Silence
from .sensors import Sensors
from .setup import Setup, Shape
from .sharing import PACK_CUT_OFF, CutOffs, Sharing
from .values import cell_mv, number

# A try costs nothing, so a gate that refuses is soon asked again.
LONGEST_BACK_OFF_S = 5

# A BMS shows blips of a few amperes at rest, and a gentle charge is about 0.01 C.
_QUIET_C_RATES = (-0.02, 0.005)
_STEP_C_RATE = 0.05
# Cells report the same few hundred states over and over, up to each second.
_cell_mv = lru_cache(maxsize=2048)(cell_mv)


@dataclass(slots=True)
class _Shown:
    """The frame that a pack's last snapshot had, and what has happened since."""

    frame: Frame | None = None
    unseen_percent: float = 0
    silence: Silence = field(default_factory=Silence)
    move: ExpectedMove = field(default_factory=ExpectedMove)


class Gate:
    """Takes in states, and gives the battery as far as it can be believed."""

    def __init__(self, setup: Setup, profile: SourceProfile, sign: int | None) -> None:
        self.setup, self._profile = setup, profile
        self.units: dict[str, str | None] = {}
        self._groups = [Group(setup, n + 1, profile) for n in range(len(setup.packs))]
        self._slots = {
            entity_id: (group, slot)
            for group in self._groups
            for slot, entity_id in enumerate(group.entities)
        }
        self._current = Current(setup.current_entity, self.units, profile, sign)
        self._sensors = Sensors(setup, self.units, profile)
        self._signs, self._capacity = SignLearner(profile), CapacityLearner(profile)
        self._liveness = Liveness(setup)
        self._sharing, self._cut_offs = Sharing(), CutOffs(profile.cut_off)
        self._packs: dict[int, CellFilter] = {}
        self._shown: dict[int, _Shown] = defaultdict(_Shown)
        self._flow: float | None = None
        self._at: float | None = None
        self.model = self._model()

    @property
    def highest_mv(self) -> int:
        """The highest cell as it was reported, which may call for a poll."""
        return max(group.builder.highest_mv for group in self._groups)

    def put(
        self, entity_id: str, state: str, attributes: Mapping[str, Any], now: float
    ) -> None:
        """Take in a state."""
        if entity_id in self._slots:
            group, slot = self._slots[entity_id]
            if self.setup.shape is not Shape.LIST:
                group.builder.put(slot, _cell_mv(state, self.units.get(entity_id)), now)
                return
            group.put_list({} if state == "unavailable" else attributes, now)
        if entity_id != self.setup.current_entity:
            self._sensors.put(entity_id, state, attributes, now)
        elif (flow := number(state)) != self._flow:
            self._flow = flow
            self._current.flow.put(flow, now)
            self._liveness.current_changed()
            for group in self._groups:
                group.builder.put_flow(flow, now)

    def interrupt(self) -> None:
        """Note a time of which nothing is known, so that nothing is counted over it."""
        self._at, self._liveness = None, Liveness(self.setup)
        self._capacity.forget()
        for pack in self._packs.values():
            pack.interrupt()

    def snapshot(self, now: float, *, close: bool) -> Snapshot:
        """Return the battery, or raise what keeps it from being known."""
        seconds, self._at = 0 if self._at is None else now - self._at, now
        try:
            self._follow_cells(now)
            objections = self._check_cells() + self._check_the_rest(now)
        except SourceError:
            self._capacity.forget()
            raise
        current = self._current.c_rate() * self._capacity_ah
        self._learn(current, seconds)
        means_mv = {number: fmean(pack.mv) for number, pack in self._packs.items()}
        shares = self._sharing.shares(means_mv, current, now)
        packs = tuple(self._pack(n, shares[n], now, seconds) for n in self._packs)
        watts = round(current * self._mean_mv() * self.model.cells / 1000)
        known = self._current.knows_sign or not current
        found = Snapshot.of_packs(
            now, self.model, packs, close=close, battery_w=watts if known else None
        )
        objections.sort(key=lambda each: not each.stops)
        return replace(found, alarms=self._alarms(now), objections=tuple(objections))

    @property
    def _in_use(self) -> list[Group]:
        return [group for group in self._groups if group.packs]

    @property
    def _capacity_ah(self) -> float:
        return self.model.pack_ah * len(self._packs)

    def _mean_mv(self) -> float:
        return fmean([fmean(pack.mv) for pack in self._packs.values()])

    def _cells_mv(self) -> list[int]:
        return [mv for pack in self._packs.values() for mv in pack.mv]

    def _follow_cells(self, now: float) -> None:
        """Judge each group's frames, and number the packs."""
        packs: dict[int, CellFilter] = {}
        first, balancing = 1, self._sensors.balancing
        for group in self._groups:
            group.follow(now, self._current.c_rate, balancing=balancing)
            packs |= dict(enumerate(group.packs, first))
            first += len(group.packs) or 1
        if not packs:
            raise SourceError(Reason.ENTITY_UNAVAILABLE, self.setup.cell_entities)
        self._packs, self.model = packs, self._model()

    def _model(self) -> Model:
        groups, counts = self._in_use, self._profile.cells.values()
        sizes = [group.in_series for group in groups]
        extremes = self.setup.shape is Shape.EXTREMES
        return self.setup.model(
            packs=sum(group.pack_count for group in self._groups) or 1,
            cells=max(filter(None, sizes), default=None)
            or (None if extremes else self.setup.cell_count or max(counts, default=0)),
            knows_cells=len(set(sizes)) == 1 and all(sizes),
            learnt_ah=self._profile.capacity_ah,
            coarse=any(group.builder.resolution_mv > 1 for group in groups),
            slow=any(group.builder.slow for group in groups),
        )

    def _check_cells(self) -> list[Objection]:
        profile, cells_mv, objections = self._profile, self._cells_mv(), []
        profile.lfp = is_lfp(profile.lfp, cells_mv)
        if profile.lfp is False:
            raise SourceError(Reason.NOT_LFP, self.setup.cell_entities)
        for group in self._in_use:
            if not group.in_series and (group.gaps or self.setup.cell_count):
                names = tuple(group.gaps or group.entities)
                stops = Stops.BOTH if group.gaps else Stops.NOTHING
                objections.append(Objection(Reason.VALUES_DISAGREE, names, stops))
            for pack in group.packs:
                for cell, stops in pack.faulty_cells().items():
                    names = (group.entity_of(pack, cell),)
                    if pack.mv[cell] >= POSSIBLE_CELL_MV.stop:
                        pack.interrupt()
                        raise SourceError(Reason.IMPOSSIBLE_VALUES, names, Stops.BOTH)
                    objections.append(Objection(Reason.STRAY_CELL, names, stops))
        return objections

    def _check_the_rest(self, now: float) -> list[Objection]:
        """Check the current and the other sensors against the cells."""
        model, current, mean_mv = self.model, self._current, self._mean_mv()
        builders = {group.number: group.builder for group in self._in_use}
        lasts_s = max(each.lasts_s for each in builders.values())
        period_s = max(each.true_period_s for each in builders.values())
        current.follow(now, lasts_s, mean_mv, model.cells, self._capacity_ah)
        for builder in builders.values():
            builder.step = _STEP_C_RATE * current.flow_per_c
        # A failed cell moves against any current, and is the greater trouble.
        if not any(pack.faulty_cells() for pack in self._packs.values()):
            c_rate = current.c_rate() if current.knows_sign else None
            self._liveness.check(builders, c_rate, mean_mv, now)
            # Without the capacity, only 0 A is sure to explain no rise.
            soc = (
                self._sensors.soc
                if model.knows_capacity or not current.c_rate()
                else None
            )
            self._liveness.check_soc(current.c_rate(), soc, mean_mv, now)
        in_series = model.cells if model.knows_cells else None
        found = self._sensors.check(self._cells_mv(), in_series, now, lasts_s, period_s)
        if self._sensors.doubts_cell_count:
            self.model = replace(model, knows_cells=False)
        return found

    def _alarms(self, now: float) -> frozenset[Alarm]:
        packs, alarms = self._packs, self._sensors.alarms
        several = len(packs) > 1
        for each, pack in packs.items():
            if pack.has_collapsed(now):
                alarms.add(replace(COLLAPSED_CELL, pack=each if several else 0))
        if several:
            typical = {each: typical_mv(pack.mv) for each, pack in packs.items()}
            cut_off = self._cut_offs.follow(
                typical, self._current.c_rate() * len(packs), now
            )
            alarms |= {replace(PACK_CUT_OFF, pack=each) for each in cut_off}
        return frozenset(alarms)

    def _learn(self, current: float, seconds: float) -> None:
        self._capacity.count(current * seconds / 3600)
        if (soc := self._sensors.soc) is not None:
            self._capacity.follow_soc(soc)
        packs = self._packs
        fresh = [p for n, p in packs.items() if p.frame is not self._shown[n].frame]
        if not (fresh and all(pack.reliable for pack in packs.values())):
            return
        frame, cells_mv, mean_mv = fresh[0].frame, fresh[0].mv, self._mean_mv()
        if frame.flow is not None:
            published = self._current.published_c_rate(frame.flow)
            self._signs.follow(frame.at, published, mean_mv, max(self._cells_mv()))
        if self.setup.soc_entity is None:
            self._capacity.follow_cells(current, min(cells_mv), mean_mv, max(cells_mv))

    def _pack(self, number: int, share: float, now: float, seconds: float) -> Pack:
        cells, shown, model = self._packs[number], self._shown[number], self.model
        builder, frame, single = cells.builder, cells.frame, model.reports_cells
        fresh, shown.frame = frame is not shown.frame, frame
        c_rate = self._current.c_rate(frame.flow if fresh else None)
        current = c_rate * self._capacity_ah * share
        if fresh:
            shown.unseen_percent = 0
            shown.silence.hear(frame.at)
        else:
            shown.unseen_percent += model.percent(current, seconds)
        count = len(cells.mv) if single else model.cells
        # Cells that had changed would have been reported by now.
        silent = now - builder.heard_at > 2 * builder.period_s
        steady = silent and builder.still_shows(frame)
        least, most = _QUIET_C_RATES
        pack = Pack(
            number=number,
            at=now,
            cell_count=count,
            voltage=round(fmean(cells.mv) * count / 1000, 2),
            current=round(current, 2),
            max_mv=max(cells.mv),
            min_mv=min(cells.mv),
            soc=self._sensors.soc,
            temperatures=self._sensors.temperatures,
            bms_version=None,
            cells_mv=cells.mv if single else (),
            cells_at=now if single else None,
            age_s=0 if steady else now - frame.at,
            unseen_percent=shown.unseen_percent,
            repeated=not (fresh or steady),
            period_s=builder.true_period_s,
            overdue_s=shown.silence.overdue_s(now, quiet=least <= c_rate <= most),
            reliable=cells.reliable,
            quiet_a=(least * model.pack_ah, most * model.pack_ah),
            most_a=MOST_C_RATE * self._capacity_ah,
        )
        late_s = shown.move.overdue_s(pack, model, seconds, new=fresh)
        return replace(pack, overdue_s=late_s) if late_s > pack.overdue_s else pack
