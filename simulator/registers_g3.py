"""The registers of the Venus E v3, A and D."""

from collections.abc import Callable
from functools import partial

from .pack import Pack
from .plant import Plant
from .registers import (
    CELL_HIGH_WARNING,
    GRID_HZ,
    INVERTER_C,
    TEMPERATURE_SPREAD_C,
    WORD_MASK,
    Table,
    battery_w,
    common_table,
)

type PackField = Callable[[Pack], float]

PACK_BASE = 34000
PACK_STRIDE = 100
PACK_SLOTS = 7
CELL_SLOTS = 16
CHARGE_MOSFET, DISCHARGE_MOSFET = 1, 2
UNDER_VOLTAGE, OVER_VOLTAGE = 1, 2
PACK_OFFLINE = 1 << 15
# Real names are followed by stray bytes after the NUL.
NAME_FILLER = bytes(range(10))
PV_INPUTS = 4
PV_V = 40.0
UNUSED_PV_V = 10.0
NO_32103_FROM_CONTROLLER = 151
VERSION_WITH_DECIMAL_FROM = 1000

OTHER_VALID_RANGES = (
    (30000, 30007),
    (30010, 30010),
    (30020, 30040),
    (30100, 30110),
    (30200, 30205),
    (30210, 30214),
    (30300, 30309),
    (30400, 30403),
    (32100, 32102),
    (32104, 32114),
    (32300, 32302),
    (37000, 37024),
)
# These repeat another register. Note that they all follow pack 1.
MIRRORS = {
    30100: 34000,
    30101: 34001,
    30102: 34005,
    30103: 34006,
    30107: 34011,
    30108: 34012,
    30204: 34010,
    30004: 32200,
    30007: 32302,
    32106: 35111,
    32107: 35112,
    32201: 32200,
    37004: 30006,
    37009: 34007,
    37010: 34008,
    37011: 34009,
    37012: 34010,
}


def g3_table(plant: Plant) -> Table:
    """Return the register table of a G3 battery."""
    table = common_table(plant)
    _add_identity(table, plant)
    _add_inverter(table, plant)
    _add_bank(table, plant)
    if plant.build.model.stacked:
        _add_pv(table, plant)
    fields = _pack_fields(plant)
    for slot in range(PACK_SLOTS):
        table.put(
            PACK_BASE + PACK_STRIDE * slot,
            *(partial(_read_slot, plant, slot, field) for field in fields),
        )
    for address, original in MIRRORS.items():
        table.put(address, table.sources[original])
    for first, last in OTHER_VALID_RANGES:
        table.zeros(first, last)
    version: float = plant.build.controller_version
    if version >= VERSION_WITH_DECIMAL_FROM:
        version /= 10
    if version < NO_32103_FROM_CONTROLLER:
        table.zeros(32103, 32103)
    table.second_words |= {36001, 36101, 36103}
    return table


def _add_identity(table: Table, plant: Plant) -> None:
    build = plant.build
    name = build.device_name.encode() + b"\0"
    table.text(31000, 10, name + NAME_FILLER[len(name) - 2 : -2])
    table.put(30200, build.controller_version, 18, build.inverter_version, 106)
    table.text(30304, 6, plant.mac.encode())
    table.text(30350, 6, b"202409090159")
    table.put(37000, 1)


def _add_inverter(table: Table, plant: Plant) -> None:
    table.put(
        30000,
        lambda: plant.bank.active.voltage_v * 10,
        lambda: battery_w(plant),
        INVERTER_C * 10,
        INVERTER_C * 10,
    )
    table.put(30006, lambda: -plant.inverter.flow.ac_w)
    table.put(32204, GRID_HZ * 10)
    table.put(32302, lambda: plant.watts(plant.site.backup_w))


def _add_bank(table: Table, plant: Plant) -> None:
    bank = plant.bank
    table.put(
        32100,
        lambda: max(pack.voltage_v for pack in bank.packs) * 100,
        lambda: _garbled_current(bank.active.current_a),
    )
    table.put(
        32109,
        lambda: len(bank.packs),
        lambda: sum(pack.online << slot for slot, pack in enumerate(bank.packs)),
        lambda: bank.packs.index(bank.active) + 1,
    )
    table.put(
        35010,
        lambda: max(pack.temperature_c for pack in bank.packs) * 10,
        lambda: (bank.packs[0].temperature_c - TEMPERATURE_SPREAD_C) * 10,
    )
    table.put(37005, lambda: int(plant.shown_soc(bank.packs[0].reported_soc)))


def _garbled_current(current_a: float) -> int:
    """Divide a signed value as if it were unsigned, which gives about 39300."""
    return (round(current_a * 10) & 0xFFFFFFFF) // 10 & WORD_MASK


def _add_pv(table: Table, plant: Plant) -> None:
    """Share the PV power evenly between the inputs."""

    def pv_w() -> float:
        return plant.inverter.flow.pv_w / PV_INPUTS

    for index in range(PV_INPUTS):
        table.put(30020 + index, lambda: (PV_V if pv_w() else UNUSED_PV_V) * 10)
        table.put(30024 + index, lambda: pv_w() / PV_V * 10)
        table.put(30037 + index, lambda: pv_w() * 10)


def _read_slot(plant: Plant, slot: int, field: PackField) -> float:
    packs = plant.bank.packs
    return field(packs[slot]) if slot < len(packs) else 0


def _pack_fields(plant: Plant) -> list[PackField]:
    def warmest(pack: Pack) -> float:
        return pack.temperature_c * 10

    def coldest(pack: Pack) -> float:
        return (pack.temperature_c - TEMPERATURE_SPREAD_C) * 10

    return [
        lambda pack: pack.voltage_v * 100,
        lambda pack: pack.current_a * 10,
        lambda pack: int(plant.shown_soc(pack.reported_soc) * 10),
        lambda pack: pack.cycles,
        partial(_mosfets, plant),
        lambda pack: max(pack.sensor.sample()),
        lambda pack: min(pack.sensor.sample()),
        lambda pack: UNDER_VOLTAGE * pack.empty | OVER_VOLTAGE * pack.tripped,
        lambda pack: PACK_OFFLINE * (not pack.online),
        lambda pack: CELL_HIGH_WARNING * pack.high_warning,
        lambda _: plant.build.bms_version,
        *(warmest, warmest, warmest, coldest, coldest, coldest),
        lambda _: 0,
        *(partial(_cell_mv, index) for index in range(CELL_SLOTS)),
    ]


def _mosfets(plant: Plant, pack: Pack) -> int:
    if pack is not plant.bank.active or plant.bank.changing:
        return 0
    return CHARGE_MOSFET * pack.accepts_charge | DISCHARGE_MOSFET * (not pack.empty)


def _cell_mv(index: int, pack: Pack) -> int:
    sample = pack.sensor.sample()
    return sample[index] if index < len(sample) else 0
