"""Whether the battery's data can be trusted with a charge."""

from dataclasses import dataclass, replace
import math

from ..battery.snapshot import InverterState, Pack, Snapshot, Stops
from ..reasons import Reason
from ..recipe import APPROACH_MV, PLATEAU_MV, TAPER_MV
from ..timing import counted_s, lasted, since

MIN_CHARGE_C = 0
MAX_CHARGE_C = 55

# Each of these moves a live cell by several mV.
_KNEE_CHARGE_PERCENT = 0.1
_PLATEAU_CHARGE_PERCENT = 5
_POWER_STEP_W = 400
_POWER_STEP_SHOWS_S = 30

# Up to this rate, cells are believed for longer if the rest of the pack bears them out.
_LOW_C_RATE = 0.25
_BORNE_OUT_PERCENT = 10
# A current can lift the plateau to the knee's voltages, but the pack's own voltage can
# freeze too. From 3.48 V to the cut-off is 0.4 %.
_LIFTED_PERCENT = 0.25
# The plateau's end is lifted by the root of the C-rate, and by more in the cold.
_PLATEAU_ENDS_MV, _LIFT_MV_AT_1_C = 3365, 150
_WARM_C, _MORE_LIFT_PER_C = 25, 0.055
# Rounding and the cells between the extremes explain two steps of 0.01 V.
_PACK_RISE_V = 0.025
# A live SOC has moved after this much. It waits at 99 % for the end of the charge.
_SOC_MOVES_PERCENT, _LAST_SOC = 1.5, 99


@dataclass(frozen=True, slots=True)
class FreezeCheck:
    """What has happened since the cell voltages last moved."""

    cells: tuple[int, int, int]
    at: float
    power_w: int
    charged_percent: float = 0
    stepped_at: float | None = None
    frozen: bool = False
    # The pack when they last moved, and the charge since that it has not borne out.
    voltage: float = 0
    soc: float | None = None
    doubted_percent: float = 0


def check_freeze(
    before: FreezeCheck | None, snapshot: Snapshot, *, trickling: bool
) -> FreezeCheck | None:
    """Notice cell voltages that stand still although they must have moved."""
    pack, power_w, now = snapshot.active, snapshot.battery_w, snapshot.at
    if pack is None or power_w is None or not pack.plausible:
        return before
    cells = (pack.number, pack.max_mv, pack.min_mv)
    if before is None or before.cells != cells:
        return FreezeCheck(cells, now, power_w, voltage=pack.voltage, soc=pack.soc)
    current = power_w / pack.voltage
    added = snapshot.model.percent(current, counted_s(now - before.at))
    percent = before.charged_percent + added
    c_rate, lifted = current / snapshot.model.pack_ah, pack.max_mv >= APPROACH_MV
    gentle = c_rate <= _LOW_C_RATE
    borne_out = (lifted or gentle) and _shows_plateau(before, pack, c_rate)
    doubted = 0 if borne_out else max(before.doubted_percent + added, 0)
    stepped_at = since(
        before.stepped_at, abs(power_w - before.power_w) >= _POWER_STEP_W, now
    )
    # The knee begins lower when no large current lifts the cells.
    knee_mv = PLATEAU_MV if trickling else APPROACH_MV
    limit = _KNEE_CHARGE_PERCENT if pack.max_mv >= knee_mv else _PLATEAU_CHARGE_PERCENT
    frozen = (
        (percent >= limit and doubted >= _KNEE_CHARGE_PERCENT)
        or percent >= (_LIFTED_PERCENT if lifted else _BORNE_OUT_PERCENT)
        or lasted(stepped_at, _POWER_STEP_SHOWS_S, now)
    )
    return replace(
        before,
        at=now,
        charged_percent=max(percent, 0),
        stepped_at=stepped_at,
        frozen=before.frozen or frozen,
        doubted_percent=doubted,
    )


def _shows_plateau(check: FreezeCheck, pack: Pack, c_rate: float) -> bool:
    """Return whether all else shows a live pack on the plateau, where cells stand.

    A cell that climbs behind frozen extremes lifts the pack's own voltage.
    """
    if c_rate <= 0 or pack.soc is None or pack.soc >= _LAST_SOC:
        return False
    colder_c = max(_WARM_C - min(pack.temperatures, default=_WARM_C), 0)
    lift_mv = _LIFT_MV_AT_1_C * math.sqrt(c_rate) * (1 + _MORE_LIFT_PER_C * colder_c)
    return (
        pack.max_mv < min(_PLATEAU_ENDS_MV + lift_mv, TAPER_MV)
        and pack.voltage - check.voltage < _PACK_RISE_V
        and (pack.soc != check.soc or check.charged_percent < _SOC_MOVES_PERCENT)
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
