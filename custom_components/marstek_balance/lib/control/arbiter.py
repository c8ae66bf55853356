"""Picking the one command from what the state machines and the outside want.

The order is safety, a run, the taper with its rest, a full charge, and a request.
"""

from dataclasses import dataclass

from ..reasons import Reason
from ..recipe import GENTLE_W, NO_POWER_W, TOP_MV
from .derating import Direction
from .inputs import Inputs
from .limits import KNEE_W, Limit, Limiter, candidates, chosen, smallest
from .state import State
from .taper import Goal

# How old a poll may be for a request to be followed without a new one.
STEER_CHARGE_WITHIN_S = 3
STEER_WITHIN_S = 35
# A charge begins only below the voltage at which the BMS is meant to cut off.
BEGIN_BELOW_MV = 3600
# Cell registers may be 5 s old, in which a firm charge can add 100 mV.
STOP_FIRST_MV = 3520


@dataclass(frozen=True, slots=True)
class Caps:
    """The limits to store in a battery, for its own mode to obey."""

    charge_w: int
    discharge_w: int
    # In percent, for a battery that has a charge target of its own.
    target: int | None = None


@dataclass(frozen=True, slots=True)
class Command:
    """What the battery is to do."""

    # Signed AC power. None leaves the battery to its own mode.
    power_w: int | None = None
    # Whether its charge target must stand at 100 %.
    lift_target: bool = False
    caps: Caps | None = None


def limit(state: State, inputs: Inputs, direction: Direction) -> Limit:
    """Return the limit that binds an outside request."""
    found, snapshot = candidates(state, inputs, direction), inputs.snapshot
    # The battery keeps to this one by itself, so our commands leave it out.
    cap_w = direction.pick(snapshot.charge_cap_w, snapshot.discharge_cap_w)
    return smallest(found if cap_w is None else found | {Limiter.STORED: cap_w})


def arbitrate(state: State, inputs: Inputs) -> Command:
    """Return the command. Safety has the last word, whatever the machines want."""
    caps = _caps(state, inputs)
    lift_target = state.keeps_target_lifted and not state.seen.charge_inhibit
    own_w = None if state.seen.charge_inhibit else own_power_w(state, inputs)
    if (power_w := _outside_w(state, inputs) if own_w is None else own_w) is None:
        return Command(None, lift_target, caps)
    found = candidates(
        state, inputs, Direction.CHARGE if power_w > 0 else Direction.DISCHARGE
    )
    if own_w is not None and found.get(Limiter.BMS) == 0:
        # Keep commanding: only a refusal tells the BMS's cut-off from a pause.
        del found[Limiter.BMS]
    elif power_w > 0 and found.get(Limiter.BMS) == 0 and _next_pack_has_room(inputs):
        # The battery changes packs only while a charge is asked of it.
        found[Limiter.BMS] = KNEE_W
    most_w = smallest(found).watts
    if power_w > 0 and _too_high_to_begin(min(power_w, most_w), inputs):
        most_w = 0
    return Command(max(-most_w, min(power_w, most_w)), lift_target, caps)


def power_between_polls(state: State, inputs: Inputs, now: float) -> int | None:
    """Return the power for a new request, unless that has to wait for a poll."""
    power_w, pack = arbitrate(state, inputs).power_w, inputs.snapshot.trusted
    if power_w is None or inputs.request is None:
        return None
    fresh_s = STEER_CHARGE_WITHIN_S if inputs.request.power_w > 0 else STEER_WITHIN_S
    # A charge then waits for the poll, which may start the taper.
    may_taper = pack is None or pack.in_taper_zone
    too_old = now - inputs.now >= fresh_s
    return None if too_old or (power_w > 0 and may_taper) else power_w


def own_power_w(state: State, inputs: Inputs) -> int | None:
    """Return the power of our own work, unless an outside request comes first."""
    if state.work and state.balancing:
        return state.work.stage.power_w
    charge, request = state.full_charge, inputs.request
    insists = charge is not None and charge.goal is Goal.FULL_FROM_GRID
    if taper := state.taper:
        if taper.resting or insists or request is None:
            return taper.power_w
        # The taper is then a limit on the request, and on nothing else.
        return taper.power_w if request.power_w >= taper.power_w else None
    return charge.power_w(inputs) if charge and inputs.snapshot.close else None


def _outside_w(state: State, inputs: Inputs) -> int | None:
    snapshot, request = inputs.snapshot, inputs.request
    if request is None or inputs.control_inhibit or snapshot.trusted is None:
        return None
    if state.seen.charge_inhibit is Reason.FIRMWARE_UPDATE:
        return None
    if state.seen.resting or (request.power_w > 0 and not snapshot.close):
        return 0
    return request.power_w


def _too_high_to_begin(power_w: int, inputs: Inputs) -> bool:
    """Return whether a new charge could meet a cell at the ceiling."""
    control, pack = inputs.snapshot.control, inputs.snapshot.trusted
    if pack is None:
        return False
    ours = control.remote and control.setpoint_w > NO_POWER_W
    slows = control.setpoint_w > GENTLE_W >= power_w
    if pack.charging_firmly and (slows or not ours):
        return pack.max_mv >= STOP_FIRST_MV
    # A charge lifts a cell at once, and one under way has lifted it since the poll.
    return not ours and pack.max_mv >= (TOP_MV if pack.charging else BEGIN_BELOW_MV)


def _next_pack_has_room(inputs: Inputs) -> bool:
    snapshot = inputs.snapshot
    return any(
        pack is not snapshot.active and not pack.shows_full for pack in snapshot.packs
    )


def _caps(state: State, inputs: Inputs) -> Caps | None:
    settings, snapshot = inputs.settings, inputs.snapshot
    if not settings.enforce_limits or inputs.control_inhibit is Reason.OTHER_CONTROLLER:
        return None
    charge = chosen(state, inputs, Direction.CHARGE, linear=False)
    discharge = chosen(state, inputs, Direction.DISCHARGE, linear=False)
    target = None
    if snapshot.model.takes_target(settings.max_soc):
        charge.pop(Limiter.MAX_SOC, None)
        target = None if state.keeps_target_lifted else settings.max_soc
    return Caps(smallest(charge).watts, smallest(discharge).watts, target)
