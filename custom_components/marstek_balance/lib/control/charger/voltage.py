"""The voltage limit: the ramp down to a stage's voltage, and a cap on that.

An inverter may ignore its current limit, or give a little at 0 A. The cap then holds
the highest cell, brakes the current, or bars the charge. All voltages are for one cell.
"""

from dataclasses import dataclass, replace
from enum import Enum, auto
from math import inf

from ...timing import lasted, since
from .cells import Cells
from .current import RAISE_AFTER_S
from .room import plateau_mv, runs_ahead
from .stages import AT_TOP_WITHIN_MV, TAIL_C_RATE

LOWEST_MV = 2600
# The highest cell is held this far over the target, and never higher than the second.
AHEAD_BY_MV, HIGHEST_HELD_MV = 70, 3560
_OVER_BY_MV, _HELD_WITHIN_MV, _CLEAR_LEAD_MV = 20, 20, 40
# How far a cell may relax without its current, and where that ends near the top.
_RELAXES_MV_PER_C, _RELAXED_MV = 350, 3335
_RELAXES_UP_TO_C = 0.2
# Over this, cells rise in proportion to each other.
_KNEE_MV = 3375
# What stops a current at once without reversing it.
_OHMIC_MV_PER_C = 60
# The brake acts over this share of the allowed current, and is eased by this much.
_BRAKED_SHARE, _RISE_C_RATE, _BRAKE_SHARE = 1.3, 0.15, 0.7
# An inverter that keeps to its limit stays within this share of it, and this rate.
_EXCESS_SHARE, _EXCESS_C_RATE = 1.15, 0.012
# A barred pack is kept over the limit by the first, and at least by the second.
_BARRED_BY_MV, _BARRED_AT_LEAST_MV = 30, 10
_ERROR_MV = 3

# For each cell. It forces out about 0.1 C.
_RAMP_STEP_MV = 7
# The next step waits until a forced discharge has fallen to this.
_SETTLED_C_RATE = -0.03


class Bar(Enum):
    """Why no charge may flow."""

    # Even a trickle does harm, so the limit stays under the pack as that is used.
    FROST = auto()
    OTHER = auto()


@dataclass(frozen=True, slots=True)
class Cap:
    """The cap, and what has been seen of the inverter."""

    mv: float = inf
    # When it last fell, and the highest cell at that time.
    lowered_at: float = -inf
    lowered_for_mv: float = -inf
    clear_since: float | None = None
    excess_since: float | None = None
    # Whether the inverter has been seen to pass its current limit.
    unheeded: bool = False


@dataclass(frozen=True, slots=True, kw_only=True)
class Demand:
    """What the cap has to ensure."""

    target_mv: float
    allowed_c: float
    # Whether the highest cell has left the top, and whether it is known to be far off.
    free: bool
    far: bool

    @property
    def ceiling_mv(self) -> float:
        """Where the highest cell is held."""
        return min(self.target_mv + AHEAD_BY_MV, HIGHEST_HELD_MV)


def resting_mv(cells: Cells) -> float:
    """Return a limit that ends the charge, and lets no cell reach its knee."""
    rest_mv = min(_relaxed_mv(cells.others_mv, cells), _RELAXED_MV)
    return max(rest_mv - cells.step_mv, LOWEST_MV)


def barred_mv(before_mv: float, bar: Bar | None, cells: Cells) -> float:
    """Return the limit that keeps a barred charge from flowing."""
    if bar is None:
        return inf
    if bar is Bar.OTHER and before_mv == inf:
        return resting_mv(cells)
    level_mv = cells.mean_mv - cells.step_mv
    level_mv -= _RELAXES_MV_PER_C * min(max(cells.c_rate, 0), _RELAXES_UP_TO_C)
    if bar is Bar.OTHER:
        flows = cells.c_rate > 0 and not cells.overdue_s
        if not flows or level_mv - _ERROR_MV > before_mv:
            return before_mv
        return max(level_mv - _BARRED_AT_LEAST_MV, LOWEST_MV)
    if level_mv - _BARRED_AT_LEAST_MV > before_mv:
        return before_mv
    return max(level_mv - _BARRED_BY_MV, LOWEST_MV)


def follow_cap(cap: Cap, demand: Demand, cells: Cells, now: float) -> Cap:
    """Take in a poll."""
    excess = cells.c_rate > _EXCESS_SHARE * demand.allowed_c + _EXCESS_C_RATE
    excess_since = since(cap.excess_since, excess, now)
    unheeded = cap.unheeded or lasted(excess_since, cells.reaction_s, now)
    cap = replace(cap, excess_since=excess_since, unheeded=unheeded)
    needed_mv = _needed_mv(cap, demand, cells, excess=excess)
    if needed_mv is not None:
        # The cells must first show what the last step has done, unless one runs away.
        settled = now - cap.lowered_at >= cells.reaction_s
        much = needed_mv < cap.mv - 2 * cells.step_mv - _ERROR_MV
        if needed_mv < min(cap.mv, demand.target_mv) and (settled or much):
            cap = replace(
                cap,
                mv=max(needed_mv, LOWEST_MV),
                lowered_at=now,
                lowered_for_mv=cells.highest_mv,
            )
        return replace(cap, clear_since=None)
    possible_mv = _possible_mv(cap, demand, cells)
    clear_since = since(cap.clear_since, possible_mv > cap.mv, now)
    if lasted(clear_since, max(RAISE_AFTER_S, cells.reaction_s), now):
        return replace(cap, mv=possible_mv, clear_since=None)
    return replace(cap, clear_since=clear_since)


