"""What a BMS publishes beside its cells and its current, checked against the cells."""

from collections.abc import Mapping, Sequence
import re
from typing import Any

from ..battery.snapshot import FULL_SOC, Alarm, Objection, Stops
from ..battery.source import SourceProfile
from ..reasons import Reason
from ..recipe import KNEE_FOOT_MV
from ..timing import lasted, since
from .probes import Probes
from .setup import Setup
from .signal import Signal
from .values import is_raised, number, volts

BMS_ALARM = Alarm("bms_alarm", passes=False)

# These entities may have a slower pace than the cells, and it does not show.
_LEAST_LASTS_S = 75
_SOC_STEP = 10
_EMPTY_UNDER_MV = 3100
_ALARM_WORDS = {
    Stops.CHARGE: re.compile(r"(?<!dis)charg|(?<!dis)chg|(?:over|high).?volt"),
    Stops.DISCHARGE: re.compile(r"disch|dsg|(?:under|low).?volt"),
}
_OF_BOTH_WAYS = re.compile("temp|short")
# A cell more or less in a string of 16 moves the mean by 200 mV.
_VOLTAGE_TOLERANCE_MV = 100
_VOLTAGE_PERIODS = 2


class Sensors:
    """The SOC, the probes, the voltage, the alarms and the balancer."""

    def __init__(
        self, setup: Setup, units: Mapping[str, str | None], profile: SourceProfile
    ) -> None:
        self._setup, self._units, self._profile = setup, units, profile
        self._probe_ids = frozenset(setup.probes)
        self._probes = Probes(setup.probes, profile.probes_c)
        self._soc = Signal(_SOC_STEP, 0, FULL_SOC)
        self._volts: float | None = None
        self._disagrees_since: float | None = None
        self.balancing = False
        self.temperatures: tuple[float, ...] = ()

    @property
    def soc(self) -> float | None:
        """The BMS's SOC."""
        return None if self._soc.impossible else self._soc.value

    @property
    def alarms(self) -> set[Alarm]:
        """The BMS's own alarm."""
        return {BMS_ALARM} if self._profile.alarms else set()

    @property
    def doubts_cell_count(self) -> bool:
        """Whether the voltage has only ever contradicted the cells in series."""
        disagrees = self._disagrees_since is not None or self._profile.voltage_off_mv
        return bool(disagrees) and not self._profile.voltage_has_agreed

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
            self._volts = volts(state, unit)
        if entity_id == setup.balancer_entity:
            self.balancing = bool(is_raised(state))
        if entity_id in setup.alarm_entities:
            # An alarm that becomes unavailable stays as it was.
            alarms, place = self._profile.alarms, setup.alarm_entities.index(entity_id)
            if raised := is_raised(state):
                alarms[place] = state.lower()
            elif raised is not None:
                alarms.pop(place, None)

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
        objections += [
            Objection(Reason.FAULT, (entity_id,), _stopped_by(alarm, lowest))
            for place, entity_id in enumerate(self._setup.alarm_entities)
            if (alarm := self._profile.alarms.get(place))
        ]
        if self._volts and in_series:
            mean_mv = 1000 * self._volts / in_series
            off_mv = mean_mv - min(max(mean_mv, lowest), highest)
            self._follow_voltage(off_mv, now, max(lasts_s, _VOLTAGE_PERIODS * period_s))
        if (off_mv := self._profile.voltage_off_mv) and self._setup.voltage_entity:
            # If the count is right, the cells are nearer to an end than they show.
            stops = Stops.CHARGE if off_mv > 0 else Stops.DISCHARGE
            stops = stops if self._profile.voltage_has_agreed else Stops.NOTHING
            names = (self._setup.voltage_entity,)
            objections.append(Objection(Reason.VALUES_DISAGREE, names, stops))
        return objections

    def _follow_voltage(self, off_mv: float, now: float, patience_s: float) -> None:
        profile, agrees = self._profile, abs(off_mv) <= _VOLTAGE_TOLERANCE_MV
        self._disagrees_since = since(self._disagrees_since, not agrees, now)
        if agrees:
            profile.voltage_has_agreed, profile.voltage_off_mv = True, 0
        elif lasted(self._disagrees_since, patience_s, now):
            profile.voltage_off_mv = round(off_mv)


def _stopped_by(alarm: str, lowest_mv: int) -> Stops:
    """Go by the alarm's words. An empty pack must be charged, or it would never end."""
    stops = Stops(
        sum(way for way, words in _ALARM_WORDS.items() if words.search(alarm))
    )
    if not stops and _OF_BOTH_WAYS.search(alarm):
        return Stops.BOTH
    return stops or (Stops.DISCHARGE if lowest_mv < _EMPTY_UNDER_MV else Stops.CHARGE)
