"""What a BMS publishes beside its cells and its current, checked against the cells."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..battery.snapshot import FULL_SOC, Alarm, Objection, Stops
from ..reasons import Reason
from .probes import Probes
from .setup import Setup
from .signal import Signal
from .values import VOLTS, is_raised, number

BMS_ALARM = Alarm("bms_alarm", passes=False)

# These entities may have a slower pace than the cells, and it does not show.
_LEAST_LASTS_S = 75
_SOC_STEP = 10
# From here a BMS may set its SOC to 100 % at once.
_FULL_FROM_MV = 3400
_EMPTY_UNDER_MV = 3100
# A cell more or less in a string of 16 moves the mean by 200 mV.
_VOLTAGE_TOLERANCE_MV = 100
_VOLTAGE_PERIODS = 2


class Sensors:
    """The SOC, the probes, the voltage, the alarms and the balancer."""

    def __init__(self, setup: Setup, units: Mapping[str, str | None]) -> None:
        self._setup, self._units = setup, units
        self._probe_ids = frozenset(setup.probes)
        self._probes, self._soc = Probes(setup.probes), Signal(_SOC_STEP, 0, FULL_SOC)
        self._volts: float | None = None
        self._voltage_has_agreed = False
        self._disagrees_since: float | None = None
        # An alarm that becomes unavailable stays as it was.
        self._raised: set[str] = set()
        self.balancing = False
        self.temperatures: tuple[float, ...] = ()

    @property
    def soc(self) -> float | None:
        """The BMS's SOC."""
        return None if self._soc.impossible else self._soc.value

    @property
    def alarms(self) -> set[Alarm]:
        """The BMS's own alarm."""
        return {BMS_ALARM} if self._raised else set()

    @property
    def doubts_cell_count(self) -> bool:
        """Whether the voltage has only ever contradicted the cells in series."""
        return self._disagrees_since is not None and not self._voltage_has_agreed

    def put(
        self, entity_id: str, state: str, attributes: Mapping[str, Any], now: float
    ) -> None:
        """Take in a state."""
        setup, unit = self._setup, self._units.get(entity_id)
        if entity_id == setup.soc_entity:
            self._soc.put(number(state), now)
        if entity_id in self._probe_ids:
            self._probes.put(entity_id, state, unit, attributes, now)
        if entity_id == setup.voltage_entity:
            value = number(state)
            self._volts = value and value * VOLTS.get((unit or "").strip().lower(), 1)
        if entity_id == setup.balancer_entity:
            self.balancing = bool(is_raised(state))
        if entity_id in setup.alarm_entities:
            if raised := is_raised(state):
                self._raised.add(entity_id)
            elif raised is not None:
                self._raised.discard(entity_id)

    def check(
        self,
        cells_mv: Sequence[int],
        in_series: int | None,
        now: float,
        lasts_s: float,
        period_s: float,
    ) -> list[Objection]:
        """Bring the values up to this poll, and return what is wrong with them."""
        lowest, highest = min(cells_mv), max(cells_mv)
        lasts_s = max(lasts_s, _LEAST_LASTS_S)
        self.temperatures, objections = self._probes.read(now, lasts_s)
        if self._soc.held == FULL_SOC and highest >= _FULL_FROM_MV:
            self._soc.confirm()
        self._soc.settle(now, lasts_s)
        if self._soc.impossible and (soc_entity := self._setup.soc_entity):
            objections.append(Objection(Reason.IMPOSSIBLE_VALUES, (soc_entity,)))
        if self._raised:
            # An empty pack must still be charged, or its alarm would never end.
            stops = Stops.DISCHARGE if lowest < _EMPTY_UNDER_MV else Stops.CHARGE
            names = tuple(sorted(self._raised))
            objections.append(Objection(Reason.FAULT, names, stops))
        if (entity_id := self._setup.voltage_entity) and self._volts and in_series:
            mean_mv = 1000 * self._volts / in_series
            off_mv = mean_mv - min(max(mean_mv, lowest), highest)
            patience_s = max(lasts_s, _VOLTAGE_PERIODS * period_s)
            objections += self._check_voltage(entity_id, off_mv, now, patience_s)
        return objections

    def _check_voltage(
        self, entity_id: str, off_mv: float, now: float, patience_s: float
    ) -> list[Objection]:
        if abs(off_mv) <= _VOLTAGE_TOLERANCE_MV:
            self._voltage_has_agreed, self._disagrees_since = True, None
            return []
        if self._disagrees_since is None:
            self._disagrees_since = now
        if now - self._disagrees_since < patience_s:
            return []
        # If the count is right, the cells are nearer to an end than they show.
        stops = Stops.CHARGE if off_mv > 0 else Stops.DISCHARGE
        stops = stops if self._voltage_has_agreed else Stops.NOTHING
        return [Objection(Reason.VALUES_DISAGREE, (entity_id,), stops)]
