"""Whether the battery's data can be trusted with a charge."""

from dataclasses import dataclass, replace

from ..battery.snapshot import InverterState, Pack, Snapshot, Stops
from ..reasons import Reason
from ..recipe import APPROACH_MV, PLATEAU_MV
from ..timing import counted_s, lasted, since

MIN_CHARGE_C = 0
MAX_CHARGE_C = 55

# Each of these moves a live cell by several mV.
_KNEE_CHARGE_PERCENT = 0.1
_PLATEAU_CHARGE_PERCENT = 5
_POWER_STEP_W = 400
_POWER_STEP_SHOWS_S = 30


@dataclass(frozen=True, slots=True)
class FreezeCheck:
    """What has happened since the cell voltages last moved."""

    cells: tuple[int, int, int]
    at: float
    power_w: int
    charged_percent: float = 0
    stepped_at: float | None = None
    frozen: bool = False


def check_freeze(
    before: FreezeCheck | None, snapshot: Snapshot, *, trickling: bool
) -> FreezeCheck | None:
    """Notice cell voltages that stand still although they must have moved."""
    pack, power_w, now = snapshot.active, snapshot.battery_w, snapshot.at
    if pack is None or power_w is None or not pack.plausible:
        return before
    cells = (pack.number, pack.max_mv, pack.min_mv)
    if before is None or before.cells != cells:
        return FreezeCheck(cells, now, power_w)
    percent = before.charged_percent + snapshot.model.percent(
        power_w / pack.voltage, counted_s(now - before.at)
    )
    stepped_at = since(
        before.stepped_at, abs(power_w - before.power_w) >= _POWER_STEP_W, now
    )
    # The knee begins lower when no large current lifts the cells.
    knee_mv = PLATEAU_MV if trickling else APPROACH_MV
    limit = _KNEE_CHARGE_PERCENT if pack.max_mv >= knee_mv else _PLATEAU_CHARGE_PERCENT
    frozen = percent >= limit or lasted(stepped_at, _POWER_STEP_SHOWS_S, now)
    return replace(
        before,
        at=now,
        charged_percent=max(percent, 0),
        stepped_at=stepped_at,
        frozen=before.frozen or frozen,
    )


def charge_inhibit(snapshot: Snapshot, freeze: FreezeCheck | None) -> Reason | None:
    """Return why no charge may be commanded, if there is a reason."""
    if snapshot.state is InverterState.UPDATE or any(
        pack.bms_version == 0 for pack in snapshot.packs
    ):
        return Reason.FIRMWARE_UPDATE
    if snapshot.flagged_against(Stops.CHARGE):
        return Reason.FAULT
    pack = snapshot.trusted
    if pack is None or None in (snapshot.battery_w, snapshot.ac_w, snapshot.state):
        return Reason.IMPOSSIBLE_VALUES
    if freeze and freeze.frozen:
        return Reason.FROZEN_VALUES
    if reason := _temperature_doubt(pack):
        return reason
    return Reason.BACKUP_IN_USE if snapshot.state is InverterState.BACKUP else None


def _temperature_doubt(pack: Pack) -> Reason | None:
    if not pack.temperatures:
        return Reason.IMPOSSIBLE_VALUES
    if min(pack.temperatures) < MIN_CHARGE_C:
        return Reason.TOO_COLD
    return Reason.TOO_HOT if max(pack.temperatures) > MAX_CHARGE_C else None
