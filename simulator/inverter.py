"""The inverter: how AC power becomes DC power, and what is lost."""

from dataclasses import dataclass

from .firmware import Build


@dataclass(frozen=True, slots=True)
class Flow:
    """Powers in watts, positive towards the cells."""

    ac_w: float = 0.0
    dc_w: float = 0.0
    pv_w: float = 0.0


class Inverter:
    """Follows a power demand as far as the pack allows."""

    def __init__(self, build: Build) -> None:
        self.flow = Flow()
        self._loss_w = build.loss_w
        self._loss_share = build.loss_share
        # Measured discharge losses are near the fixed part at 500-600 W, so the
        # rest is taken to be resistive and to match the charge loss at full power.
        self._loss_per_w2 = build.loss_share / build.model.max_power_w
        self._ramp_w_per_s = build.firmware.ramp_w_per_s

    def dc_w(self, ac_w: float) -> float:
        """Return the DC power that goes with an AC power."""
        if ac_w >= 0:
            return max(0.0, ac_w * (1 - self._loss_share) - self._loss_w)
        return ac_w - self._loss_w - self._loss_per_w2 * ac_w**2

    def ac_w(self, dc_w: float) -> float:
        """Return the AC power that goes with a DC power."""
        if dc_w > 0:
            return (dc_w + self._loss_w) / (1 - self._loss_share)
        usable_w = max(0.0, -dc_w - self._loss_w)
        root: float = (1 + 4 * self._loss_per_w2 * usable_w) ** 0.5
        return -2 * usable_w / (1 + root)

    def ramped_w(self, demand_w: float, seconds: float) -> float:
        """Return how near to the demand the AC power gets in this time."""
        reach_w = self._ramp_w_per_s * seconds
        return min(max(demand_w, self.flow.ac_w - reach_w), self.flow.ac_w + reach_w)

    def share(self, ac_w: float, pv_w: float, room_w: float, supply_w: float) -> Flow:
        """Fit AC and PV power into what the pack can take and give."""
        dc_w = self.dc_w(ac_w)
        if ac_w > 0 and dc_w + pv_w >= room_w:
            # PV goes first; the AC share shrinks.
            dc_w = max(0.0, room_w - pv_w)
            ac_w = self.ac_w(dc_w)
        elif dc_w + pv_w < -supply_w:
            ac_w = self.ac_w(-supply_w - pv_w)
            dc_w = -supply_w - pv_w if ac_w else 0.0
        return Flow(ac_w, dc_w, min(pv_w, room_w - dc_w))
