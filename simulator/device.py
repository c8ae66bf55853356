"""How a battery answers Modbus requests, whatever carries them."""

from collections.abc import Callable
import struct

from .controller import REMOTE, REMOTE_OFF, REMOTE_ON
from .errors import (
    ILLEGAL_ADDRESS,
    ILLEGAL_FUNCTION,
    ILLEGAL_VALUE,
    ConnectionKilledError,
    NoReplyError,
    RefusedError,
)
from .plant import Plant
from .registers import WORD_MASK
from .registers_g2 import g2_table
from .registers_g3 import g3_table
from .stats import Write

READ, WRITE_ONE, WRITE_MANY = 3, 6, 16
EXCEPTION_FLAG = 0x80
MAX_READ_COUNT = 125
ADDRESS_AND_WORD = struct.Struct(">HH")

GRID_VOLTAGE = 32200
FATAL_ALONE = 32103
PAST_LAST_DESCRIPTOR = range(39000, 40000)
CAN_BRIDGE = range(38000, 39015)
FROM_BMS = (
    *(range(30100, 30111), range(30204, 30205), range(31102, 31103)),
    *(range(32100, 32115), range(34000, 34700), range(35010, 35012)),
    *(range(35110, 35113), range(37005, 37013)),
)
FACTORY_COMMANDS = (40000, 41000)
FACTORY_COMMANDS_FROM = 45000


class Device:
    """Turns a request PDU into a reply PDU."""

    def __init__(self, plant: Plant, on_write: Callable[[Write], None]) -> None:
        self._plant = plant
        self._on_write = on_write
        self._g3 = plant.build.model.g3
        self._table = g3_table(plant) if self._g3 else g2_table(plant)

    def answer(self, request: bytes) -> bytes:
        """Return the reply to a client's request, or raise `NoReplyError`."""
        if self._plant.rebooting:
            raise NoReplyError
        self._plant.stats.requests += 1
        try:
            return request[:1] + self._serve(request[0], request[1:])
        except RefusedError as error:
            self._plant.stats.refused += 1
            return bytes((request[0] | EXCEPTION_FLAG, error.code))

    def read(self, address: int, count: int) -> list[int]:
        """Return registers as a client would get them."""
        if not 1 <= count <= MAX_READ_COUNT:
            raise RefusedError(ILLEGAL_VALUE)
        if count > (self._plant.build.firmware.silent_above_count or MAX_READ_COUNT):
            raise NoReplyError
        self._plant.prepare_read()
        if self._g3:
            address = self._g3_start(address, count)
        elif self._table.second_words & {address, address + count}:
            raise RefusedError(ILLEGAL_ADDRESS)
        return [self._word(each) for each in range(address, address + count)]

    def _g3_start(self, address: int, count: int) -> int:
        """Return where a read really starts."""
        table = self._table
        if address in PAST_LAST_DESCRIPTOR:
            raise RefusedError(ILLEGAL_VALUE)
        if count == 1 and address == FATAL_ALONE and address in table.sources:
            raise ConnectionKilledError
        if count == 1 and address in table.second_words:
            return address + 1 if address + 1 in table.sources else GRID_VOLTAGE
        return address

    def _word(self, address: int) -> int:
        overrides = self._plant.faults.register_overrides
        if address in overrides:
            return overrides[address] & WORD_MASK
        if address in self._table.sources:
            if self._plant.faults.bms_silent and any(address in r for r in FROM_BMS):
                return 0
            return self._table.word(address)
        gap = "exception" if self._g3 else self._plant.build.firmware.g2_gap
        if gap == "zeros":
            return 0
        raise NoReplyError if gap == "silence" else RefusedError(ILLEGAL_ADDRESS)

    def _serve(self, function: int, data: bytes) -> bytes:
        if function not in (READ, WRITE_ONE, WRITE_MANY):
            raise RefusedError(ILLEGAL_FUNCTION)
        head, tail = data[: ADDRESS_AND_WORD.size], data[ADDRESS_AND_WORD.size :]
        if len(head) < ADDRESS_AND_WORD.size or bool(tail) != (function == WRITE_MANY):
            raise RefusedError(ILLEGAL_VALUE)
        address, word = ADDRESS_AND_WORD.unpack(head)
        self._note_forbidden(address, 1 if function == WRITE_ONE else word)
        if function == READ:
            if codes := self._plant.faults.refuse_reads.get(address):
                raise RefusedError(codes.pop(0))
            crossed = self._plant.faults.crossed_reads.get(address)
            words = self.read(crossed.pop(0) if crossed else address, word)
            return struct.pack(f">B{word}H", 2 * word, *words)
        if function == WRITE_ONE:
            self._write(address, (word,))
        elif word and tail[0] == len(tail) - 1 == 2 * word:
            self._write(address, struct.unpack(f">{word}H", tail[1:]))
        else:
            raise RefusedError(ILLEGAL_VALUE)
        return head

    def _note_forbidden(self, address: int, count: int) -> None:
        end = address + count
        self._plant.stats.forbidden += (
            (address < CAN_BRIDGE.stop and end > CAN_BRIDGE.start)
            or any(address <= command < end for command in FACTORY_COMMANDS)
            or end > FACTORY_COMMANDS_FROM
            or (address, count) == (FATAL_ALONE, 1)
        )

    def _write(self, first: int, values: tuple[int, ...]) -> None:
        plant = self._plant
        for address, value in enumerate(values, first):
            plant.controller.check(address, value)
            refusals = plant.faults.refuse_writes
            if code := refusals.get((address, value), refusals.get(address)):
                plant.stats.refused_writes.append((address, value))
                raise RefusedError(code)
        for address, value in enumerate(values, first):
            write = Write(plant.timeline.now, address, value, plant.bank.active.max_mv)
            plant.stats.writes.append(write)
            if not self._swallows(address, value):
                if delays := plant.faults.undo_writes.get(address):
                    undo = plant.controller.undo_for(address)
                    plant.timeline.after(delays.pop(0), undo)
                plant.write(address, value)
            self._on_write(write)

    def _swallows(self, address: int, value: int) -> bool:
        faults = self._plant.faults
        if faults.ignore_writes.get(address, 0) > 0:
            faults.ignore_writes[address] -= 1
            return True
        if (address, value) == (REMOTE, REMOTE_OFF) and faults.ignore_releases > 0:
            faults.ignore_releases -= 1
            return True
        return faults.deaf_until_reconnect and (address, value) == (REMOTE, REMOTE_ON)
