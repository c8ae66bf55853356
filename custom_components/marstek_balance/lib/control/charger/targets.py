"""The voltages of the stages, which the owner types for a cell or for the pack."""

from ...settings import Settings

# Most BMSs set their SOC to 100 % by this voltage, and it is well into the knee.
HIGH_MV = 3550
ABSORPTION_MV, ABSORPTION_RANGE_MV = 3450, (3400, HIGH_MV)
FLOAT_MV, FLOAT_RANGE_MV = 3375, (3300, 3450)
# No pack is as low as this, and no cell as high.
_PACK_FROM_V = 5
# A pack's voltage is typed to a tenth of a volt.
_ROUNDED_BY_MV = 50


def cell_mv(volts: float, count: int | None, bounds: tuple[int, int]) -> float | None:
    """Return a typed voltage for one cell, unless it makes no sense."""
    mv, slack_mv = round(volts * 1000, 3), 0.0
    if volts >= _PACK_FROM_V:
        if not count:
            return None
        mv, slack_mv = mv / count, _ROUNDED_BY_MV / count
    return mv if bounds[0] - slack_mv <= mv <= bounds[1] + slack_mv else None


def absorption_mv(settings: Settings, count: int | None) -> float:
    """Return the voltage of bulk. What does not fit these cells is passed over."""
    typed = settings.absorption_voltage or 0
    return cell_mv(typed, count, ABSORPTION_RANGE_MV) or ABSORPTION_MV


def float_mv(settings: Settings, count: int | None) -> float:
    """Return the voltage of float."""
    mv = cell_mv(settings.float_voltage or 0, count, FLOAT_RANGE_MV) or FLOAT_MV
    return min(mv, absorption_mv(settings, count))
