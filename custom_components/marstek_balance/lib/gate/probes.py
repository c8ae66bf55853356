"""The temperatures of a battery's cells."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..battery.snapshot import Objection, Stops
from ..reasons import Reason
from .signal import Signal
from .values import LEAST_C, celsius

_STEP_C = 3
# A digital probe reads 85 °C after a reset.
_MOST_C = 84
# A probe that was last seen here may be hot. Anything higher is a wrong number.
_MAYBE_HOT_C = (45, 150)
# BMS_BLE publishes the mean of its probes, and lists them here, a MOSFET's too.
_LISTED = "temperature_sensors"
_MOST_LISTED = 32


class Probes:
    """Any probe may be the coldest, so one that fails leaves no temperature."""

    def __init__(self, entity_ids: Sequence[str], last_c: dict[str, float]) -> None:
        # Each entity's own value, and then those that it lists.
        self._signals = {entity_id: [_signal()] for entity_id in entity_ids}
        # The last value of each socket that has shown that it is in use.
        self._last_c = last_c
        self._unavailable = set(entity_ids)

    def put(
        self,
        entity_id: str,
        state: str,
        unit: str | None,
        attributes: Mapping[str, Any],
        now: float,
    ) -> None:
        """Take in a state."""
        listed, signals = attributes.get(_LISTED), self._signals[entity_id]
        values = [celsius(state, unit)]
        if isinstance(listed, list | tuple):
            values += map(celsius, listed[:_MOST_LISTED])
        signals += [_signal() for _ in values[len(signals) :]]
        for index, signal in enumerate(signals):
            signal.put(values[index] if index < len(values) else None, now)
        self._unavailable.discard(entity_id)
        if state == "unavailable":
            self._unavailable.add(entity_id)

    def read(
        self, now: float, lasts_s: float
    ) -> tuple[tuple[float, ...], list[Objection]]:
        """Return the temperatures, or else what is wrong with them."""
        found, objections, empty = [], [], []
        for place, (entity_id, signals) in enumerate(self._signals.items()):
            for index, signal in enumerate(signals):
                signal.settle(now, lasts_s)
                key, value = f"{place}.{index}", signal.value
                if value is not None and value >= LEAST_C:
                    self._last_c[key] = value
                last_c = self._last_c.get(key)
                if last_c is None and entity_id not in self._unavailable:
                    empty.append(_objection(entity_id, signal, 0))
                elif value is None or signal.impossible:
                    objections.append(_objection(entity_id, signal, last_c or 0))
                # A listed probe that is warmer than their mean may not be on a cell.
                elif not index or value < (signals[0].value or 0):
                    found.append(value)
        objections = objections if found else objections + empty
        return () if objections else tuple(found), objections


def _signal() -> Signal:
    return Signal(_STEP_C, LEAST_C, _MOST_C)


def _objection(entity_id: str, signal: Signal, last_c: float) -> Objection:
    return Objection(
        Reason.IMPOSSIBLE_VALUES if signal.impossible else Reason.ENTITY_UNAVAILABLE,
        (entity_id,),
        Stops.BOTH if _MAYBE_HOT_C[0] <= last_c <= _MAYBE_HOT_C[1] else Stops.CHARGE,
    )