def _needed_mv(cap: Cap, demand: Demand, cells: Cells, *, excess: bool) -> float | None:
    """Return what the cap has to be, if the charge is not safe as it goes."""
    holding_mv = _holding_mv(demand, cells)
    if cells.highest_mv > demand.ceiling_mv + _OVER_BY_MV:
        # Many BMSs show a small current as 0 A, so the cell has the last word.
        rising = cells.highest_mv > cap.lowered_for_mv + _ERROR_MV
        if cells.c_rate <= 0 and cap.mv < inf and not rising:
            return cap.mv
        return holding_mv - cells.step_mv - _ERROR_MV
    if runs_ahead(cells):
        arrives = cells.highest_mv >= demand.ceiling_mv - _HELD_WITHIN_MV
        # With little current, as after a start, the sun may return at any moment.
        arrives |= cells.lifting_c <= TAIL_C_RATE and cells.lead_mv >= _CLEAR_LEAD_MV
        if not (excess or (arrives and cap.mv == inf)):
            return None
        # An inverter that may yet follow its current limit is not made to discharge.
        stopping_mv = cells.mean_mv - _OHMIC_MV_PER_C * cells.c_rate
        return holding_mv if cap.unheeded else max(holding_mv, stopping_mv)
    # At a fixed voltage, a current that has just risen soon falls again.
    c_rate = cells.c_rate if cap.mv == inf else min(cells.c_rate, cells.lasting_c)
    if excess and cap.unheeded and c_rate > _BRAKED_SHARE * demand.allowed_c:
        return max(cells.mean_mv + _braking_mv(demand.allowed_c, c_rate), holding_mv)
    return None


def _possible_mv(cap: Cap, demand: Demand, cells: Cells) -> float:
    """Return how far the cap could rise. A small gain is not worth a write."""
    if cap.mv == inf:
        return inf
    holding_mv, ahead = _holding_mv(demand, cells), runs_ahead(cells)
    if holding_mv >= demand.target_mv:
        return inf
    if not ahead and (demand.far if cap.unheeded else demand.free):
        return inf
    # Until the inverter has taken the last rise, the battery stays under it.
    binds = cells.most_mean_mv >= cap.mv - cells.step_mv - _ERROR_MV
    if cells.c_rate < 0 or cells.lifting_c > demand.allowed_c / 2 or not binds:
        return cap.mv
    if ahead:
        short = cells.highest_mv < demand.target_mv - AT_TOP_WITHIN_MV
        gains = holding_mv >= cap.mv + cells.step_mv
        return holding_mv if short and gains else cap.mv
    aim_c = min(demand.allowed_c, cells.lifting_c + _RISE_C_RATE)
    return max(cap.mv + _braking_mv(aim_c, cells.lifting_c), holding_mv)


def _braking_mv(to_c: float, from_c: float) -> float:
    """Return the change of voltage that changes a lasting current, erring small."""
    return _BRAKE_SHARE * (plateau_mv(to_c) - plateau_mv(from_c))


def _holding_mv(demand: Demand, cells: Cells) -> float:
    """Return the mean cell at which the highest rests at its ceiling.

    As the current dies away the others relax, and that cell takes up all they lose.
    """
    others_mv, ceiling_mv = _relaxed_mv(cells.others_mv, cells), demand.ceiling_mv
    if others_mv > _KNEE_MV:
        highest_mv = _relaxed_mv(cells.highest_mv, cells)
        gain = (ceiling_mv - _KNEE_MV) / (highest_mv - _KNEE_MV)
        others_mv = _KNEE_MV + (others_mv - _KNEE_MV) * gain
    return others_mv + (ceiling_mv - others_mv) / cells.count


def _relaxed_mv(mv: float, cells: Cells) -> float:
    relaxes_mv = _RELAXES_MV_PER_C * max(cells.c_rate, 0)
    return max(mv - relaxes_mv, min(mv, _RELAXED_MV))


@dataclass(frozen=True, slots=True)
class Ramp:
    """The way down to a lower stage's voltage: how far it has come, and its last step.

    Some inverters discharge a battery that is over their limit, the harder the further
    it is over. So the limit comes down in steps, unless the battery shows it is let be.
    """

    mv: float
    stepped_at: float | None = None


def needs_fine_steps(cells: Cells) -> bool:
    """Return whether a tenth of a volt is too large a step for so few cells."""
    return cells.step_mv > _RAMP_STEP_MV


def follow_ramp(ramp: Ramp | None, target_mv: float, cells: Cells, now: float) -> Ramp:
    """Take in a poll."""
    if ramp is None or ramp.mv <= target_mv or cells.most_mean_mv <= target_mv:
        return Ramp(target_mv)
    if ramp.stepped_at is not None:
        if now - ramp.stepped_at < cells.reaction_s:
            return ramp
        over_mv = cells.mean_mv - ramp.mv
        # An inverter's own measurement may be a tenth of a volt off.
        if over_mv > cells.step_mv + _ERROR_MV and cells.c_rate >= 0:
            return Ramp(target_mv)
        if cells.c_rate < _SETTLED_C_RATE and cells.most_mean_mv > ramp.mv - _ERROR_MV:
            return ramp
    step_mv = _RAMP_STEP_MV // cells.step_mv * cells.step_mv or _RAMP_STEP_MV
    return Ramp(max(min(ramp.mv, cells.most_mean_mv) - step_mv, target_mv), now)
