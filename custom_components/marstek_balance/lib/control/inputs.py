"""What a decision may depend on."""

from dataclasses import dataclass, field
from datetime import UTC, datetime, tzinfo
import math

from ..health.checkup import Checkup
from ..health.poll import Poll
from ..reasons import Reason
from ..recipe import NO_POWER_W, REFUSAL_S, REFUSAL_WITH_PACKS_S, REST_S
from ..settings import Settings
from .request import Request

_DISCHARGING_W = -10
_GRID_CHARGE_SHARE = 0.8
_HOUSE_DEFICIT_W = 50


@dataclass(frozen=True, slots=True, kw_only=True)
class Inputs(Poll):
    """The battery, the house and our custody of the battery, at one poll."""

    zone: tzinfo = UTC
    settings: Settings
    checkup: Checkup = field(default_factory=Checkup)
    grid_w: float | None = None
    request: Request | None = None
    # Why no command could be carried out now.
    control_inhibit: Reason | None = None
    # Why the last command was not carried out, or custody has ended.
    command_error: Reason | None = None
    # `step` fills these in: for how long the commanded power has not flowed, and when
    # the sun last charged the battery.
    no_flow_s: float = 0
    sun_at: float = -math.inf

    @property
    def local(self) -> datetime:
        """The time on the owner's clock."""
        return self.time.astimezone(self.zone)

    @property
    def refused_after_s(self) -> int:
        """How long no power must flow before that is a refusal."""
        return REFUSAL_WITH_PACKS_S if len(self.snapshot.packs) > 1 else REFUSAL_S

    @property
    def inverter_w(self) -> int:
        """The AC power. A discharge includes the backup socket's load, so less that."""
        ac_w = self.snapshot.ac_w or 0
        return min(ac_w + max(self.snapshot.backup_w, 0), 0) if ac_w < 0 else ac_w

    @property
    def discharge_refused(self) -> bool:
        """Whether a discharge or a stop is commanded, and no discharge flows."""
        control, pack = self.snapshot.control, self.snapshot.active
        flows = (pack and pack.discharging) or self.inverter_w < _DISCHARGING_W
        return control.remote and control.setpoint_w <= 0 and not flows

    @property
    def charge_locked_out(self) -> bool:
        """Whether a charge has been refused for longer than a rest takes."""
        return (
            self.snapshot.charge_refused
            and self.no_flow_s >= REST_S + self.refused_after_s
        )

    @property
    def charge_requested(self) -> bool:
        """Whether someone outside asks for a charge."""
        return self.request is not None and self.request.power_w > 0

    @property
    def grid_charging(self) -> bool:
        """Whether the grid sensor shows that the charge is imported."""
        return (self.grid_w or 0) > _GRID_CHARGE_SHARE * (self.snapshot.ac_w or 0) > 0

    @property
    def sun_charging(self) -> bool:
        """Whether the battery takes power that does not come from the grid."""
        return (self.snapshot.ac_w or 0) > NO_POWER_W and not self.grid_charging

    @property
    def surplus_w(self) -> float | None:
        """What the house would export if the battery stood still."""
        if self.grid_w is None:
            return None
        return (self.snapshot.ac_w or 0) - self.grid_w

    @property
    def house_in_deficit(self) -> bool:
        """Whether the house would import if the battery stood still."""
        return (self.surplus_w or 0) < -_HOUSE_DEFICIT_W
