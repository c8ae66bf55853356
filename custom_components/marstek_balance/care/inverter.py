"""The limits that a watched battery's inverter could be given. Nothing is written.

The stages and their figures are those of dbus-serialbattery's defaults.
"""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from enum import StrEnum

from ..battery.model import Model
from ..battery.snapshot import Pack, Snapshot
from ..config.options import Settings
from .derating import Derating, Direction
from .inputs import Inputs
from .recipe import KNEE_FOOT_MV, PLATEAU_MV, TOP_MV

BULK_MV, FLOAT_MV = 3450, 3375
# Most BMSs set their SOC to 100 % by this voltage.
RESET_MV = 3550
# The pack is at the top this close to its limit. A cell may run this far past that.
AT_TOP_WITHIN_MV, AHEAD_BY_MV = 15, 20
# Until the current has fallen to this, it is what holds the voltage up.
TAIL_C_RATE = 0.05
# The time at the top: once the cells are level, and at the longest.
LEVEL_MV, LEVEL_FOR, TOP_FOR = 10, timedelta(minutes=15), timedelta(hours=2)
# Without any SOC, a pack that is this low has left the upper plateau.
BULK_UNDER_MV = 3270
LOWER_KNEE_MV, LOWER_PLATEAU_MV = 3100, 3200
# The charge, in percent, that may move without a new cell value; by `Model.coarse`.
UNSEEN_IN_KNEE, UNSEEN_ON_PLATEAU = 1, {False: 2.5, True: 8}


class Stage(StrEnum):
    """The stages of a charge."""

    BULK = "bulk"
    SOC_RESET = "soc_reset"
    FLOAT = "float"


_STAGE_MV = {Stage.BULK: BULK_MV, Stage.SOC_RESET: RESET_MV, Stage.FLOAT: FLOAT_MV}


@dataclass(frozen=True, slots=True, kw_only=True)
class Charger:
    """Where the charge stands. It is stored."""

    stage: Stage = Stage.BULK
    at_top_since: datetime | None = None
    reset_at: datetime


def follow_charge(before: Charger | None, inputs: Inputs) -> Charger | None:
    """Take in a poll."""
    settings, now, packs = inputs.settings, inputs.time, inputs.snapshot.plausible_packs
    if not (settings.max_charge_current and packs):
        return before if settings.max_charge_current else None
    charger = before or Charger(reset_at=now)
    if charger.stage is Stage.FLOAT:
        if not _is_used(inputs.snapshot, settings):
            return charger
        days = settings.resync_days
        due = days and now - charger.reset_at >= timedelta(days=days)
        return replace(charger, stage=Stage.SOC_RESET if due else Stage.BULK)
    top_mv = _STAGE_MV[charger.stage] - AT_TOP_WITHIN_MV
    c_rate = max(pack.current for pack in packs) / inputs.snapshot.model.pack_ah
    if min(pack.max_mv for pack in packs) < top_mv or c_rate > TAIL_C_RATE:
        return replace(charger, at_top_since=None)
    since = charger.at_top_since or now
    level = all(pack.delta_mv <= LEVEL_MV for pack in packs)
    if now - since < (
        LEVEL_FOR if level or charger.stage is Stage.SOC_RESET else TOP_FOR
    ):
        return replace(charger, at_top_since=since)
    reset_at = now if charger.stage is Stage.SOC_RESET else charger.reset_at
    return Charger(stage=Stage.FLOAT, reset_at=reset_at)


def cell_limit_mv(charger: Charger, packs: tuple[Pack, ...]) -> float:
    """Return the limit for each cell, lowered while one runs ahead.

    That cell takes up nearly all of a change in the pack's voltage.
    """
    stage_mv = _STAGE_MV[charger.stage]
    limits = [stage_mv] + [
        _typical_mv(pack) - ahead_mv / pack.cell_count
        for pack in packs
        if (ahead_mv := pack.max_mv - stage_mv - AHEAD_BY_MV) > 0
    ]
    return max(min(limits), FLOAT_MV)


def may_have_run_away(pack: Pack, model: Model) -> bool:
    """Return whether so much charge has moved that the cells should have shown it."""
    if pack.max_mv >= KNEE_FOOT_MV or pack.min_mv <= LOWER_KNEE_MV:
        return abs(pack.unseen_percent) > UNSEEN_IN_KNEE
    return abs(pack.unseen_percent) > UNSEEN_ON_PLATEAU[model.coarse] and (
        pack.max_mv >= PLATEAU_MV or pack.min_mv <= LOWER_PLATEAU_MV
    )


def current_limit_a(
    derating: Derating, snapshot: Snapshot, settings: Settings, direction: Direction
) -> float:
    """Return the battery's rating, less what the curves take off."""
    charging = direction is Direction.CHARGE
    if charging and any(pack.max_mv >= TOP_MV for pack in snapshot.packs):
        return 0
    rating_a = (
        settings.max_charge_current if charging else settings.max_discharge_current
    )
    shares = derating.shares(direction, linear=settings.linear_curves).values()
    return round((rating_a or 0) * min(shares, default=1), 1)


def _typical_mv(pack: Pack) -> float:
    """Return the mean cell. Of the extremes alone, the lowest is the safe guess."""
    return pack.mean_mv if pack.cells_mv else pack.min_mv


def _is_used(snapshot: Snapshot, settings: Settings) -> bool:
    if snapshot.soc is None:
        return min(map(_typical_mv, snapshot.packs)) < BULK_UNDER_MV
    return snapshot.soc < settings.bulk_below_soc
