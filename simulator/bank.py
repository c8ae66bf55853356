"""The packs of one battery, of which one is connected at a time."""

from .firmware import Firmware
from .pack import Pack
from .timeline import Timeline

ROTATION_STEPS = tuple(range(10, 100, 10))
EXTRA_STEP = 95
ROTATION_MIN_A = 1.1
ROTATION_AFTER_S = 5.0


class Bank:
    """Passes the current from pack to pack in steps of 10 %."""

    def __init__(
        self, packs: list[Pack], firmware: Firmware, timeline: Timeline
    ) -> None:
        self.packs = packs
        self.active = packs[0]
        self.changing = False
        self._firmware = firmware
        self._timeline = timeline
        extra = (EXTRA_STEP,) if firmware.rotation_step_at_95 else ()
        self._steps = ROTATION_STEPS + extra
        self._direction = 0
        self._target_soc: float | None = None
        self._at_target_s = 0.0

    @property
    def soc(self) -> float:
        """Return the mean reported state of charge."""
        return sum([pack.reported_soc for pack in self.packs]) / len(self.packs)

    @property
    def charge_limit_a(self) -> float:
        """Return the charge limit that the inverter is told."""
        if self.changing and self._firmware.rotation_zeroes_limit:
            return 0.0
        return self.active.charge_limit_a

    def connect(self, pack: Pack) -> None:
        """Make a pack the active one at once."""
        self.active = pack
        self._direction = 0

    def serves(self, direction: int, reserve_soc: float) -> bool:
        """Return whether current can flow, and change packs if that would help."""
        if self.changing:
            return False
        if _can_serve(self.active, direction, reserve_soc):
            return True
        self._hand_over(direction, reserve_soc)
        return False

    def step(self, current_a: float, seconds: float, reserve_soc: float) -> None:
        """Pass a current through the active pack while the others rest."""
        if current_a and len(self.packs) > 1:
            self._aim(1 if current_a > 0 else -1)
        for pack in self.packs:
            pack.step(current_a if pack is self.active else 0.0, seconds)
        if abs(current_a) < ROTATION_MIN_A or not self._at_target():
            self._at_target_s = 0.0
            return
        self._at_target_s += seconds
        if self._at_target_s >= ROTATION_AFTER_S:
            self._hand_over(self._direction, reserve_soc)

    def _aim(self, direction: int) -> None:
        if direction == self._direction:
            return
        self._direction = direction
        soc = self.active.reported_soc
        ahead = [step for step in self._steps if (step - soc) * direction > 0]
        self._target_soc = min(ahead, key=lambda step: abs(step - soc), default=None)

    def _at_target(self) -> bool:
        if self._target_soc is None or not self._direction:
            return False
        return (self.active.reported_soc - self._target_soc) * self._direction >= 0

    def _hand_over(self, direction: int, reserve_soc: float) -> None:
        able = [p for p in self.packs if _can_serve(p, direction, reserve_soc)]
        # Whole percent, so that packs which stopped at the same step tie.
        successor = min(
            able,
            key=lambda pack: direction * round(pack.reported_soc),
            default=self.active,
        )
        if successor is not self.active:
            self.changing = True
            self._timeline.after(self._firmware.rotation_gap_s, self._end_change)
        self.connect(successor)

    def _end_change(self) -> None:
        self.changing = False


def _can_serve(pack: Pack, direction: int, reserve_soc: float) -> bool:
    if direction > 0:
        return pack.accepts_charge
    return pack.online and not pack.empty and pack.reported_soc > reserve_soc
