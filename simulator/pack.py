"""One pack: its cells and the BMS that guards them."""

from random import Random

from .balancer import Balancer
from .cell import SECONDS_PER_HOUR, USUAL_C, CellString
from .firmware import Build
from .gauge import Gauge
from .sensor import CellSensor

WARNING_MV = 3600
TRIP_MV = 3650
TRIP_AFTER_S = 3.0
INSTANT_TRIP_MV = 3700
TRIP_RELEASE_MV = 3350
# Guesses: no source gives the under-voltage thresholds.
EMPTY_MV = 2700
EMPTY_RELEASE_MV = 3100

# Where the voltage moves fast enough to need short steps.
UPPER_KNEE_SOC = 98.0
UPPER_KNEE_MV = 3480
LOWER_KNEE_MV = 3000
KNEE_PERCENT_PER_STEP = 0.003
PLATEAU_PERCENT_PER_STEP = 0.2


class Pack:
    """Cells, gauge, balancer and protection."""

    def __init__(
        self, build: Build, string: CellString, noise_mv: float, random: Random
    ) -> None:
        self.cells = string.cells
        self.sensor = CellSensor(string, noise_mv, random)
        self._celsius = USUAL_C
        self.online = True
        self.full = False
        self.tripped = False
        self.empty = False
        self.high_warning = False
        self._build = build
        self._string = string
        self._gauge = Gauge(build, self.true_soc)
        self._balancer = Balancer(build, self.cells)
        self._release_soc = build.lockout_release_soc
        self._over_voltage_s = 0.0
        # As of the last step: cheap to ask for, unlike the properties below.
        self.last_mv = string.voltages_mv()
        if self.true_soc >= 100:
            self._cut_off(correct_soc=True)

    @property
    def temperature_c(self) -> float:
        """Return the cells' mean temperature, on which their overvoltage depends."""
        return self._celsius

    @temperature_c.setter
    def temperature_c(self, celsius: float) -> None:
        self._celsius = celsius
        self._string.set_temperature(celsius)

    @property
    def max_mv(self) -> float:
        """Return the highest true cell voltage."""
        return max(self._string.voltages_mv())

    @property
    def min_mv(self) -> float:
        """Return the lowest true cell voltage."""
        return min(self._string.voltages_mv())

    @property
    def voltage_v(self) -> float:
        """Return the pack's voltage."""
        return sum(self._string.voltages_mv()) / 1000

    @property
    def current_a(self) -> float:
        """Return the current, charge positive."""
        return self._string.load.current_a

    @property
    def reported_soc(self) -> float:
        """Return the state of charge that the BMS believes in."""
        return self._gauge.soc

    @reported_soc.setter
    def reported_soc(self, soc: float) -> None:
        self._gauge.soc = soc

    @property
    def true_soc(self) -> float:
        """Return the state of charge of the highest cell."""
        return 100 * max([cell.charge_ah / cell.capacity_ah for cell in self.cells])

    @property
    def excess_ah(self) -> float:
        """Return what the lowest cell still lacks when the highest is full."""
        room_ah = [cell.capacity_ah - cell.charge_ah for cell in self.cells]
        return max(room_ah) - min(room_ah)

    @property
    def state_of_health(self) -> float:
        """Return the weakest cell's capacity, in percent of the rated one."""
        weakest_ah = min(cell.capacity_ah for cell in self.cells)
        return 100 * weakest_ah / self._string.capacity_ah

    @property
    def imbalance(self) -> float:
        """Return what levelling the cells would win, in percent of the rating."""
        left_ah = min(cell.charge_ah for cell in self.cells)
        room_ah = min(cell.capacity_ah - cell.charge_ah for cell in self.cells)
        usable = 100 * (left_ah + room_ah) / self._string.capacity_ah
        return self.state_of_health - usable

    @property
    def bleeding_s(self) -> float:
        """Return the seconds in which any cell was bleeding."""
        return self._balancer.bleeding_s

    @property
    def cycles(self) -> int:
        """Return the number of whole capacities discharged."""
        return int(self._gauge.discharged_ah / self._string.capacity_ah)

    @property
    def accepts_charge(self) -> bool:
        """Return whether the charge path is closed."""
        return self.online and not (self.full or self.tripped)

    @property
    def charge_limit_a(self) -> float:
        """Return the limit that the BMS announces, which a quiet cut-off keeps."""
        if self.tripped or (self.full and self._build.firmware.cutoff_zeroes_limit):
            return 0.0
        soc = self._gauge.soc
        return min(
            limit.amps
            for limit in self._build.charge_limits
            if soc >= limit.from_soc and self.temperature_c < limit.below_c
        )

    @property
    def discharge_limit_a(self) -> float:
        """Return the discharge limit that the BMS announces, which is 1 C."""
        return 0.0 if self.empty else self._string.capacity_ah

    def longest_step_s(self, current_a: float) -> float:
        """Return how long this current may flow before the BMS must look again."""
        in_knee = (
            max(self.last_mv) > UPPER_KNEE_MV
            or min(self.last_mv) < LOWER_KNEE_MV
            or (current_a > 0 and self.true_soc > UPPER_KNEE_SOC)
        )
        percent = KNEE_PERCENT_PER_STEP if in_knee else PLATEAU_PERCENT_PER_STEP
        step_ah = self._string.capacity_ah * percent / 100
        return step_ah * SECONDS_PER_HOUR / abs(current_a)

    def step(self, current_a: float, seconds: float) -> None:
        """Pass a current and let the BMS react."""
        was_resting = not self.current_a
        self._string.conduct(current_a, seconds)
        if was_resting and not current_a and not self._watches_at_rest():
            self._release_lockout(current_a)
            return
        self.last_mv = voltages_mv = self._string.voltages_mv()
        max_mv = max(voltages_mv)
        pack_v = sum(voltages_mv) / 1000
        if current_a:
            self._gauge.count(current_a, pack_v, max_mv, seconds)
        self._balancer.step(voltages_mv, current_a, seconds)
        self._release_lockout(current_a)
        if current_a > 0:
            self._detect_full(max_mv, pack_v)
        self._guard_top(max_mv, current_a, seconds)
        self._guard_bottom(min(voltages_mv), current_a)

    def _watches_at_rest(self) -> bool:
        return self.tripped or self._build.firmware.bleeds_at_rest

    def _detect_full(self, max_mv: float, pack_v: float) -> None:
        firmware = self._build.firmware
        if max_mv >= firmware.cutoff_mv:
            self._cut_off(correct_soc=True)
        elif pack_v >= self._build.total_cutoff_v:
            self._cut_off(correct_soc=firmware.total_cutoff_corrects_soc)

    def _cut_off(self, *, correct_soc: bool) -> None:
        self.full = True
        if correct_soc:
            self._gauge.soc = self._build.firmware.soc_at_cutoff
        # A BMS that stops below 100 % keeps the same distance to its release.
        self._release_soc = self._gauge.soc - (100 - self._build.lockout_release_soc)

    def _release_lockout(self, current_a: float) -> None:
        if self.full and (
            self._gauge.soc < self._release_soc
            or (current_a < 0 and self._build.discharge_clears_lockout)
        ):
            self.full = False

    def _guard_top(self, max_mv: float, current_a: float, seconds: float) -> None:
        if max_mv >= WARNING_MV:
            self.high_warning = True
        elif current_a < 0:
            self.high_warning = False
        self._over_voltage_s = (
            self._over_voltage_s + seconds if max_mv >= TRIP_MV else 0
        )
        if max_mv >= INSTANT_TRIP_MV or self._over_voltage_s >= TRIP_AFTER_S:
            self.tripped = True
        elif max_mv <= TRIP_RELEASE_MV:
            self.tripped = False

    def _guard_bottom(self, min_mv: float, current_a: float) -> None:
        if min_mv <= EMPTY_MV and current_a < 0:
            self.empty = True
            self._gauge.soc = 0.0
        elif min_mv >= EMPTY_RELEASE_MV and current_a > 0:
            self.empty = False
