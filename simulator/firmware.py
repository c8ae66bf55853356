"""Everything that is unknown, disputed or differs between firmware versions.

The defaults are guesses. G2's whole BMS is one: it is taken to be like the E v3's.
"""

from dataclasses import dataclass
from typing import Literal

from .models import BalancerRule, ChargeLimit, Model

type Mode = Literal["manual", "self_consumption", "ai"]
MODES: tuple[Mode, ...] = ("manual", "self_consumption", "ai")

G2_NEW_BMS = 215
G2_OLD_RELEASE_SOC = 97.0
RELEASE_SOC = 99.0
STACKED_RELEASE_SOC = 99.5
# About 7 points for each day at low power.
E3_SOC_DRIFT_W = 15.0


@dataclass(frozen=True, kw_only=True)
class Firmware:
    """The assumptions a battery runs under. `None` mostly means "as the model"."""

    # Identity
    device_name: str | None = None
    controller_version: int | None = None
    inverter_version: int | None = None
    bms_version: int | None = None

    # Balancing
    balancer: BalancerRule | None = None
    bleed_a: float = 0.08
    bleed_duty: float = 0.5
    bleeds_at_rest: bool = False
    bleeds_in_discharge: bool = False

    # End of charge
    charge_limits: tuple[ChargeLimit, ...] | None = None
    cutoff_mv: float = 3600.0
    total_cutoff_v: float | None = None
    # Below 100 this is a BMS that stops short: its SOC never counts past it. For one
    # that gives no sign of it, set 3560 mV, 96 % and no zero limit.
    soc_at_cutoff: float = 100.0
    cutoff_zeroes_limit: bool = True
    total_cutoff_corrects_soc: bool = True
    lockout_release_soc: float | None = None
    discharge_clears_lockout: bool | None = None

    # State of charge
    soc_corrected_only_at_cutoff: bool | None = None
    # Power that the gauge wrongly books as leaving the pack, at low power only.
    soc_drift_w: float | None = None
    soc_drift_below_w: float = 300.0
    reserve_soc: float = 12.0

    # Several packs
    rotation_gap_s: float = 25.0
    rotation_zeroes_limit: bool = True
    rotation_step_at_95: bool = False

    # Inverter
    loss_w: float | None = None
    loss_share: float | None = None
    idle_drain_w: float = 0.0
    command_delay_s: float = 1.0
    ramp_w_per_s: float = 2500.0
    # For how long the PV inputs stay off once the last pack has been cut off.
    pv_pause_s: float = 0.0

    # Remote control
    release_works: bool = True
    release_flips_back_s: float | None = None
    g2_restores_mode: bool = True
    g2_fallback_mode: Mode = "manual"
    g2_cutoffs_bind_remote: bool = True
    watchdog_s: float | None = None
    control_drops_after_s: float | None = None
    two_minute_dips: bool = False
    dip_s: float = 4.0
    factory_limit_w: int = 2500
    limits_bind_own_mode: bool = True

    # Registers
    # At 0 the cell registers are always fresh.
    cell_refresh_s: float = 0.0
    malformed_exceptions: bool = True
    silent_above_count: int | None = None
    g2_gap: Literal["exception", "zeros", "silence"] = "exception"
    g2_whole_degrees_from_bms: int = G2_NEW_BMS


def _given[T](value: T | None, default: T) -> T:
    return default if value is None else value


class Build:
    """A model with its firmware, and every "as the model" value filled in."""

    def __init__(self, model: Model, firmware: Firmware) -> None:
        self.model = model
        self.firmware = firmware
        controller, inverter, bms = model.versions
        self.device_name = _given(firmware.device_name, model.device_name)
        self.controller_version = _given(firmware.controller_version, controller)
        self.inverter_version = _given(firmware.inverter_version, inverter)
        self.bms_version = _given(firmware.bms_version, bms)
        self.balancer = _given(firmware.balancer, model.balancer)
        self.charge_limits = _given(firmware.charge_limits, model.charge_limits)
        self.total_cutoff_v = _given(
            firmware.total_cutoff_v, model.charge_voltage_limit_v
        )
        self.lockout_release_soc = _given(
            firmware.lockout_release_soc, self._usual_release_soc()
        )
        self.discharge_clears_lockout = _given(
            firmware.discharge_clears_lockout, model.stacked
        )
        self.soc_corrected_only_at_cutoff = _given(
            firmware.soc_corrected_only_at_cutoff, not model.stacked
        )
        self.soc_drift_w = _given(
            firmware.soc_drift_w, E3_SOC_DRIFT_W if model.key == "e_v3" else 0.0
        )
        self.loss_w = _given(firmware.loss_w, model.loss_w)
        self.loss_share = _given(firmware.loss_share, model.loss_share)

    def _usual_release_soc(self) -> float:
        if self.model.stacked:
            return STACKED_RELEASE_SOC
        if not self.model.g3 and self.bms_version < G2_NEW_BMS:
            return G2_OLD_RELEASE_SOC
        return RELEASE_SOC
