"""An inverter that follows its three settings, more or less."""

from collections import deque
from dataclasses import dataclass
from enum import StrEnum
from math import inf
from random import Random

from .pack import Pack


class Setting(StrEnum):
    """The inverter's settings, in amperes and volts for the whole battery."""

    CHARGE_A = "charge_current"
    DISCHARGE_A = "discharge_current"
    CHARGE_V = "charge_voltage"


@dataclass(frozen=True, slots=True, kw_only=True)
class InverterSpec:
    """How an inverter falls short."""

    lag_s: float = 0
    ignores: Setting | None = None
    extra_a: float = 0
    extra_share: float = 0
    extra_v: float = 0
    # It discharges a battery that is over the voltage limit.
    pulls_down: bool = False


def draw_inverter(random: Random) -> InverterSpec:
    """Return an inverter that obeys at least one of the two charge limits."""
    ignores = random.choice((None, None, None, Setting.CHARGE_A, Setting.CHARGE_V))
    return InverterSpec(
        lag_s=random.uniform(0, 15),
        ignores=ignores,
        extra_a=random.choice((0, 0, 0.5)),
        extra_share=random.choice((0, 0, random.uniform(0.01, 0.05))),
        extra_v=random.choice((0, 0, 0.1)),
        pulls_down=random.random() < 0.25 and ignores is not Setting.CHARGE_V,
    )


class Inverter:
    """Turns the surplus and the settings into the battery's current."""

    def __init__(
        self, spec: InverterSpec, cells: int, settings: dict[Setting, float]
    ) -> None:
        self._spec, self._cells = spec, cells
        self._settings = dict(settings)
        self._pending: deque[tuple[float, Setting, float]] = deque()
        self.next_change_at = inf
        self._follow_settings()

    def write(self, setting: Setting, value: float, now: float) -> None:
        """Take a setting, which acts after the lag."""
        self._pending.append((now + self._spec.lag_s, setting, value))
        self.next_change_at = self._pending[0][0]

    def apply_next_change(self) -> None:
        """Act on the oldest write."""
        _, setting, value = self._pending.popleft()
        self._settings[setting] = value
        self.next_change_at = self._pending[0][0] if self._pending else inf
        self._follow_settings()

    def current_a(self, pack: Pack, surplus_a: float) -> float:
        """Return the current for the step that the pack has begun."""
        wanted_a = min(max(surplus_a, self._least_a), self._most_a)
        least_a = self._least_a if self._spec.pulls_down else 0
        return pack.current_for(pack.mean, self.cell_limit_v, least_a, wanted_a)

    def _follow_settings(self) -> None:
        spec, settings = self._spec, self._settings
        charge_a, gain = settings[Setting.CHARGE_A], 1 + spec.extra_share
        self._least_a = -settings[Setting.DISCHARGE_A] * gain
        self._most_a = charge_a * gain + spec.extra_a
        self.cell_limit_v = (settings[Setting.CHARGE_V] + spec.extra_v) / self._cells
        if spec.ignores is Setting.CHARGE_A:
            self._most_a = inf
        elif spec.ignores is Setting.CHARGE_V:
            self.cell_limit_v = inf
            # If it also charged at a limit of 0, it would obey no limit at all.
            self._most_a *= charge_a > 0
