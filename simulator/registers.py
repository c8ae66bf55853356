"""Building blocks for register tables, and the registers both families share."""

from collections.abc import Callable
from functools import partial

from .plant import Plant

type Source = Callable[[], float]

GRID_V = 235.0
GRID_HZ = 50.0
INVERTER_C = 32.0
# The battery power register shows this at rest, though the BMS measures 0 A.
IDLE_SHOWN_W = -12
# The coldest cell sensor reads this much below the warmest.
TEMPERATURE_SPREAD_C = 1.0
WH_PER_COUNT = 10
CELL_HIGH_WARNING = 1 << 2
WORD_MASK = 0xFFFF


class Table:
    """Addresses, each with a function that computes its value when asked."""

    def __init__(self) -> None:
        self.sources: dict[int, Source] = {}
        self.second_words: set[int] = set()

    def word(self, address: int) -> int:
        """Return a register as an unsigned 16-bit value."""
        return round(self.sources[address]()) & WORD_MASK

    def put(self, address: int, *values: Source | float) -> None:
        """Define consecutive registers."""
        for offset, value in enumerate(values):
            source = value if callable(value) else partial(float, value)
            self.sources[address + offset] = source

    def zeros(self, first: int, last: int) -> None:
        """Make a range valid, without touching what is already defined in it."""
        for address in range(first, last + 1):
            self.sources.setdefault(address, float)

    def long(self, address: int, source: Source) -> None:
        """Define a 32-bit value, high word first."""
        self.put(address, lambda: round(source()) >> 16, source)
        self.second_words.add(address + 1)

    def text(self, address: int, words: int, text: bytes) -> None:
        """Define a text, high byte first and padded with NUL."""
        padded = text.ljust(2 * words, b"\0")
        self.put(
            address, *(int.from_bytes(padded[2 * i : 2 * i + 2]) for i in range(words))
        )


def battery_w(plant: Plant) -> float:
    """Return the battery power that the inverter reports, which excludes PV."""
    flow = plant.inverter.flow
    return flow.dc_w if flow.ac_w else IDLE_SHOWN_W


def common_table(plant: Plant) -> Table:
    """Return a table with the registers that mean the same in G2 and G3."""
    table, bank, stats = Table(), plant.bank, plant.stats
    table.put(32104, lambda: int(plant.shown_soc(bank.soc)))
    table.put(32105, lambda: plant.build.model.pack_wh * len(bank.packs))
    table.put(32200, GRID_V * 10)
    table.long(32202, lambda: -plant.inverter.flow.ac_w)
    # Total, day and month. There is no calendar, so all three count from the start.
    for address in (33000, 33004, 33008):
        table.long(address, lambda: stats.ac_in_wh // WH_PER_COUNT)
        table.long(address + 2, lambda: stats.ac_out_wh // WH_PER_COUNT)
    table.put(35000, *[INVERTER_C * 10] * 3)
    table.put(35100, lambda: plant.state)
    table.put(
        35110,
        plant.build.model.charge_voltage_limit_v * 10,
        lambda: bank.charge_limit_a * 10,
        lambda: bank.active.discharge_limit_a * 10,
    )
    table.zeros(36000, 36001)
    table.zeros(36100, 36103)
    table.put(
        37006,
        lambda: bank.packs[0].temperature_c * 10,
        lambda: max(bank.packs[0].sensor.sample()),
        lambda: min(bank.packs[0].sensor.sample()),
    )
    for address in plant.controller.accepted:
        table.put(address, partial(plant.controller.read, address))
    return table
