"""The owner's optional grid-power sensor."""

import math

from homeassistant.const import ATTR_UNIT_OF_MEASUREMENT, UnitOfPower
from homeassistant.core import HomeAssistant
from homeassistant.util.unit_conversion import PowerConverter


def grid_import_w(hass: HomeAssistant, entity_id: str | None) -> float | None:
    """Return the power drawn from the grid, or None if the sensor cannot tell."""
    if not entity_id or (state := hass.states.get(entity_id)) is None:
        return None
    unit = state.attributes.get(ATTR_UNIT_OF_MEASUREMENT) or UnitOfPower.WATT
    try:
        value = float(state.state)
    except ValueError:
        return None
    if unit not in PowerConverter.VALID_UNITS or not math.isfinite(value):
        return None
    return PowerConverter.convert(value, unit, UnitOfPower.WATT)
