"""The battery's alarm words, decoded. docs/hardware.md has the sources."""

from collections.abc import Iterator, Mapping

from ..battery.snapshot import Alarm, Stops
from .models import VENUS_A, VENUS_D, VENUS_E3, VenusModel
from .registers import Registers

type _Names = Mapping[int, str]

_GRID = {0: "grid_not_permitted"}
_INVERTER = {
    0: "grid_voltage_high",
    1: "grid_voltage_low",
    2: "grid_frequency_high",
    3: "grid_frequency_low",
    4: "grid_peak",
    7: "grid_waveform",
    20: "bms_link_lost",
    21: "bms_error",
}
_HARDWARE = {
    **dict.fromkeys((0, 1, 3, 4), "hardware_latch"),
    5: "inverter_over_current",
    6: "dc_bus",
    7: "state_shutdown",
    8: "overload",
    9: "state_error",
    11: "state_timeout",
    13: "relay",
}
_WARNINGS = {
    1: "cell_low",
    3: "charge_current_high",
    4: "discharge_current_high",
    5: "charge_cold",
    6: "charge_hot",
    7: "discharge_cold",
    8: "discharge_hot",
    9: "mosfet_hot",
    11: "cell_spread",
}
# Every full charge sets this one.
_CELL_HIGH_WARNING = 1 << 2
# A G2 sets its low-SOC protection whenever it runs empty, and then needs a charge.
_G2_NO_ALARM = {36101: 1 << 3}
_PROTECTION = {
    0: "cell_under_voltage",
    1: "cell_over_voltage",
    2: "charge_over_current",
    3: "discharge_over_current",
    4: "charge_too_cold",
    5: "charge_too_hot",
    6: "discharge_too_cold",
    7: "discharge_too_hot",
    8: "mosfet_too_hot",
}
_PROTECTION_1: Mapping[VenusModel, _Names] = {
    VENUS_E3: {**_PROTECTION, 9: "short_circuit"},
    VENUS_D: {**_PROTECTION, 9: "precharge"},
}
_PROTECTION_2: Mapping[VenusModel, _Names] = {
    VENUS_E3: {
        9: "temperature_sensor",
        12: "ambient_too_hot",
        14: "cell_wire_break",
        15: "cell_spread_extreme",
    },
    VENUS_D: {
        9: "temperature_sensor",
        11: "voltage_sensor",
        14: "firmware_mismatch",
        15: "pack_offline",
    },
    VENUS_A: {9: "temperature_sensor", 10: "measuring_chip_link"},
}

_TABLES = (
    _GRID,
    _INVERTER,
    _HARDWARE,
    _WARNINGS,
    *_PROTECTION_1.values(),
    *_PROTECTION_2.values(),
)
NAMES = frozenset(name for table in _TABLES for name in table.values())

# Every other flag outside the warning words stops both directions, and may pass.
_AGAINST_CHARGE = {
    "cell_over_voltage",
    "charge_over_current",
    "charge_too_cold",
    "charge_too_hot",
}
_AGAINST_DISCHARGE = {
    *("cell_under_voltage", "discharge_over_current"),
    *("discharge_too_cold", "discharge_too_hot"),
}
_DEFECTS = {
    *("hardware_latch", "relay", "short_circuit", "precharge", "firmware_mismatch"),
    *("temperature_sensor", "voltage_sensor", "measuring_chip_link"),
    *("cell_wire_break", "cell_spread_extreme", "pack_offline"),
}


def _fault(name: str, pack: int = 0) -> Alarm:
    stops = Stops.BOTH
    if name in _AGAINST_CHARGE | _AGAINST_DISCHARGE:
        stops = Stops.CHARGE if name in _AGAINST_CHARGE else Stops.DISCHARGE
    return Alarm(name, pack, stops=stops, passes=name not in _DEFECTS)


def g2_alarms(registers: Registers) -> Iterator[Alarm]:
    """Yield a G2's flags raw, since the sources disagree on their meaning."""
    for address in (36000, 36001, *range(36100, 36104)):
        word = registers.unsigned(address) & ~_G2_NO_ALARM.get(address, 0)
        for name in _raised(word, {}, address):
            # 36000 and 36001 also tell of Wi-Fi and a low SOC, so they are no problem.
            yield _fault(name) if address >= 36100 else Alarm(name, problem=False)


def g3_alarms(registers: Registers) -> Iterator[Alarm]:
    """Yield the flags of a G3's inverter and controller."""
    words = {36000: _GRID, 36100: _INVERTER, 36102: _HARDWARE}
    for address, names in words.items():
        yield from map(_fault, _raised(registers.unsigned(address, 2), names, address))
    online = registers.unsigned(32110)
    if online and online.bit_count() < registers.unsigned(32109):
        yield Alarm("pack_offline", passes=False)


def pack_alarms(
    registers: Registers, model: VenusModel, number: int, base: int
) -> Iterator[Alarm]:
    """Yield the flags of one G3 pack, whose block begins at `base`."""
    first, second, warnings = registers.words(base + 7, 3)
    for name in (
        *_raised(first, _PROTECTION_1.get(model, _PROTECTION), base + 7),
        *_raised(second, _PROTECTION_2.get(model, {}), base + 8),
    ):
        yield _fault(name, number)
    for name in _raised(warnings & ~_CELL_HIGH_WARNING, _WARNINGS, base + 9):
        yield Alarm(name, number)


def _raised(word: int, names: _Names, address: int) -> Iterator[str]:
    for bit in range(word.bit_length()):
        if word >> bit & 1:
            yield names.get(bit, f"{address}_bit_{bit}")
