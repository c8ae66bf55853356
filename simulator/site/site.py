"""A day's pack, inverter and weather, moved through time together."""

from dataclasses import dataclass
from math import inf

from .bms import Bms, Report
from .day import Day
from .inverter import Inverter, Setting
from .pack import Pack
from .weather import MINUTES

# On the plateau a step may last the whole minute.
_KNEE_STEP_S, _KNEE_FROM_SOC = 5, 96
# A voltage limit under this is meant to stop the charge, and is no float voltage.
_LOWEST_FLOAT_V = 3.35


@dataclass(slots=True)
class Tally:
    """What has truly happened to the pack."""

    highest_v: float = -inf
    lowest_v: float = inf
    frozen_charge_ah: float = 0
    # Less what the inverter forced out, which would otherwise count twice.
    intake_ah: float = 0
    # The largest discharge that the house did not ask for, on the way to float.
    forced_c: float = 0


class Site:
    """Plays a day under whatever settings its inverter is given."""

    def __init__(self, day: Day, settings: dict[Setting, float]) -> None:
        self.day, self.now, self.tally = day, 0.0, Tally()
        self.pack = Pack(day.pack, day.start_soc)
        self._inverter = Inverter(day.inverter, day.pack.cells, settings)
        self._bms = Bms(day.bms, self.pack)
        self._begin_minute(0)

    def write(self, setting: Setting, value: float) -> None:
        """Change one of the inverter's settings."""
        self._inverter.write(setting, value, self.now)

    def report(self) -> Report | None:
        """Return what the BMS reports now, or None during a dropout."""
        return self._bms.report(self.now, self.celsius)

    def advance_to(self, time: float) -> None:
        """Move on to this many seconds after midnight."""
        inverter, pack = self._inverter, self.pack
        while self.now < time:
            while inverter.next_change_at <= self.now:
                inverter.apply_next_change()
            end = min(time, self._minute_ends_at, inverter.next_change_at)
            if pack.soc > _KNEE_FROM_SOC and self.surplus_a > 0:
                end = min(end, self.now + _KNEE_STEP_S)
            seconds, self.now = end - self.now, end
            pack.begin_step(seconds)
            pack.conduct(inverter.current_a(pack, self.surplus_a))
            self._count(seconds / 3600)
            if end == self._minute_ends_at:
                self._begin_minute(round(end / 60))

    def _begin_minute(self, minute: int) -> None:
        weather, index = self.day.weather, minute % MINUTES
        self._minute_ends_at = 60.0 * (minute + 1)
        self.surplus_a = weather.surplus_c[index] * self.day.pack.capacity_ah
        self.celsius = weather.celsius[index]
        self.pack.set_temperature(self.celsius)

    def _count(self, hours: float) -> None:
        tally, volts, current_a = self.tally, self.pack.volts, self.pack.current_a
        tally.highest_v = max(tally.highest_v, *volts)
        tally.lowest_v = min(tally.lowest_v, *volts)
        if current_a > 0:
            tally.intake_ah += current_a * hours
            if self.celsius < 0:
                tally.frozen_charge_ah += current_a * hours
        elif (forced_a := min(self.surplus_a, 0) - current_a) > 0:
            tally.intake_ah -= forced_a * hours
            if self._inverter.cell_limit_v >= _LOWEST_FLOAT_V:
                forced_c = forced_a / self.day.pack.capacity_ah
                tally.forced_c = max(tally.forced_c, forced_c)
