"""What a BMS publishes beside its cells and its current, checked against the cells."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ..battery.snapshot import FULL_SOC, Alarm, Objection, Stops
from ..reasons import Reason
from ..recipe import KNEE_FOOT_MV
from ..timing import lasted, since
from .setup import Setup
from .signal import Signal
from .values import VOLTS, celsius, is_raised, number

_STEP_C = 3
# An empty socket reads -40 °C or less, and a digital probe 85 °C after a reset.
_LEAST_C, _MOST_C = -39.9, 84
# A probe that was last seen here may be hot. Anything higher is a wrong number.
_MAYBE_HOT_C = (45, 150)
# BMS_BLE publishes the mean of its probes, and lists them here.
_LISTED = "temperature_sensors"
_MOST_LISTED = 32

BMS_ALARM = Alarm("bms_alarm", passes=False)

# These entities may have a slower pace than the cells, and it does not show.
_LEAST_LASTS_S = 75
_SOC_STEP = 10
_EMPTY_UNDER_MV = 3100
# A cell more or less in a string of 16 moves the mean by 200 mV.
_VOLTAGE_TOLERANCE_MV = 100
_VOLTAGE_PERIODS = 2


class _Probe:
    def __init__(self) -> None:
        self.signal = Signal(_STEP_C, _LEAST_C, _MOST_C)
        # The last value since the socket has shown that it is in use.
        self.last_c: float | None = None

    def settle(self, now: float, lasts_s: float) -> None:
        self.signal.settle(now, lasts_s)
        value = self.signal.value
        if value is not None and (value >= _LEAST_C or self.last_c is not None):
            self.last_c = value

    @property
    def has_failed(self) -> bool:
        gone = self.signal.value is None or self.signal.impossible
        return gone and self.last_c is not None

    def objection(self, entity_id: str) -> Objection:
        wrong = self.signal.impossible
        reason = Reason.IMPOSSIBLE_VALUES if wrong else Reason.ENTITY_UNAVAILABLE
        hot = _MAYBE_HOT_C[0] <= (self.last_c or 0) <= _MAYBE_HOT_C[1]
        return Objection(reason, (entity_id,), Stops.BOTH if hot else Stops.CHARGE)


class Probes:
    """Any probe may be the coldest, so one that fails leaves no temperature."""

    def __init__(self, entity_ids: Iterable[str]) -> None:
        self._probes = {entity_id: [_Probe()] for entity_id in entity_ids}
        self._unavailable = set(self._probes)

    def put(
        self,
        entity_id: str,
        state: str,
        unit: str | None,
        attributes: Mapping[str, Any],
        now: float,
    ) -> None:
        """Take in a state."""
        listed, probes = attributes.get(_LISTED), self._probes[entity_id]
        values = [celsius(state, unit)]
        if isinstance(listed, list | tuple):
            values += map(celsius, listed[:_MOST_LISTED])
        probes += [_Probe() for _ in values[len(probes) :]]
        for index, probe in enumerate(probes):
            probe.signal.put(values[index] if index < len(values) else None, now)
        self._unavailable.discard(entity_id)
        if state == "unavailable":
            self._unavailable.add(entity_id)

    def read(
        self, now: float, lasts_s: float
    ) -> tuple[tuple[float, ...], list[Objection]]:
        """Return the temperatures, or else what is wrong with them."""
        every = [(name, p) for name, probes in self._probes.items() for p in probes]
        for _, probe in every:
            probe.settle(now, lasts_s)
        found = [probe.last_c for _, probe in every if probe.last_c is not None]
        objections = [
            probe.objection(entity_id)
            for entity_id, probe in every
            if entity_id in self._unavailable or not found or probe.has_failed
        ]
        return () if objections else tuple(found), objections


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
        # In the knee a BMS may set its SOC to 100 % at once.
        if self._soc.held == FULL_SOC and highest >= KNEE_FOOT_MV:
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
        agrees = abs(off_mv) <= _VOLTAGE_TOLERANCE_MV
        self._voltage_has_agreed |= agrees
        self._disagrees_since = since(self._disagrees_since, not agrees, now)
        if not lasted(self._disagrees_since, patience_s, now):
            return []
        # If the count is right, the cells are nearer to an end than they show.
        stops = Stops.CHARGE if off_mv > 0 else Stops.DISCHARGE
        stops = stops if self._voltage_has_agreed else Stops.NOTHING
        return [Objection(Reason.VALUES_DISAGREE, (entity_id,), stops)]
