"""The register map of Venus E v3, A and D."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import override

from ..battery.snapshot import Pack, Snapshot
from .addresses import PACK_BASES
from .alarms import g3_alarms, pack_alarms
from .commands import CAPS
from .models import VenusModel
from .register_map import (
    CELL_TEMPERATURES,
    RegisterMap,
    sensible_power,
    sensible_soc,
    sensible_temperatures,
    version_text,
)
from .registers import Block, Depth, Registers

MAC = Block(30304, 6)

_POWER = Block(30000, 8)
_PV = Block(30020, 21, slow_age=60, close_age=6)
_VERSIONS = Block(30200, 6, slow_age=1800, close_age=1800, optional=True)
_PACK_SLOTS = Block(32109, 3, optional=True, replies=2)

_PARKED_AGE_S = 600
# A pack that was just disconnected may be resting for its reading.
_FOLLOW_PARKED_S = 120
_FLOWING_W = 40
_CHARGE_MOSFET = 1
_DISCHARGE_MOSFET = 2
# Single cells can freeze while the extremes stay real; both are read seconds apart.
_CELLS_TOLERANCE_MV = 25


def _base(number: int) -> int:
    return PACK_BASES[number - 1]


@cache
def _head(number: int) -> Block:
    # Neighbours differ in length, so a reply meant for one cannot pass for the other.
    return Block(_base(number), 17 + number % 2, _PARKED_AGE_S, _PARKED_AGE_S)


@cache
def _cells(number: int, followed: bool) -> Block:
    ages = (60, 6) if followed else (_PARKED_AGE_S, _PARKED_AGE_S)
    return Block(_base(number) + 18, 16, *ages, optional=True, steady_age=10)


class G3Map(RegisterMap):
    """Up to seven packs, one of them connected at a time."""

    def __init__(self, model: VenusModel, registers: Registers) -> None:
        super().__init__(model, registers)
        self._connected_at: dict[int, float] = {}
        self._cells: dict[int, tuple[float, tuple[int, ...]]] = {}
        self._known_slots: list[int] = []

    @override
    def plan(self, now: float, depth: Depth) -> Iterator[Block]:
        several = self.model.max_packs > 1
        if several:
            yield from self.registers.due([_PACK_SLOTS], now, depth)
        self._forget_moved_packs()
        followed = self._followed(now)
        caps = self._watching_caps(CAPS)
        own = [_VERSIONS, caps, _PV if self.model.has_pv else CELL_TEMPERATURES]
        own += [_head(number) for number in self._slots() if number not in followed]
        own += [_cells(number, number in followed) for number in self._present()]
        yield from self._plan_shared((*own, _POWER), now, depth)
        yield from map(_head, followed)
        if self._lost_track():
            yield from (_head(n) for n in self._present() if n not in followed)

    @override
    def extremes_address(self) -> int:
        return _base(self._connected()) + 5

    @override
    def decode(self, now: float, close: bool) -> Snapshot:
        registers = self.registers
        packs = {number: self._pack(number) for number in self._present()}
        pv_w = round(sum(registers.words(30037, 4)) / 10)
        alarms = set(g3_alarms(registers))
        for number in packs:
            alarms.update(pack_alarms(registers, self.model, number, _base(number)))
        return self._decode_shared(
            now,
            close,
            packs=tuple(packs.values()),
            installed=registers.get(32109) or len(packs),
            active=packs.get(self._connected()),
            battery_w=sensible_power(registers.signed(30001) + pv_w),
            ac_w=sensible_power(-registers.signed(30006)),
            pv_w=pv_w,
            backup_w=registers.signed(30007),
            alarms=frozenset(alarms),
            firmware=version_text(registers.unsigned(30200)),
            inverter_firmware=version_text(registers.unsigned(30202)),
        )

    def _forget_moved_packs(self) -> None:
        """Read all packs afresh, since one that comes or goes can renumber them."""
        if (slots := self._slots()) != self._known_slots:
            for number in self._known_slots:
                self.registers.forget(_head(number))
                self.registers.forget(_cells(number, False))
            self._known_slots = slots

    def _slots(self) -> list[int]:
        """Return the online slots, or all of them if the battery does not say."""
        online = self.registers.get(32110) or -1
        return [n + 1 for n in range(self.model.max_packs) if online >> n & 1]

    def _present(self) -> list[int]:
        if self.registers.get(32110) or self.model.max_packs == 1:
            return self._slots()
        return [n for n in self._slots() if self.registers.get(_base(n))]

    def _connected(self) -> int:
        """Return the pack that carries the current, or else the one said to."""
        present = self._present() or [1]
        busiest = max(present, key=lambda number: abs(self._current(number)))
        if abs(self._current(busiest)) > 0.5:
            return busiest
        if (named := self.registers.unsigned(32111)) in present:
            return named
        return max(present, key=lambda n: self.registers.unsigned(_base(n) + 4))

    def _followed(self, now: float) -> list[int]:
        """Return the packs that every poll reads."""
        for number in (self._connected(), self.registers.unsigned(32111)):
            self._connected_at[number] = now
        return [
            number
            for number in self._slots()
            if number in self._connected_at
            and now - self._connected_at[number] <= _FOLLOW_PARKED_S
        ]

    def _lost_track(self) -> bool:
        """Whether power flows, but through no pack that we know of."""
        flowing = abs(self.registers.signed(30001)) > _FLOWING_W
        return flowing and not self._current(self._connected())

    def _current(self, number: int) -> float:
        return self.registers.signed(_base(number) + 1) / 10

    def _pack(self, number: int) -> Pack:
        registers, base = self.registers, _base(number)
        min_mv = registers.unsigned(base + 6)
        mosfets = registers.unsigned(base + 4) & (_CHARGE_MOSFET | _DISCHARGE_MOSFET)
        sensors = (
            range(base + 13, base + 17) if self.model.max_packs > 1 else (35010, 35011)
        )
        pack = Pack(
            number=number,
            at=registers.read_at(_head(number)),
            cell_count=self.model.cells,
            voltage=registers.unsigned(base) / 100,
            current=self._current(number),
            max_mv=registers.unsigned(base + 5),
            min_mv=min_mv,
            soc=sensible_soc(registers.unsigned(base + 2) / 10, min_mv),
            temperatures=sensible_temperatures(
                registers.signed(address) / 10 for address in sensors
            ),
            bms_version=registers.get(base + 10),
            bms_firmware=version_text(registers.get(base + 10)),
            cycles=registers.get(base + 3),
            charge_blocked=mosfets == _DISCHARGE_MOSFET,
        )
        return self._with_cells(pack)

    def _with_cells(self, pack: Pack) -> Pack:
        """Add the single cells, if they agreed with the extremes when last read."""
        block = _cells(pack.number, False)
        at = self.registers.read_at(block)
        if pack.number not in self._cells or self._cells[pack.number][0] != at:
            cells = self.registers.words(block.address, self.model.cells)
            apart = max(abs(max(cells) - pack.max_mv), abs(min(cells) - pack.min_mv))
            agree = all(cells) and apart <= _CELLS_TOLERANCE_MV
            self._cells[pack.number] = (at, tuple(cells) if agree else ())
        return replace(pack, cells_at=at, cells_mv=self._cells[pack.number][1])
