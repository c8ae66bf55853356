"""The owner's optional grid-power sensor."""

import math

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import ATTR_UNIT_OF_MEASUREMENT, UnitOfPower
from homeassistant.core import HomeAssistant, State
from homeassistant.helpers import entity_registry as er
from homeassistant.util.unit_conversion import PowerConverter

from ..const import DOMAIN, Issue
from ..issues import async_set_issue
from ..lib.battery.snapshot import Snapshot
from ..lib.control.grid import GridCheck, check_grid
from ..lib.recipe import NO_POWER_W
from ..lib.settings import Settings
from ..lib.timing import Steady, lasted, steady

# Only a balanced house stays at one value for so long: unreported, or even reported.
SILENT_AFTER_S = 600
CONSTANT_AFTER_S = 1200


def is_our_own(hass: HomeAssistant, entity_id: str) -> bool:
    """Return whether an entity shows one of our batteries, and so not the grid."""
    entity = er.async_get(hass).async_get(entity_id)
    return entity is not None and entity.platform == DOMAIN


class GridSensor:
    """Gives the sensor's value only while its behaviour bears it out."""

    def __init__(
        self, hass: HomeAssistant, entry: ConfigEntry, options: Settings
    ) -> None:
        self._hass = hass
        self._entry = entry
        self._entity_id = options.grid_power_entity
        self._sign = -1 if options.grid_power_inverted else 1
        self._check = GridCheck()
        self._reported: Steady[tuple[float, float]] | None = None
        self._value: Steady[float] | None = None

    def import_w(self, snapshot: Snapshot) -> float | None:
        """Return the power drawn from the grid at a poll, if the sensor can tell."""
        if not self._entity_id or is_our_own(self._hass, self._entity_id):
            return None
        state = self._hass.states.get(self._entity_id)
        if state is None or (grid_w := _watts(state)) is None:
            self._check = check_grid(self._check, snapshot, None)
            return None
        grid_w *= self._sign
        before, self._check = self._check, check_grid(self._check, snapshot, grid_w)
        if self._check.votes != before.votes:
            inverted = self._check.inverted
            if inverted or self._check.votes > 0:
                issue = Issue.GRID_SENSOR_INVERTED
                async_set_issue(self._hass, self._entry, issue, inverted)
        stale = self._is_stale(state, grid_w, snapshot.at)
        return grid_w if self._check.believed and not stale else None

    def _is_stale(self, state: State, grid_w: float, now: float) -> bool:
        """Time the sensor on our own clock, which no change of the time can move."""
        report = (grid_w, state.last_reported_timestamp)
        self._reported = steady(self._reported, report, now)
        self._value = steady(self._value, grid_w, now)
        silent = lasted(self._reported.since, SILENT_AFTER_S, now)
        constant = lasted(self._value.since, CONSTANT_AFTER_S, now)
        return (silent or constant) and abs(grid_w) > NO_POWER_W


def _watts(state: State) -> float | None:
    unit = state.attributes.get(ATTR_UNIT_OF_MEASUREMENT) or UnitOfPower.WATT
    try:
        value = float(state.state)
    except ValueError:
        return None
    if unit not in PowerConverter.VALID_UNITS or not math.isfinite(value):
        return None
    return PowerConverter.convert(value, unit, UnitOfPower.WATT)
