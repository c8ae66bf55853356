"""Blocks of registers, how fresh each must be, and their last values."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
import math

from modbus_connection.decode import decode_int

# Reads that are merely due are spread over close polls, to keep each poll short.
_DUE_READS_PER_POLL, _CLOSE_POLL_S = 2, 2
_OVERDUE = 2


class Depth(Enum):
    """How fresh a poll keeps the registers."""

    SLOW = auto()
    CLOSE = auto()
    # Close, while a commanded power flows unchanged: any change shows in the current.
    STEADY = auto()


@dataclass(frozen=True, slots=True)
class Block:
    """A range known to be valid, with the age in seconds at which it is read again."""

    address: int
    count: int
    slow_age: float = 0
    close_age: float = 0
    # A refusal of an optional block costs its values, not the poll.
    optional: bool = False
    # A change counts once this many replies agree, since a gateway can cross them.
    replies: int = 1
    steady_age: float = 30
    # This many confirm the known value, since a crossed reply can also hide a change.
    confirming: int = 1

    def age_limit(self, depth: Depth) -> float:
        """Return the age at which it is read again."""
        if depth is Depth.STEADY:
            return max(self.close_age, self.steady_age)
        return self.close_age if depth is Depth.CLOSE else self.slow_age

    @property
    def addresses(self) -> range:
        """Every register in it."""
        return range(self.address, self.address + self.count)


class Registers:
    """The values last read from one battery."""

    def __init__(self) -> None:
        self.values: dict[int, int] = {}
        self.read_times: dict[int, float] = {}
        self._value_at: dict[int, float] = {}
        self._stored_at = 0.0

    def store(self, block: Block, values: list[int], now: float) -> None:
        """Keep a reply."""
        self.values.update(enumerate(values, block.address))
        self.read_times[block.address] = self._stored_at = now
        self._value_at.update(dict.fromkeys(block.addresses, now))

    def forget(self, block: Block) -> None:
        """Drop a block's values, which makes it due at once."""
        self.read_times.pop(block.address, None)
        for address in block.addresses:
            self.values.pop(address, None)
            self._value_at.pop(address, None)

    def expire(self, address: int) -> None:
        """Keep a register's value, but no longer pass it off as fresh."""
        self._value_at.pop(address, None)

    def make_due(self, block: Block) -> None:
        """Keep a block's values, but have the next poll read it."""
        if block.address in self.values:
            self.read_times.pop(block.address, None)

    def make_all_due(self) -> None:
        """Keep all values, but have the next poll read them."""
        for address in self.values:
            self.read_times.pop(address, None)

    def postpone(self, block: Block, until: float) -> None:
        """Drop a block's values, and leave it alone for a while."""
        self.forget(block)
        self.read_times[block.address] = until

    def read_at(self, block: Block) -> float:
        """Return when a block was last read."""
        return self.read_times.get(block.address, -math.inf)

    def oldest(self, addresses: range) -> float:
        """Return when the stalest of these registers was read, in whatever block."""
        return min(self._value_at.get(address, -math.inf) for address in addresses)

    def due(self, blocks: Sequence[Block], now: float, depth: Depth) -> list[Block]:
        """Return the blocks that this poll should read, in their order."""
        lateness = {}
        for index, block in enumerate(blocks):
            age, limit = now - self.read_at(block), block.age_limit(depth)
            if age >= limit:
                lateness[index] = age / limit if limit else math.inf
        if depth is Depth.SLOW:
            return [blocks[at] for at in lateness]
        overdue = sum(late >= _OVERDUE for late in lateness.values())
        latest = sorted(lateness, key=lateness.__getitem__, reverse=True)
        # A poll that comes after a longer wait takes the turns that were left out.
        turns = max(round((now - self._stored_at) / _CLOSE_POLL_S), 1)
        chosen = latest[: overdue + turns * _DUE_READS_PER_POLL]
        return [blocks[at] for at in sorted(chosen)]

    def get(self, address: int) -> int | None:
        """Return a register, or None if it has not been read."""
        return self.values.get(address)

    def unsigned(self, address: int, words: int = 1) -> int:
        """Return an unsigned value; what has not been read counts as zero."""
        return decode_int(self.words(address, words), signed=False)

    def signed(self, address: int, words: int = 1) -> int:
        """Return a signed value; what has not been read counts as zero."""
        return decode_int(self.words(address, words), signed=True)

    def words(self, address: int, count: int) -> list[int]:
        """Return consecutive registers."""
        return [self.values.get(at, 0) for at in range(address, address + count)]
