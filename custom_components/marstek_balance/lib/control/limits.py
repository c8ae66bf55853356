"""The charge and discharge limits, each with the reason that binds."""

from dataclasses import dataclass
from enum import StrEnum

from ..battery.model import NOMINAL_CELL_V
from ..reasons import Reason
from ..recipe import CEILING_MV, GENTLE_W, NEAR_TOP_MV, TOP_MV
from .derating import Direction, KneePeak
from .inputs import Inputs
from .state import State
from .taper import Goal

CEILING_RAMP_MV = 100
# Interpolated limits are rounded down to this, so that not every poll means a write.
LINEAR_STEP_W = 10
# In the knee while no taper runs. Enough for a battery to change packs.
KNEE_W = 200


class Limiter(StrEnum):
    """What can bind. Of equal limits, the first here is named."""

    MAXIMUM = "maximum"
    TEMPERATURE = "temperature"
    MAX_SOC = "max_soc"
    VOLTAGE = "voltage"
    SOC = "soc"
    DOUBT = "doubt"
    TAPER = "taper"
    CEILING = "ceiling"
    BMS = "bms"
    STORED = "stored"


@dataclass(frozen=True, slots=True)
class Limit:
    """The most AC power in one direction."""

    watts: int
    reason: Limiter


type Candidates = dict[Limiter, int]


def smallest(candidates: Candidates) -> Limit:
    """Return the candidate that binds."""
    reason = min(
        (each for each in Limiter if each in candidates), key=candidates.__getitem__
    )
    return Limit(candidates[reason], reason)


def chosen(
    state: State, inputs: Inputs, direction: Direction, *, linear: bool
) -> Candidates:
    """Return the limits that the owner has chosen."""
    settings = inputs.settings
    most_w = direction.pick(settings.max_charge_power, settings.max_discharge_power)
    found = {Limiter.MAXIMUM: most_w}
    for name, share in state.derating.shares(direction, linear=linear).items():
        found[Limiter(name)] = _watts(most_w, share, linear=linear)
    if direction is Direction.CHARGE and _stops_at_max_soc(state, inputs):
        found[Limiter.MAX_SOC] = 0
    return found


def candidates(state: State, inputs: Inputs, direction: Direction) -> Candidates:
    """Return every limit."""
    snapshot, linear = inputs.snapshot, inputs.settings.linear_curves
    found = chosen(state, inputs, direction, linear=linear)
    charging = direction is Direction.CHARGE
    bms_a = direction.pick(snapshot.bms_charge_limit_a, snapshot.bms_discharge_limit_a)
    if bms_a is not None:
        # The nominal voltage keeps the limit steady from poll to poll.
        found[Limiter.BMS] = round(bms_a * snapshot.model.cells * NOMINAL_CELL_V)
    pack, charge_inhibit = snapshot.trusted, state.seen.charge_inhibit
    if pack is None or (
        charging and charge_inhibit not in (None, Reason.BACKUP_IN_USE)
    ):
        return found | {Limiter.DOUBT: 0}
    if charging and (taper_w := _taper_w(state, inputs)) is not None:
        found[Limiter.TAPER] = taper_w
    if charging:
        found[Limiter.CEILING] = _ceiling_w(pack.max_mv, state.derating.knee, inputs)
    return found


def _stops_at_max_soc(state: State, inputs: Inputs) -> bool:
    # The battery's own mode charges on regardless, so that charge is still slowed.
    unchecked = inputs.request is None and not inputs.settings.enforce_limits
    slowing = unchecked and state.taper is not None
    return state.derating.at_max_soc and not (state.lifts_target or slowing)


def _taper_w(state: State, inputs: Inputs) -> int | None:
    if state.taper:
        return state.taper.power_w
    knee, ending, charge = state.derating.knee, state.ending, state.full_charge
    if knee is None or state.balancing:
        return None
    if charge and charge.goal is Goal.FULL_FROM_GRID:
        # It hurries to its taper, but not back to a pack that has had its rest.
        rested = ending and ending.taper.pack == knee.pack and ending.taper.has_rested
        return KNEE_W if rested else None
    if not inputs.settings.taper:
        return None
    too_early = ending is not None and ending.reason is Reason.BEGAN_TOO_EARLY
    return None if too_early and knee.peak_mv < NEAR_TOP_MV else KNEE_W


def _watts(most_w: int, share: float, *, linear: bool) -> int:
    watts = round(most_w * share)
    return watts - watts % LINEAR_STEP_W if linear and share < 1 else watts


def _ceiling_w(max_mv: int, knee: KneePeak | None, inputs: Inputs) -> int:
    most_w = inputs.settings.max_charge_power
    if max_mv >= CEILING_MV:
        return 0
    if inputs.settings.linear_curves:
        share = min((CEILING_MV - max_mv) / CEILING_RAMP_MV, 1)
        most_w = _watts(most_w, share, linear=True)
    return min(most_w, GENTLE_W) if knee and knee.peak_mv >= TOP_MV else most_w
