"""The few figures of a snapshot, and of the last minutes, that the limits go by."""

from dataclasses import dataclass
from math import exp

from ...battery.snapshot import Pack
from ...timing import since
from ..inputs import Inputs

# Packs in parallel are at one voltage. One that is this far under it is cut off.
CONNECTED_WITHIN_MV = 40
_RELAXES_S = 300
# On the plateau a cell's lead grows no faster than this, and no further than the rest.
_LEAD_MV_PER_PERCENT, _MOST_LEAD_MV, _MOST_LEAD_MV_PER_C = 10, 15, 50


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

    @property
    def lead_mv(self) -> float:
        """How much further ahead the highest cell is than it was on the plateau."""
        return self.highest_mv - self.typical_mv - self.usual_lead_mv

    @property
    def mean_mv(self) -> float:
        """The mean cell, or the least that it can be."""
        return self.others_mv + (self.highest_mv - self.others_mv) / self.count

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
    others = _others_mv(top)
    typical_mv, charging = others[len(others) // 2], any(p.charging for p in packs)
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
    return Cells(
        count=min(pack.cell_count for pack in packs),
        capacity_ah=capacity_ah,
        c_rate=c_rate,
        charging=charging,
        discharging=any(pack.discharging for pack in packs),
        soc=snapshot.soc,
        highest_mv=top.max_mv,
        lowest_mv=min(pack.min_mv for pack in packs),
        spread_mv=max(pack.delta_mv for pack in connected),
        typical_mv=typical_mv,
        others_mv=sum(others) / len(others),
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
    )


def _others_mv(pack: Pack) -> list[int]:
    return sorted(pack.cells_mv)[:-1] or [pack.min_mv]
