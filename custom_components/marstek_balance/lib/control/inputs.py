"""What a decision may depend on."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime, tzinfo

from ..battery.snapshot import Snapshot
from ..health.reading import Reading
from ..reasons import Reason
from ..recipe import PV_CHARGING_W, REFUSAL_S, REFUSAL_WITH_PACKS_S, REST_S
from ..settings import Settings
from .request import Request

NO_POWER_W = 25
_DISCHARGING_W = -10
_GRID_CHARGE_SHARE = 0.8
_HOUSE_DEFICIT_W = 50


@dataclass(frozen=True, slots=True)
class Records:
    """What is on record of each pack."""

    # When the record begins.
    since: datetime
    confirmed_full: Mapping[int, datetime] = field(default_factory=dict)
    readings: Mapping[int, Reading] = field(default_factory=dict)
    pack_missing: bool = False


@dataclass(frozen=True, slots=True, kw_only=True)
class Inputs:
    """The battery, the house and our custody of the battery, at one poll."""

    snapshot: Snapshot
    # For stamping events. Durations use `now`, which a clock change cannot move.
    time: datetime
    zone: tzinfo = UTC
    settings: Settings
    records: Records
    # The best estimate for each pack that has one, in percent of capacity.
    imbalances: Mapping[int, float] = field(default_factory=dict)
    grid_w: float | None = None
    request: Request | None = None
    # Why no command could be carried out now.
    blocker: Reason | None = None
    # Why the last command was not carried out, or custody has ended.
    failure: Reason | None = None
    # For how long the commanded power has not flowed. `step` fills this in.
    refused_s: float = 0

    @property
    def now(self) -> float:
        """Monotonic seconds."""
        return self.snapshot.at

    @property
    def local(self) -> datetime:
        """The time on the owner's clock."""
        return self.time.astimezone(self.zone)

    @property
    def refusal_s(self) -> int:
        """How long no power must flow before that is a refusal."""
        return REFUSAL_WITH_PACKS_S if len(self.snapshot.packs) > 1 else REFUSAL_S

    @property
    def inverter_w(self) -> int:
        """The AC power. A discharge includes the backup socket's load, so less that."""
        ac_w = self.snapshot.ac_w or 0
        return min(ac_w + max(self.snapshot.backup_w, 0), 0) if ac_w < 0 else ac_w

    @property
    def from_own_panels(self) -> bool:
        """Whether the battery's own PV inputs charge it. Their power is read seldom."""
        snapshot = self.snapshot
        charging = any(pack.charging for pack in snapshot.packs)
        without_ac = charging and (snapshot.ac_w or 0) <= 0 and snapshot.model.has_pv
        return snapshot.pv_w > PV_CHARGING_W or without_ac

    @property
    def charge_refused(self) -> bool:
        """Whether a charge is commanded, by anyone, and none flows."""
        control, ac_w = self.snapshot.control, self.snapshot.ac_w
        return (
            control.remote
            and control.setpoint_w > NO_POWER_W
            and ac_w is not None
            and ac_w < NO_POWER_W
            and not any(pack.charging for pack in self.snapshot.packs)
        )

    @property
    def charge_capped(self) -> bool:
        """Whether a limit that is stored in the battery leaves no charge power."""
        cap_w = self.snapshot.charge_cap_w
        return cap_w is not None and cap_w <= NO_POWER_W

    @property
    def settings_allow_charge(self) -> bool:
        """Whether the battery shows that no setting stored in it can stop a charge."""
        shown = self.snapshot.charge_cap_w is not None
        return shown and not self.charge_capped and self.snapshot.charge_target >= 100

    @property
    def discharge_refused(self) -> bool:
        """Whether a discharge or a stop is commanded, and no discharge flows."""
        control, pack = self.snapshot.control, self.snapshot.active
        flows = (pack and pack.discharging) or self.inverter_w < _DISCHARGING_W
        return control.remote and control.setpoint_w <= 0 and not flows

    @property
    def charge_locked_out(self) -> bool:
        """Whether a charge has been refused for longer than a rest takes."""
        return self.charge_refused and self.refused_s >= REST_S + self.refusal_s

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
