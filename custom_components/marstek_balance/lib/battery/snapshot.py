"""What one poll found. Power and current are positive while charging."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import IntEnum, IntFlag
from statistics import median

from ..reasons import Reason
from ..recipe import (
    GENTLE_W,
    KNEE_FOOT_MV,
    NEAR_TOP_MV,
    NO_POWER_W,
    PV_CHARGING_W,
    TAPER_MV,
    TOP_MV,
)
from .model import Model

# Standby draws up to 0.4 A from the cells; the gentlest discharge takes about 0.9 A.
QUIET_DISCHARGE_A = -0.55
QUIET_CHARGE_A = 0.25

POSSIBLE_CELL_MV = range(1500, 3901)
# Registers are read one after another, so a change of power can fall between two.
MEAN_CELL_TOLERANCE_MV = 100
MAX_POSSIBLE_CURRENT_A = 150
FRESH_CELLS_S = 15
FULL_SOC = 100
# The SOC at which discharging stops, for a battery that does not report it.
USUAL_RESERVE = 12
_MID_PLATEAU_MV = 3300


def typical_mv(cells_mv: Iterable[int]) -> float:
    """Return the median cell. Of two extremes, the one nearer the plateau counts."""
    return median((*cells_mv, _MID_PLATEAU_MV))


class InverterState(IntEnum):
    """What the inverter says it is doing."""

    SLEEP = 0
    STANDBY = 1
    CHARGE = 2
    DISCHARGE = 3
    BACKUP = 4
    UPDATE = 5
    BYPASS = 6


@dataclass(frozen=True, slots=True, kw_only=True)
class Pack:
    """One string of cells, as last read."""

    number: int
    at: float
    cell_count: int
    voltage: float
    current: float
    max_mv: int
    min_mv: int
    soc: float | None
    temperatures: tuple[float, ...]
    bms_version: int | None
    bms_firmware: str | None = None
    cycles: int | None = None
    # Single cells are read less often than the rest. Both are empty without them.
    cells_mv: tuple[int, ...] = ()
    cells_at: float | None = None
    charge_blocked: bool = False
    # Where the cells are not ours to read: how long ago they were reported, the charge
    # that has gone in since, and whether an earlier snapshot has had them.
    age_s: float = 0
    unseen_percent: float = 0
    repeated: bool = False
    # The time between its reports, and by how much the next one is late.
    period_s: float = 0
    overdue_s: float = 0
    # False for cells that a limit must heed, but that are evidence of nothing.
    reliable: bool = True
    # The currents between which the cells rest, and the largest that can be true.
    quiet_a: tuple[float, float] = (QUIET_DISCHARGE_A, QUIET_CHARGE_A)
    most_a: float = MAX_POSSIBLE_CURRENT_A

    @property
    def plausible(self) -> bool:
        """Whether the values can be true of LFP cells, and agree with each other."""
        off_mv = MEAN_CELL_TOLERANCE_MV
        return (
            self.min_mv in POSSIBLE_CELL_MV
            and self.max_mv in POSSIBLE_CELL_MV
            and self.min_mv <= self.max_mv
            and self.min_mv - off_mv <= self.mean_mv <= self.max_mv + off_mv
            and abs(self.current) <= self.most_a
        )

    @property
    def mean_mv(self) -> float:
        """The mean cell, from the pack's own voltage."""
        return self.voltage * 1000 / self.cell_count

    @property
    def delta_mv(self) -> int:
        """The distance between the highest and the lowest cell."""
        return self.max_mv - self.min_mv

    @property
    def fresh_cells_mv(self) -> tuple[int, ...]:
        """The single cells, if they were read at about the time of the rest."""
        stale = self.cells_at is None or self.at - self.cells_at > FRESH_CELLS_S
        return () if stale else self.cells_mv

    @property
    def in_knee(self) -> bool:
        """Whether the highest cell has left the plateau, towards full."""
        return self.max_mv >= KNEE_FOOT_MV

    @property
    def in_taper_zone(self) -> bool:
        """Whether the highest cell calls for a gentle charge."""
        return self.max_mv >= TAPER_MV

    @property
    def near_top(self) -> bool:
        """Whether the highest cell is where a charge that stops is complete."""
        return self.max_mv >= NEAR_TOP_MV

    @property
    def reached_top(self) -> bool:
        """Whether the highest cell is where a charge stops for its reading."""
        return self.max_mv >= TOP_MV

    @property
    def shows_full(self) -> bool:
        """Whether the BMS says 100 %. Alone, that does not make a pack full."""
        return self.soc == FULL_SOC

    @property
    def charging(self) -> bool:
        """Whether current flows in."""
        return self.current > self.quiet_a[1]

    @property
    def charging_firmly(self) -> bool:
        """Whether more than a gentle charge flows in."""
        return self.current * self.voltage > GENTLE_W

    @property
    def discharging(self) -> bool:
        """Whether more flows out than standby takes."""
        return self.current < self.quiet_a[0]

    @property
    def quiet(self) -> bool:
        """Whether the cells are at rest."""
        return not (self.charging or self.discharging)


class Stops(IntFlag):
    """What a flag speaks against."""

    NOTHING = 0
    CHARGE = 1
    DISCHARGE = 2
    BOTH = CHARGE | DISCHARGE


@dataclass(frozen=True, slots=True, order=True)
class Alarm:
    """One raised flag. A flag without a name is called by its register and bit."""

    name: str
    # 0 is the battery as a whole.
    pack: int = 0
    # False for a flag that may only mean such things as a missing Wi-Fi.
    problem: bool = True
    stops: Stops = Stops.NOTHING
    # False for a defect, which does not go away by itself.
    passes: bool = True
    # True where the source has already seen it last.
    confirmed: bool = False


