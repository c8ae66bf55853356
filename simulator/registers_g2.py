"""The registers of the Venus E v1, E v2 and C."""

from .plant import Plant
from .registers import (
    CELL_HIGH_WARNING,
    GRID_HZ,
    GRID_V,
    TEMPERATURE_SPREAD_C,
    Table,
    battery_w,
    common_table,
)

CAPACITY_IN_WH_FROM_CONTROLLER = 148


def g2_table(plant: Plant) -> Table:
    """Return the register table of a G2 battery."""
    table = common_table(plant)
    _add_identity(table, plant)
    _add_measurements(table, plant)
    for first, last in ((30000, 30010), (30300, 30303), (30399, 30407), (37000, 37016)):
        table.zeros(first, last)
    return table


def _add_identity(table: Table, plant: Plant) -> None:
    build = plant.build
    table.text(30402, 6, plant.mac.encode())
    table.text(30800, 6, b"202409090159")
    table.text(31000, 10, build.device_name.encode())
    table.put(
        31100, build.inverter_version, build.controller_version, build.bms_version
    )
    table.text(31200, 10, b"")
    if build.controller_version < CAPACITY_IN_WH_FROM_CONTROLLER:
        table.put(32105, build.model.pack_wh / 10)


def _add_measurements(table: Table, plant: Plant) -> None:
    build, pack = plant.build, plant.bank.active

    def backup_w() -> float:
        return plant.watts(plant.site.backup_w)

    table.put(32100, lambda: pack.voltage_v * 100, lambda: pack.current_a * 100)
    table.long(32102, lambda: battery_w(plant))
    table.put(32201, lambda: abs(plant.inverter.flow.ac_w) / GRID_V * 100)
    table.put(32204, GRID_HZ * 100)
    table.put(32300, GRID_V * 10, lambda: abs(backup_w()) / GRID_V * 100)
    table.long(32302, backup_w)
    scale = 1 if build.bms_version >= build.firmware.g2_whole_degrees_from_bms else 10
    table.put(
        35010,
        lambda: pack.temperature_c * scale,
        lambda: (pack.temperature_c - TEMPERATURE_SPREAD_C) * scale,
    )
    table.put(37005, table.sources[32104])
    table.put(37011, lambda: CELL_HIGH_WARNING * pack.high_warning)
