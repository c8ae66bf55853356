"""The temperatures of a battery's cells."""

from collections.abc import Iterable, Mapping
from typing import Any

from ..battery.snapshot import Objection, Stops
from ..reasons import Reason
from .signal import Signal
from .values import celsius

_STEP_C = 3
# An empty socket reads -40 °C or less, and a digital probe 85 °C after a reset.
_LEAST_C, _MOST_C = -39.9, 84
# A probe that was last seen here may be hot. Anything higher is a wrong number.
_MAYBE_HOT_C = (45, 150)
# BMS_BLE publishes the mean of its probes, and lists them here.
_LISTED = "temperature_sensors"
_MOST_LISTED = 32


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
        for probes in self._probes.values():
            for probe in probes:
                probe.settle(now, lasts_s)
        found = [
            probe.last_c
            for probes in self._probes.values()
            for probe in probes
            if probe.last_c is not None
        ]
        objections = [
            _objection(entity_id, probe)
            for entity_id, probes in self._probes.items()
            for probe in probes
            if entity_id in self._unavailable or not found or _has_failed(probe)
        ]
        return () if objections else tuple(found), objections


def _has_failed(probe: _Probe) -> bool:
    signal = probe.signal
    return probe.last_c is not None and (signal.value is None or signal.impossible)


def _objection(entity_id: str, probe: _Probe) -> Objection:
    wrong = probe.signal.impossible
    hot = _MAYBE_HOT_C[0] <= (probe.last_c or 0) <= _MAYBE_HOT_C[1]
    return Objection(
        Reason.IMPOSSIBLE_VALUES if wrong else Reason.ENTITY_UNAVAILABLE,
        (entity_id,),
        Stops.BOTH if hot else Stops.CHARGE,
    )
