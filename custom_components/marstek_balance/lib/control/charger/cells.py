"""The few figures of a snapshot, and of the last minutes, that the limits go by."""

from dataclasses import dataclass
from math import exp

from ...recipe import KNEE_FOOT_MV, PLATEAU_MV
from ...timing import Steady, since, steady
from ..inputs import Inputs

# Packs in parallel are at one voltage. One that is this far under it is cut off.
CONNECTED_WITHIN_MV = 40
# An inverter's step for the whole pack, and also how far it may be off.
_STEP_MV = 100
_RELAXES_S = 300
# On the plateau a cell's lead grows no faster than this, and no further than the rest.
_LEAD_MV_PER_PERCENT, _MOST_LEAD_MV, _MOST_LEAD_MV_PER_C = 10, 15, 50

LOWER_KNEE_MV, LOWER_PLATEAU_MV = 3100, 3200
# The charge, in percent, that may move without a new cell value; by `Model.coarse`.
UNSEEN_IN_KNEE, UNSEEN_ON_PLATEAU = 1, {False: 2.5, True: 8}
# No charge of this much is so steady that nothing changes for so long.
FROZEN_FROM_A, FROZEN_AFTER_S = 1, 900


@dataclass(frozen=True, slots=True, kw_only=True)
class Cells:
    """The connected packs, as one. Charge is in percent of their capacity."""

    count: int
    capacity_ah: float
    c_rate: float
    charging: bool
    discharging: bool
    soc: float | None
    highest_mv: int
    # Of any pack, since one that is cut off from charge may still be discharged.
    lowest_mv: int
    spread_mv: int
    # Beside the highest cell, in its pack. Of the extremes alone, both are the lowest.
    typical_mv: float
    others_mv: float
    # The mean cell is no higher than this.
    most_mean_mv: float
    period_s: float
    overdue_s: float
    unseen_percent: float
    # The charge rate that still lifts the cells, since they relax slowly.
    lifting_c: float
    # The mean charge rate of the last minutes.
    lasting_c: float
    charging_since: float | None
    # The lead that the highest cell owes to its resistance and its sensor.
    usual_lead_mv: float
    # The current and the cells, and since when they have all stood still.
    values: Steady[tuple[float, ...]]

    @property
    def lead_mv(self) -> float:
        """How much further ahead the highest cell is than it was on the plateau."""
        return self.highest_mv - self.typical_mv - self.usual_lead_mv

    @property
    def mean_mv(self) -> float:
        """The mean cell, or the least that it can be."""
        return self.others_mv + (self.highest_mv - self.others_mv) / self.count

    @property
    def step_mv(self) -> float:
        """An inverter's step of voltage, for one cell."""
        return _STEP_MV / self.count

    @property
    def reaction_s(self) -> float:
        """The time from a change in the cells until the inverter has followed it."""
        # One report may be lost. The rest is our poll, and the inverter's lag.
        return 2 * self.period_s + 25


def cells_of(inputs: Inputs, before: Cells | None, seconds: float) -> Cells:
    """Sum up a snapshot that has packs, this long after the last."""
    snapshot, settings = inputs.snapshot, inputs.settings
    model, packs = snapshot.model, snapshot.packs
    top = max(packs, key=lambda pack: pack.max_mv)
    connected = [p for p in packs if p.mean_mv >= top.mean_mv - CONNECTED_WITHIN_MV]
    pack_ah = model.pack_ah
    if not model.knows_capacity:
        # Hardly any LFP battery is rated for more than 1 C.
        ratings = (settings.max_charge_current, settings.max_discharge_current)
        pack_ah = max(rating or 0 for rating in ratings) / len(packs)
    capacity_ah = pack_ah * len(connected)
    unseen = max((pack.unseen_percent for pack in connected), key=abs)
    others = sorted(top.cells_mv)[:-1] or [top.min_mv]
    typical_mv, charging = others[len(others) // 2], snapshot.charging
    c_rate = sum(pack.current for pack in packs) / capacity_ah
    lifting_c = lasting_c = max(c_rate, 0)
    lead_mv = 0.0
    if before:
        kept = exp(-seconds / _RELAXES_S)
        lifting_c = max(lifting_c, before.lifting_c * kept)
        lasting_c += (before.lasting_c - lasting_c) * kept
        grown_mv = _LEAD_MV_PER_PERCENT * abs(c_rate) * seconds / 36
        lead_mv = before.usual_lead_mv + grown_mv
    most_lead_mv = _MOST_LEAD_MV + _MOST_LEAD_MV_PER_C * lifting_c
    lowest_mv, others_mv = min(pack.min_mv for pack in packs), sum(others) / len(others)
    values = (c_rate, top.max_mv, lowest_mv, others_mv)
    return Cells(
        count=min(pack.cell_count for pack in packs),
        capacity_ah=capacity_ah,
        c_rate=c_rate,
        charging=charging,
        discharging=snapshot.discharging,
        soc=snapshot.soc,
        highest_mv=top.max_mv,
        lowest_mv=lowest_mv,
        spread_mv=max(pack.delta_mv for pack in connected),
        typical_mv=typical_mv,
        others_mv=others_mv,
        most_mean_mv=sum(top.cells_mv) / top.cell_count or top.max_mv,
        period_s=max(pack.period_s for pack in packs),
        overdue_s=max(pack.overdue_s for pack in connected),
        unseen_percent=unseen * model.pack_ah / pack_ah,
        lifting_c=lifting_c,
        lasting_c=lasting_c,
        charging_since=since(
            before.charging_since if before else None, charging, inputs.now
        ),
        usual_lead_mv=min(lead_mv, most_lead_mv, top.max_mv - typical_mv),
        values=steady(before.values if before else None, values, inputs.now),
    )


def unseen_percent(cells: Cells, now: float, limit_a: float, sign: int) -> float:
    """Return the charge that may have gone one way since the cells were due.

    Home Assistant passes on changes only, so steady values look like frozen ones.
    """
    if not cells.overdue_s:
        return 0
    counted = max(sign * cells.unseen_percent, 0)
    still_s = now - cells.values.since
    # At rest nothing has to change, and a limit of 0 would keep it so for ever.
    if still_s < cells.overdue_s + cells.period_s or not (
        cells.charging or cells.discharging
    ):
        return counted
    # The current stands still too, so it may be anything up to its limit.
    return max(counted, limit_a / cells.capacity_ah * cells.overdue_s / 36)


def is_lost(cells: Cells, now: float, *, coarse: bool) -> bool:
    """Return whether so much has flowed that live values would have shown it."""
    charging = cells.charging or cells.c_rate * cells.capacity_ah >= FROZEN_FROM_A
    if charging and now - cells.values.since >= max(FROZEN_AFTER_S, cells.reaction_s):
        return True
    unseen = abs(cells.unseen_percent) if cells.overdue_s else 0
    if cells.highest_mv >= KNEE_FOOT_MV or cells.lowest_mv <= LOWER_KNEE_MV:
        return unseen > UNSEEN_IN_KNEE
    near_a_knee = cells.highest_mv >= PLATEAU_MV or cells.lowest_mv <= LOWER_PLATEAU_MV
    return near_a_knee and unseen > UNSEEN_ON_PLATEAU[coarse]
