"""What a decision may depend on."""

from dataclasses import dataclass
from datetime import datetime

from ..venus.snapshot import Snapshot
from .reasons import Reason

_NO_POWER_W = 25
_GRID_CHARGE_SHARE = 0.8
_HOUSE_DEFICIT_W = 50


@dataclass(frozen=True, slots=True, kw_only=True)
class Settings:
    """What the owner has chosen."""

    taper: bool = True


@dataclass(frozen=True, slots=True, kw_only=True)
class Moment:
    """The battery, the house and our hold on the battery, at one poll."""

    snapshot: Snapshot
    # For stamping events. Durations use `now`, which a clock change cannot move.
    time: datetime
    settings: Settings
    grid_w: float | None = None
    may_take: bool = True
    # Why the last command was not carried out, or the hold has ended.
    interruption: Reason | None = None

    @property
    def now(self) -> float:
        """Monotonic seconds."""
        return self.snapshot.at

    @property
    def charge_refused(self) -> bool:
        """Whether a charge is commanded, by anyone, and none flows."""
        control, ac_w = self.snapshot.control, self.snapshot.ac_w
        return (
            control.remote
            and control.setpoint_w > _NO_POWER_W
            and ac_w is not None
            and ac_w < _NO_POWER_W
            and not any(pack.charging for pack in self.snapshot.packs)
        )

    @property
    def grid_charging(self) -> bool:
        """Whether the grid sensor shows that the charge is imported."""
        return (self.grid_w or 0) > _GRID_CHARGE_SHARE * (self.snapshot.ac_w or 0) > 0

    @property
    def sun_charging(self) -> bool:
        """Whether the battery takes power that does not come from the grid."""
        return (self.snapshot.ac_w or 0) > _NO_POWER_W and not self.grid_charging

    @property
    def house_in_deficit(self) -> bool:
        """Whether the house would import even if the battery took nothing."""
        if self.grid_w is None:
            return False
        return self.grid_w - max(self.snapshot.ac_w or 0, 0) > _HOUSE_DEFICIT_W


def since(start: float | None, holds: bool, now: float) -> float | None:
    """Return since when a condition has held without a break."""
    if not holds:
        return None
    return now if start is None else start


def lasted(start: float | None, seconds: float, now: float) -> bool:
    """Return whether a condition has held for this long."""
    return start is not None and now - start >= seconds
