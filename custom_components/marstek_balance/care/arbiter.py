"""Picking the one command from what the state machines and the outside want."""

from dataclasses import dataclass

from ..venus.snapshot import FULL_SOC
from .derating import Way
from .limits import KNEE_W, Limit, Limiter, candidates, chosen, smallest
from .moment import Moment
from .reasons import Reason
from .state import State
from .taper import Wish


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


def limit(state: State, moment: Moment, way: Way) -> Limit:
    """Return the limit that binds an outside request."""
    return smallest(candidates(state, moment, way))


def arbitrate(state: State, moment: Moment) -> Command:
    """Return the command. Safety has the last word, whatever the machines want."""
    caps = _caps(state, moment)
    lift_target = state.lifts_target and not state.seen.doubt
    own_w = None if state.seen.doubt else own_power_w(state, moment)
    if (power_w := _outside_w(state, moment) if own_w is None else own_w) is None:
        return Command(None, lift_target, caps)
    found = candidates(state, moment, Way.CHARGE if power_w > 0 else Way.DISCHARGE)
    if own_w is not None and found.get(Limiter.BMS) == 0:
        # That the BMS refuses our power is how we know its cut-off from a pause.
        del found[Limiter.BMS]
    elif power_w > 0 and found.get(Limiter.BMS) == 0 and _next_pack_has_room(moment):
        # The battery changes packs only while a charge is asked of it.
        found[Limiter.BMS] = KNEE_W
    most_w = smallest(found).watts
    return Command(max(-most_w, min(power_w, most_w)), lift_target, caps)


def own_power_w(state: State, moment: Moment) -> int | None:
    """Return what the first of our machines wants that comes before a request."""
    if state.work and state.balancing:
        return state.work.stage.power_w
    charge, request = state.full_charge, moment.request
    insists = charge is not None and charge.wish is Wish.FULL_FROM_GRID
    if taper := state.taper:
        if taper.resting or insists or request is None:
            return taper.power_w
        # The taper is then a limit on the request, and on nothing else.
        return taper.power_w if request.power_w >= taper.power_w else None
    return charge.power_w(moment) if charge and moment.snapshot.close else None


def _outside_w(state: State, moment: Moment) -> int | None:
    snapshot, request = moment.snapshot, moment.request
    if request is None or moment.obstacle or snapshot.trusted is None:
        return None
    if state.seen.doubt is Reason.FIRMWARE_UPDATE:
        return None
    if state.seen.resting or (request.power_w > 0 and not snapshot.close):
        return 0
    return request.power_w


def _next_pack_has_room(moment: Moment) -> bool:
    snapshot = moment.snapshot
    return any(
        pack is not snapshot.active and pack.soc != FULL_SOC for pack in snapshot.packs
    )


def _caps(state: State, moment: Moment) -> Caps | None:
    settings, snapshot = moment.settings, moment.snapshot
    if not settings.enforce_limits or moment.obstacle is Reason.OTHER_CONTROLLER:
        return None
    charge = chosen(state, moment, Way.CHARGE, linear=False)
    discharge = chosen(state, moment, Way.DISCHARGE, linear=False)
    target = None
    if snapshot.model.takes_target(settings.max_soc):
        charge.pop(Limiter.MAX_SOC, None)
        target = None if state.lifts_target else settings.max_soc
    return Caps(smallest(charge).watts, smallest(discharge).watts, target)
