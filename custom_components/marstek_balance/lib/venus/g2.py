"""The register map of Venus E v1/v2 and Venus C."""

from collections.abc import Iterator
import math
from typing import override

from ..battery.snapshot import FULL_SOC, USUAL_RESERVE, Pack, Snapshot
from .alarms import g2_alarms
from .commands import CUT_OFFS
from .models import POSSIBLE_RESERVES, POSSIBLE_TARGETS
from .register_map import (
    CELL_TEMPERATURES,
    RegisterMap,
    sensible_power,
    sensible_soc,
    sensible_temperatures,
    version_text,
)
from .registers import Block, Depth

MAC = Block(30402, 6)
CAPACITY = Block(32105, 1)
# A G3 has them too, but on a Venus A or D they show only pack 1.
EXTREMES = Block(37007, 2)

_VERSIONS = Block(31100, 3, slow_age=600, close_age=6, optional=True)
_BATTERY = Block(32100, 6, steady_age=6)
_AC = Block(32200, 5)
_BACKUP = Block(32300, 4, slow_age=300, close_age=20, optional=True)
_TEMPERATURE_IN_TENTHS = Block(37006, 1, slow_age=600, close_age=60, optional=True)

# Whole degrees came with BMS 213 or 215; the sources disagree.
_SURELY_TENTHS_BEFORE = 213
_SURELY_WHOLE_FROM = 215


class G2Map(RegisterMap):
    """One pack, of which only the highest and lowest cell can be read."""

    @override
    def plan(self, now: float, depth: Depth) -> Iterator[Block]:
        cut_offs = self._watching_caps(CUT_OFFS)
        own = (_VERSIONS, _BACKUP, _TEMPERATURE_IN_TENTHS, cut_offs, CELL_TEMPERATURES)
        yield from self._plan_shared((*own, _AC, _BATTERY), now, depth)
        yield EXTREMES

    @override
    def extremes_address(self) -> int:
        return EXTREMES.address

    @override
    def decode(self, now: float, close: bool) -> Snapshot:
        registers = self.registers
        pack = self._pack()
        firmware = registers.get(31101)
        inverter = registers.get(31100)
        target, reserve = registers.words(CUT_OFFS.address, 2)
        return self._decode_shared(
            now,
            close,
            packs=(pack,),
            active=pack,
            battery_w=sensible_power(registers.signed(32102, 2)),
            ac_w=sensible_power(-registers.signed(32202, 2)),
            backup_w=registers.signed(32302, 2),
            charge_target=target / 10 if target in POSSIBLE_TARGETS else FULL_SOC,
            reserve=reserve / 10 if reserve in POSSIBLE_RESERVES else USUAL_RESERVE,
            alarms=frozenset(g2_alarms(registers)),
            firmware=str(firmware) if firmware else None,
            inverter_firmware=f"{inverter / 100:.2f}" if inverter else None,
        )

    def _pack(self) -> Pack:
        registers = self.registers
        min_mv = registers.unsigned(37008)
        current = registers.signed(32101) / 100
        if power := registers.signed(32102, 2):
            # No source confirms the sign of the current; that of the power is known.
            current = math.copysign(current, power)
        return Pack(
            number=1,
            at=registers.read_at(EXTREMES),
            cell_count=self.model.cells,
            voltage=registers.unsigned(32100) / 100,
            current=current,
            max_mv=registers.unsigned(37007),
            min_mv=min_mv,
            soc=sensible_soc(registers.unsigned(32104), min_mv),
            temperatures=self._temperatures(),
            bms_version=registers.get(31102),
            bms_firmware=version_text(registers.get(31102)),
        )

    def _temperatures(self) -> tuple[float, ...]:
        raw = [self.registers.signed(address) for address in (35010, 35011)]
        per_degree = 1 if self._in_whole_degrees(raw[0]) else 10
        return sensible_temperatures(value / per_degree for value in raw)

    def _in_whole_degrees(self, highest: int) -> bool:
        version = self.registers.unsigned(31102)
        if abs(highest) >= 100 or 0 < version < _SURELY_TENTHS_BEFORE:
            return False
        if version >= _SURELY_WHOLE_FROM:
            return True
        if not (tenths := self.registers.signed(_TEMPERATURE_IN_TENTHS.address)):
            return True
        return abs(highest * 10 - tenths) < abs(highest - tenths)