# Both the gate and the analyzer raise this one.
COLLAPSED_CELL = Alarm("collapsed_cell", stops=Stops.BOTH, passes=False, confirmed=True)


@dataclass(frozen=True, slots=True)
class Objection:
    """A trouble that has lasted, the entities that show it, and what it rules out."""

    reason: Reason
    names: tuple[str, ...]
    stops: Stops = Stops.NOTHING


@dataclass(frozen=True, slots=True, kw_only=True)
class Control:
    """The remote-control registers."""

    remote: bool = False
    # The firmware has an internal mode, in which it is neither remote nor free.
    reserved: bool = False
    setpoint_w: int = 0
    # The charge and the discharge power that a change of direction alone would give.
    stored_w: tuple[int, ...] = ()

    @property
    def free(self) -> bool:
        """Whether the battery follows its own mode."""
        return not (self.remote or self.reserved)


@dataclass(frozen=True, slots=True, kw_only=True)
class Snapshot:
    """The battery at one moment. A value that makes no sense is None."""

    at: float
    model: Model
    # Only a close poll has faults, limits and control fresh enough to act on.
    close: bool
    packs: tuple[Pack, ...]
    # This also counts the packs that are offline.
    installed: int = 1
    active: Pack | None
    battery_w: int | None
    ac_w: int | None = None
    pv_w: int = 0
    backup_w: int = 0
    state: InverterState | None = None
    alarms: frozenset[Alarm] = frozenset()
    objections: tuple[Objection, ...] = ()
    bms_charge_limit_a: float | None = None
    bms_discharge_limit_a: float | None = None
    bms_charge_limit_v: float | None = None
    # The power limits that are stored in the battery.
    charge_cap_w: int | None = None
    discharge_cap_w: int | None = None
    charge_target: float = FULL_SOC
    reserve: float = USUAL_RESERVE
    inverter_c: float | None = None
    # The AC energy counters as they read: they can show 0, or step back.
    charged_wh: int | None = None
    discharged_wh: int | None = None
    control: Control = field(default_factory=Control)
    firmware: str | None = None
    inverter_firmware: str | None = None

    @classmethod
    def of_packs(
        cls,
        at: float,
        model: Model,
        packs: tuple[Pack, ...],
        *,
        close: bool,
        battery_w: int | None = None,
    ) -> Snapshot:
        """Return a battery of which only the packs are known. The highest is shown."""
        return cls(
            at=at,
            model=model,
            close=close,
            packs=packs,
            installed=len(packs),
            active=max(packs, key=lambda pack: pack.max_mv, default=None),
            battery_w=battery_w,
        )

    @property
    def soc(self) -> float | None:
        """The mean state of charge of the packs."""
        known = [pack.soc for pack in self.plausible_packs if pack.soc is not None]
        if not known or len(known) < len(self.packs):
            return None
        return round(sum(known) / len(known), 1)

    @property
    def plausible_packs(self) -> tuple[Pack, ...]:
        """The packs, or none if the values of one make no sense."""
        return self.packs if all(pack.plausible for pack in self.packs) else ()

    @property
    def trusted(self) -> Pack | None:
        """The connected pack, if its values make sense."""
        return self.active if self.active and self.active.plausible else None

    @property
    def charging(self) -> bool:
        """Whether current flows into any pack."""
        return any(pack.charging for pack in self.packs)

    @property
    def discharging(self) -> bool:
        """Whether more flows out of any pack than standby takes."""
        return any(pack.discharging for pack in self.packs)

    @property
    def pv_charging(self) -> bool:
        """Whether the battery's own PV inputs show power."""
        return self.pv_w > PV_CHARGING_W

    @property
    def from_own_panels(self) -> bool:
        """Whether the battery's own PV inputs charge it. Their power is read seldom."""
        without_ac = self.charging and (self.ac_w or 0) <= 0 and self.model.has_pv
        return self.pv_charging or without_ac

    @property
    def charge_refused(self) -> bool:
        """Whether a charge is commanded, by anyone, and none flows."""
        commanded = self.control.remote and self.control.setpoint_w > NO_POWER_W
        idle = self.ac_w is not None and self.ac_w < NO_POWER_W and not self.charging
        return commanded and idle

    @property
    def charge_capped(self) -> bool:
        """Whether a limit that is stored in the battery leaves no charge power."""
        return self.charge_cap_w is not None and self.charge_cap_w <= NO_POWER_W

    @property
    def settings_allow_charge(self) -> bool:
        """Whether the battery shows that no setting stored in it can stop a charge."""
        shown = self.charge_cap_w is not None
        return shown and not self.charge_capped and self.charge_target >= FULL_SOC

    def is_active(self, pack: Pack) -> bool:
        """Return whether this is the connected pack."""
        return self.active is not None and self.active.number == pack.number

    def is_cut_off(self, pack: Pack) -> bool:
        """Return whether the BMS shows that it lets no charge into this pack."""
        no_current = self.is_active(pack) and self.bms_charge_limit_a == 0
        return pack.charge_blocked or no_current

    def is_full(self, pack: Pack) -> bool:
        """Return whether the BMS has ended a pack's charge, and set it to 100 %."""
        ended = self.is_cut_off(pack) or not self.is_active(pack)
        return ended and pack.shows_full and pack.in_knee and not pack.charging

    def flagged_against(self, what: Stops) -> bool:
        """Return whether a flag or a bad value speaks against that direction."""
        flags: tuple[Alarm | Objection, ...] = (*self.alarms, *self.objections)
        return any(each.stops & what for each in flags)

    def pack(self, number: int) -> Pack | None:
        """Return the pack in this slot."""
        return next((pack for pack in self.packs if pack.number == number), None)
