"""A BMS of 16 cells and 100 Ah that reports straight into the gate."""

from custom_components.marstek_balance.lib.battery.source import (
    SourceError,
    SourceProfile,
)
from custom_components.marstek_balance.lib.gate.gate import Gate
from custom_components.marstek_balance.lib.gate.setup import Setup, Shape

UNITS = {"current": "A", "soc": "%", "probe": "°C", "voltage": "V"}


class Bms:
    """`report` returns the snapshot of a poll after it, or else the error."""

    def __init__(
        self, shape=Shape.CELLS, period_s=10, slots=16, profile=None, **fields
    ):
        names = {
            Shape.CELLS: [f"cell_{n + 1}" for n in range(slots)],
            Shape.EXTREMES: ["max", "min"],
            Shape.LIST: ["list"],
        }[shape]
        usual = {"soc_entity": "soc", "temperature_entity": "probe", "capacity_ah": 100}
        setup = Setup(
            shape=shape, packs=[names], current_entity="current", **usual | fields
        )
        self.profile = profile or SourceProfile()
        self.gate = Gate(setup, self.profile, 1)
        self.gate.units.update(UNITS)
        self.period_s, self.now, self._reports = period_s, 0, 0
        self._shape, self._names, self._shown = shape, names, {}

    def report(self, cells=None, *, level=3320, count=16, current=10, **others):
        """Report all values. `cells` has those that differ, by their number."""
        self._reports += 1
        cells_mv = [level + n % 3 + self._reports % 2 for n in range(count)]
        for number, mv in (cells or {}).items():
            cells_mv[number - 1] = mv
        if self._shape is Shape.LIST:
            states = {"list": (0, {"cell_voltages": [mv / 1000 for mv in cells_mv]})}
        else:
            if self._shape is Shape.EXTREMES:
                cells_mv = [max(cells_mv), min(cells_mv)]
            cells_mv += [0] * (len(self._names) - len(cells_mv))
            volts = [mv if isinstance(mv, str) else mv / 1000 for mv in cells_mv]
            states = dict(zip(self._names, volts, strict=True))
        states |= {"current": current, "soc": 60, "probe": 20} | others
        for name, state in states.items():
            if self._shown.get(name) != state:
                self._shown[name] = state
                value, attributes = state if isinstance(state, tuple) else (state, {})
                self.gate.put(name, str(value), attributes, self.now)
        self.now += self.period_s
        try:
            return self.gate.snapshot(self.now - 0.01, close=True)
        except SourceError as err:
            return err

    def hold(self, seconds, cells=None, **values):
        """Report the same for a while, and return the last result."""
        reports = max(round(seconds / self.period_s), 1)
        return [self.report(cells, **values) for _ in range(reports)][-1]

    @classmethod
    def running(cls, *args, usual=None, **fields):
        bms = cls(*args, **fields)
        bms.hold(6 * bms.period_s, **usual or {})
        return bms


def complaints(result):
    """Return the trouble, names and stops of an error, or of each objection."""
    found = [result] if isinstance(result, SourceError) else result.objections
    return [(each.reason, *each.names, each.stops) for each in found]


def alarms(snapshot):
    return {(alarm.name, alarm.pack) for alarm in snapshot.alarms}
