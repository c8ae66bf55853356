"""What the two families' register maps share, and the checks for sense."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from ..battery.snapshot import InverterState, Snapshot
from .commands import REMOTE, SETPOINT, Writable, decode_control
from .models import VenusModel
from .registers import Block, Depth, Registers

STATE = Block(35100, 1, slow_age=120, close_age=6, steady_age=15)
BMS_LIMITS = Block(35110, 3, slow_age=300, close_age=6)
FAULTS = Block(36100, 4, slow_age=120, close_age=6, replies=2, steady_age=6)
CELL_TEMPERATURES = Block(35010, 2, slow_age=300, close_age=20, steady_age=20)
_ALARMS = Block(36000, 2, slow_age=300, close_age=300, optional=True)
_INVERTER_TEMPERATURES = Block(35000, 3, slow_age=300, close_age=300, optional=True)
_ENERGY = Block(33000, 4, slow_age=120, close_age=120, optional=True)

_WH_PER_COUNT = 10
_MAX_POSSIBLE_LIMIT_A = 200
_MAX_POSSIBLE_POWER_W = 8000
_POSSIBLE_TEMPERATURES = (-40, 100)
# A pack whose lowest cell is this high is not empty, whatever a rebooting BMS says.
_NOT_EMPTY_MV = 3200


class RegisterMap(ABC):
    """Plans the reads of one battery and decodes them."""

    def __init__(self, model: VenusModel, registers: Registers) -> None:
        self.model = model
        self.registers = registers

    @abstractmethod
    def plan(self, now: float, depth: Depth) -> Iterator[Block]:
        """Yield the blocks of one poll, each after the one before has been read.

        Cell voltages come last, so that they are the freshest thing acted on.
        """

    @abstractmethod
    def extremes_address(self) -> int:
        """Return the address of the connected pack's highest and lowest cell."""

    @abstractmethod
    def decode(self, now: float, close: bool) -> Snapshot:
        """Return the battery as the registers show it."""

    def _plan_shared(
        self, own: Iterable[Block], now: float, depth: Depth
    ) -> Iterator[Block]:
        blocks = [STATE, BMS_LIMITS, FAULTS, _ALARMS, _INVERTER_TEMPERATURES, _ENERGY]
        if depth is Depth.STEADY:
            # In line with the rest, so that no poll is long and delays the cells.
            blocks.append(REMOTE)
        else:
            yield from self.registers.due([REMOTE], now, depth)
        if decode_control(self.registers).remote:
            blocks += SETPOINT
        yield from self.registers.due([*blocks, *own], now, depth)

    def _decode_shared(self, now: float, close: bool, **own: Any) -> Snapshot:
        registers = self.registers
        state = registers.unsigned(STATE.address)
        limit_v = registers.unsigned(BMS_LIMITS.address) / 10
        return Snapshot(
            at=now,
            model=self.model,
            close=close,
            state=InverterState(state) if state in InverterState else None,
            bms_charge_limit_v=limit_v if 40 < limit_v < 60 else None,
            bms_charge_limit_a=self._limit_a(BMS_LIMITS.address + 1),
            bms_discharge_limit_a=self._limit_a(BMS_LIMITS.address + 2),
            inverter_c=self._inverter_c(),
            charged_wh=self._counter_wh(_ENERGY.address),
            discharged_wh=self._counter_wh(_ENERGY.address + 2),
            charge_cap_w=self._cap_w(Writable.CHARGE_CAP),
            discharge_cap_w=self._cap_w(Writable.DISCHARGE_CAP),
            control=decode_control(registers),
            **own,
        )

    def _watching_caps(self, block: Block) -> Block:
        """Return the block of the stored limits, due sooner while one of them is 0.

        A limit of 0 ends our work, but may be temporary, as after a Venus E v3 reboots.
        """
        caps_w = map(self._cap_w, (Writable.CHARGE_CAP, Writable.DISCHARGE_CAP))
        if 0 not in caps_w:
            return block
        close_age = 0 if decode_control(self.registers).remote else block.close_age
        return replace(block, slow_age=block.close_age, close_age=close_age)

    def _cap_w(self, address: int) -> int | None:
        cap_w = self.registers.get(address)
        return None if cap_w == 0 and self.model.hides_caps else cap_w

    def _limit_a(self, address: int) -> float | None:
        limit_a = self.registers.unsigned(address) / 10
        return limit_a if limit_a <= _MAX_POSSIBLE_LIMIT_A else None

    def _inverter_c(self) -> float | None:
        first, count = _INVERTER_TEMPERATURES.address, _INVERTER_TEMPERATURES.count
        if self.registers.get(first) is None:
            return None
        values = (self.registers.signed(first + n) / 10 for n in range(count))
        return max(sensible_temperatures(values), default=None)

    def _counter_wh(self, address: int) -> int | None:
        if self.registers.get(address) is None:
            return None
        return self.registers.unsigned(address, 2) * _WH_PER_COUNT


def sensible_power(watts: int) -> int | None:
    """Return a power that a Venus can handle, or None."""
    return watts if abs(watts) <= _MAX_POSSIBLE_POWER_W else None


def sensible_soc(soc: float, min_mv: int) -> float | None:
    """Return a state of charge that the cells do not contradict, or None."""
    return None if soc > 100 or (soc == 0 and min_mv >= _NOT_EMPTY_MV) else soc


def sensible_temperatures(values: Iterable[float]) -> tuple[float, ...]:
    """Return the temperatures, or none of them if one cannot be true."""
    low, high = _POSSIBLE_TEMPERATURES
    found = tuple(values)
    return found if all(low < value < high for value in found) else ()


def version_text(raw: int | None) -> str | None:
    """Return a version register as Marstek writes it."""
    if not raw:
        return None
    return f"{raw / 10:.1f}" if raw >= 1000 else str(raw)
