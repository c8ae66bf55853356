"""Making snapshots from the states of entities, whether they are live or recorded."""

from collections.abc import Mapping
from dataclasses import dataclass
from statistics import fmean
from typing import Any

from homeassistant.const import UnitOfTemperature
from homeassistant.util.unit_conversion import TemperatureConverter

from ..battery.model import Model
from ..battery.snapshot import Pack, Snapshot, Trouble
from ..battery.source import Learnt, SourceError
from ..gate.silence import Silence
from .frames import Frame, FrameBuilder
from .layout import Shape
from .learning import SURE_OF_SIGN, CapacityLearner, SignLearner
from .liveness import Liveness
from .setup import Setup
from .sharing import Sharing
from .slots import cells_in
from .values import AMPERES, WATTS, cell_mv, listed_cells, number

# A BMS shows blips of a few amperes at rest, and a gentle charge is about 0.01 C.
_QUIET_C_RATES = (-0.02, 0.005)
_STEP_C_RATE = 0.05
_MOST_C_RATE = 10
_MORE_CELLS_AFTER_S = 900


@dataclass(frozen=True, slots=True)
class _Seen:
    """A pack's last frame, and the cells in it."""

    frame: Frame
    cells_mv: tuple[int, ...]


class Assembler:
    """Takes in states, and gives the battery as it stands."""

    def __init__(self, setup: Setup, learnt: Learnt, sign: int | None) -> None:
        self.setup, self._learnt, self._sign = setup, learnt, sign
        self.units: dict[str, str | None] = {}
        self._builders = [FrameBuilder(len(pack)) for pack in setup.packs]
        self._slots = {
            entity_id: (builder, slot)
            for builder, pack in zip(self._builders, setup.packs, strict=True)
            for slot, entity_id in enumerate(pack)
        }
        self._lists = setup.shape is Shape.LIST
        self._others: dict[str | None, float | None] = {}
        self._signs, self._capacity = SignLearner(learnt), CapacityLearner(learnt)
        self._seen: dict[int, _Seen] = {}
        self._more_cells_since: dict[int, float] = {}
        # The charge that each pack has taken since its last frame, in percent.
        self._unseen: dict[int, float] = {}
        self._at: float | None = None
        self._silences = [Silence() for _ in setup.packs]
        self._liveness, self._sharing = Liveness(setup), Sharing()
        self.model = self._model()

    @property
    def highest_mv(self) -> int:
        """The highest cell in the newest frames."""
        frames = [builder.frame for builder in self._builders if builder.frame]
        return max((mv or 0 for frame in frames for mv in frame.slots_mv), default=0)

    def put(
        self, entity_id: str, state: str, attributes: Mapping[str, Any], now: float
    ) -> None:
        """Take in a state."""
        if entity_id in self._slots:
            builder, slot = self._slots[entity_id]
            if self._lists:
                builder.put_all(
                    listed_cells(attributes) if state != "unavailable" else [], now
                )
            else:
                builder.put(slot, cell_mv(state, self.units.get(entity_id)), now)
                return
        if (value := number(state)) == self._others.get(entity_id):
            return
        self._others[entity_id] = value
        if entity_id == self.setup.current_entity:
            self._liveness.current_changed()
            for builder in self._builders:
                builder.put_flow(value, now)

    def snapshot(self, now: float, *, close: bool) -> Snapshot:
        """Return the battery, or raise what keeps it from being known."""
        seconds, self._at = 0 if self._at is None else now - self._at, now
        try:
            fresh = self._take_frames(now)
            current = self._current(self._others.get(self.setup.current_entity))
            self._learn(fresh, current, seconds)
            c_rate = current / self._capacity_ah if self._knows_sign else None
            self._liveness.check(self._in_use(), c_rate, self._mean_mv(), now)
        except SourceError:
            self._capacity.forget()
            raise
        means_mv = {number: fmean(seen.cells_mv) for number, seen in self._seen.items()}
        shares = self._sharing.shares(means_mv, current, now)
        for pack, share in shares.items():
            percent = self._unseen.get(pack, 0) + self.model.percent(
                current * share, seconds
            )
            self._unseen[pack] = 0 if pack in fresh else percent
        packs = tuple(
            self._pack(number, number in fresh, current, shares[number], now)
            for number in self._seen
        )
        if not all(pack.plausible for pack in packs):
            raise SourceError(Trouble.IMPOSSIBLE_VALUES, self.setup.entities)
        watts = (
            round(current * self._volts()) if self._knows_sign or not current else None
        )
        return Snapshot.of_packs(now, self.model, packs, close=close, battery_w=watts)

    def _take_frames(self, now: float) -> set[int]:
        """Note each pack's newest frame, and return the packs for which it is new."""
        fresh = set()
        for pack, builder in enumerate(self._builders, 1):
            builder.settle(now)
            frame, seen = builder.frame, self._seen.get(pack)
            if frame is None or (seen and seen.frame is frame):
                continue
            known = self._learnt.cells.get(pack, 0)
            if cells_mv := cells_in(frame, self.setup, pack, known):
                self._count_cells(pack, len(cells_mv), now)
                self._seen[pack] = _Seen(frame, cells_mv)
                self._silences[pack - 1].hear(frame.at)
                fresh.add(pack)
        if missing := self._learnt.cells.keys() - self._seen.keys():
            raise SourceError(
                Trouble.ENTITY_UNAVAILABLE, self.setup.packs[min(missing) - 1]
            )
        if not self._seen:
            raise SourceError(Trouble.ENTITY_UNAVAILABLE, self.setup.cell_entities)
        if fresh or self._learnt.capacity_ah != self._modelled_ah:
            self._seen, self.model = dict(sorted(self._seen.items())), self._model()
        return fresh

    def _count_cells(self, pack: int, count: int, now: float) -> None:
        """Learn a pack's size. One stray value in an unused slot must not raise it."""
        if count == self._learnt.cells.setdefault(pack, count):
            self._more_cells_since.pop(pack, None)
        elif now - self._more_cells_since.setdefault(pack, now) >= _MORE_CELLS_AFTER_S:
            self._learnt.cells[pack] = count

    def _model(self) -> Model:
        counts, self._modelled_ah = (
            self._learnt.cells.values(),
            self._learnt.capacity_ah,
        )
        builders = self._in_use().values()
        extremes = self.setup.shape is Shape.EXTREMES
        return self.setup.model(
            packs=len(counts) or 1,
            cells=None if extremes else max(counts, default=None),
            learnt_ah=self._learnt.capacity_ah,
            coarse=any(builder.resolution_mv > 1 for builder in builders),
            slow=any(builder.slow for builder in builders),
        )

    @property
    def _knows_sign(self) -> bool:
        return bool(self._sign) or abs(self._learnt.sign_votes) >= SURE_OF_SIGN

    @property
    def _capacity_ah(self) -> float:
        return self.model.pack_ah * len(self._seen)

    def _in_use(self) -> dict[int, FrameBuilder]:
        return {pack: self._builders[pack - 1] for pack in self._seen}

    def _mean_mv(self) -> float:
        return fmean([fmean(seen.cells_mv) for seen in self._seen.values()])

    def _volts(self) -> float:
        return self._mean_mv() * self.model.cells / 1000

    def _amperes_per_flow(self) -> float:
        """Return what one unit of the published current or power is, in amperes."""
        unit = (self.units.get(self.setup.current_entity) or "").strip().lower()
        if unit in AMPERES:
            return AMPERES[unit]
        if unit in WATTS:
            return WATTS[unit] / self._volts()
        raise SourceError(Trouble.ENTITY_UNAVAILABLE, [self.setup.current_entity])

    def _current(self, flow: float | None) -> float:
        if flow is None:
            raise SourceError(Trouble.ENTITY_UNAVAILABLE, [self.setup.current_entity])
        sign = self._sign or (-1 if self._learnt.sign_votes < 0 else 1)
        return sign * flow * self._amperes_per_flow()

    def _learn(self, fresh: set[int], current: float, seconds: float) -> None:
        self._capacity.count(current * seconds / 3600)
        if (soc := self._soc()) is not None:
            self._capacity.follow_soc(soc)
        if not fresh:
            return
        seen, mean_mv = self._seen[min(fresh)], self._mean_mv()
        per_c = self._capacity_ah / self._amperes_per_flow()
        for builder in self._builders:
            builder.step = _STEP_C_RATE * per_c
        if seen.frame.flow is not None:
            c_rate = seen.frame.flow / per_c
            self._signs.follow(seen.frame.at, c_rate, mean_mv, self.highest_mv)
        if self.setup.soc_entity is None:
            cells_mv = seen.cells_mv
            self._capacity.follow_cells(current, min(cells_mv), mean_mv, max(cells_mv))

    def _soc(self) -> float | None:
        soc = self._others.get(self.setup.soc_entity)
        return soc if soc is not None and 0 <= soc <= 100 else None

    def _temperatures(self) -> tuple[float, ...]:
        entity_id = self.setup.temperature_entity
        if entity_id is None or (value := self._others.get(entity_id)) is None:
            return ()
        if (unit := self.units.get(entity_id)) in TemperatureConverter.VALID_UNITS:
            value = TemperatureConverter.convert(value, unit, UnitOfTemperature.CELSIUS)
        return (round(value, 1),)

    def _pack(
        self, number: int, fresh: bool, current: float, share: float, now: float
    ) -> Pack:
        seen, builder, model = (
            self._seen[number],
            self._builders[number - 1],
            self.model,
        )
        cells_mv, single = seen.cells_mv, model.reports_cells
        if fresh and seen.frame.flow is not None:
            current = self._current(seen.frame.flow)
        count = len(cells_mv) if single else model.cells
        # Cells that had changed would have been reported by now.
        steady = now - builder.heard_at > 2 * builder.period_s and builder.is_whole
        return Pack(
            number=number,
            at=now,
            cell_count=count,
            voltage=round(fmean(cells_mv) * count / 1000, 2),
            current=round(current * share, 2),
            max_mv=max(cells_mv),
            min_mv=min(cells_mv),
            soc=self._soc(),
            temperatures=self._temperatures(),
            bms_version=None,
            cells_mv=cells_mv if single else (),
            cells_at=now if single else None,
            age_s=0 if steady else now - seen.frame.at,
            unseen_percent=self._unseen[number],
            repeated=not (fresh or steady),
            period_s=builder.true_period_s,
            overdue_s=self._silences[number - 1].overdue_s(
                now,
                quiet=_QUIET_C_RATES[0]
                <= current / self._capacity_ah
                <= _QUIET_C_RATES[1],
            ),
            quiet_a=(
                _QUIET_C_RATES[0] * model.pack_ah,
                _QUIET_C_RATES[1] * model.pack_ah,
            ),
            most_a=_MOST_C_RATE * model.pack_ah,
        )
