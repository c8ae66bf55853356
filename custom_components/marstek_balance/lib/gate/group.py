"""A group of cell entities: which of its slots are cells, and which packs they form."""

from collections.abc import Callable, Mapping
from itertools import batched
from typing import Any

from ..battery.snapshot import Stops
from ..battery.source import SourceError, SourceProfile
from ..reasons import Reason
from ..timing import lasted, since
from .cells import CellFilter
from .frames import Frame, FrameBuilder
from .setup import MOST_CELLS, MOST_IN_A_PLAIN_LIST, Setup, Shape
from .values import EMPTY_UNDER_MV, LEAST_CELLS, MOST_VALUES, is_nested, listed_cells

# Between this and an empty slot's limit, a value may be a collapsed cell.
_FAINT_FROM_MV = 50
_MORE_CELLS_AFTER_S = 900


class Group:
    """One list, or one run of numbered entities. It is counted from 1."""

    def __init__(self, setup: Setup, number: int, profile: SourceProfile) -> None:
        self.number, self.entities = number, setup.packs[number - 1]
        self.builder = FrameBuilder(len(self.entities))
        self.packs: list[CellFilter] = []
        self._setup, self._counts = setup, profile.cells
        self._most_in_series = MOST_CELLS
        # The slots that hold cells, and since when a frame has shown other ones.
        self._slots: list[int] = []
        self._changed_since: float | None = None
        self._counted_at = 0.0
        self._newest: Frame | None = None
        self._error: SourceError | None = None

    @property
    def in_series(self) -> int | None:
        """The cells of one pack, or None where the owner and the entities differ."""
        told, count = self._setup.cell_count, self._counts.get(self.number, 0)
        if self._setup.shape is Shape.EXTREMES:
            return told
        if told:
            return None if len(self._slots) % told else told
        return count if count <= self._most_in_series and not self.gaps else None

    @property
    def gaps(self) -> list[str]:
        """The entities at 0 V between cells, which only the count can excuse."""
        slots = self._slots
        if not slots or slots[-1] + 1 == len(slots):
            return []
        if self._setup.shape is Shape.LIST:
            return self.entities
        return [self.entities[slot] for slot in range(slots[-1]) if slot not in slots]

    @property
    def pack_count(self) -> int:
        """The packs that it has shown, also before it has reported again."""
        known = self._counts.get(self.number, 0)
        return len(self.packs) or (known and known // self._pack_size(known))

    def entity_of(self, pack: CellFilter, cell: int) -> str:
        """Return the entity that shows this cell of a pack."""
        if self._setup.shape is Shape.LIST:
            return self.entities[0]
        return self.entities[self._slots[self.packs.index(pack) * len(pack.mv) + cell]]

    def put_list(self, attributes: Mapping[str, Any], now: float) -> None:
        """Take in an entity that lists the cells."""
        if not self._slots:
            nested = is_nested(attributes)
            self._most_in_series = MOST_VALUES if nested else MOST_IN_A_PLAIN_LIST
        self.builder.put_all(listed_cells(attributes), now)

    def follow(
        self, now: float, c_rate_of: Callable[[float | None], float], *, balancing: bool
    ) -> None:
        """Judge the frames that have come. Raise if the cells cannot be known."""
        offers = [(frame, frame.at) for frame in self.builder.take_frames(now)]
        newest = self._newest = offers[-1][0] if offers else self._newest
        if newest and self.builder.still_shows(newest):
            # An entity that keeps its value confirms it by its silence.
            offers.append((newest, now))
        for frame, at in offers:
            if self._has_its_cells(frame, at):
                self._offer(frame, c_rate_of(frame.flow), at, balancing=balancing)
        if self._error:
            raise self._error.with_traceback(None)
        if self.number in self._counts and not self.packs:
            raise SourceError(Reason.ENTITY_UNAVAILABLE, self.entities)
        self._learn_count(now)

    def _has_its_cells(self, frame: Frame, now: float) -> bool:
        """Follow the slots in use. Like a value, a change counts once it has lasted."""
        slots_mv, slots = frame.slots_mv, self._used_slots(frame.slots_mv)
        if len(slots_mv) > MOST_VALUES:
            return self._fail(Reason.TOO_MANY_VALUES, self.entities)
        if slots == self._slots:
            self._changed_since = self._error = None
            return bool(slots)
        self._changed_since = since(self._changed_since, True, frame.at)
        if self._slots and not lasted(self._changed_since, self.builder.lasts_s, now):
            were = [slots_mv[slot] for slot in self._slots if slot < len(slots_mv)]
            if were and None not in were:
                return not self._error and set(slots) > set(self._slots)
        if len(slots) < self._least_cells or None in slots_mv[: slots[-1]]:
            return self._fail_for_silent(slots_mv, slots)
        self._slots, self.packs, self._counted_at = slots, [], now
        self._changed_since = self._error = None
        return True

    @property
    def _least_cells(self) -> int:
        least = 2 if self._setup.shape is Shape.EXTREMES else LEAST_CELLS
        return max(self._counts.get(self.number, 0), least)

    def _used_slots(self, slots_mv: tuple[int | None, ...]) -> list[int]:
        """Return the slots that hold a cell. A faint one does if the pack needs it."""
        live = [slot for slot, mv in enumerate(slots_mv) if mv and mv > EMPTY_UNDER_MV]
        if not live or len(live) == len(slots_mv):
            return live
        faint = [slot for slot, mv in enumerate(slots_mv) if (mv or 0) > _FAINT_FROM_MV]
        inside = [slot for slot in faint if slot <= live[-1]]
        short = -len(inside) % (self._setup.cell_count or 1)
        if not (self._setup.cell_count or self.number in self._counts):
            short = int(live[-1] + 1 in faint)
        return faint[: max(len(inside) + short, self._least_cells)]

    def _fail_for_silent(
        self, slots_mv: tuple[int | None, ...], slots: list[int]
    ) -> bool:
        """Name the cells without a value. One at 0 V may have collapsed."""
        expected = self._slots or range(len(slots_mv))
        silent = [slot for slot in expected if slot not in slots]
        dead = slots and any(
            slots_mv[s] is not None for s in silent if s < len(slots_mv)
        )
        listed = self._setup.shape is Shape.LIST
        names = [] if listed else [self.entities[slot] for slot in silent]
        stops = Stops.BOTH if dead and self._slots else Stops.NOTHING
        return self._fail(Reason.ENTITY_UNAVAILABLE, names or self.entities, stops)

    def _fail(
        self, trouble: Reason, names: list[str], stops: Stops = Stops.NOTHING
    ) -> bool:
        self._error = SourceError(trouble, names, stops)
        for pack in self.packs:
            pack.interrupt()
        return False

    def _offer(
        self, frame: Frame, c_rate: float, now: float, *, balancing: bool
    ) -> None:
        cells_mv = (frame.slots_mv[slot] or 0 for slot in self._slots)
        size = self._pack_size(len(self._slots))
        for index, mv in enumerate(batched(cells_mv, size, strict=True)):
            if index == len(self.packs):
                self.packs.append(CellFilter(self.builder, frame, mv))
            self.packs[index].offer(frame, mv, c_rate, now, balancing=balancing)

    def _pack_size(self, count: int) -> int:
        told = self._setup.shape is not Shape.EXTREMES and self._setup.cell_count
        return told if told and count % told == 0 else count

    def _learn_count(self, now: float) -> None:
        """Store the size. A stray value in an unused slot must not raise it."""
        first = self.number not in self._counts
        if self._slots and (first or now - self._counted_at >= _MORE_CELLS_AFTER_S):
            self._counts[self.number] = len(self._slots)
