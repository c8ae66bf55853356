"""Picking the one command from what the state machines want."""

from dataclasses import dataclass

from .moment import Moment
from .recipe import CEILING_MV, GENTLE_W, TOP_MV
from .state import State


@dataclass(frozen=True, slots=True)
class Command:
    """What the battery is to do."""

    # Signed AC power. None leaves the battery to its own mode.
    power_w: int | None = None
    # Whether its charge target must stand at 100 %.
    lift_target: bool = False


def arbitrate(state: State, moment: Moment) -> Command:
    """Return the command. Safety has the last word, whatever the machines want."""
    pack, settings = moment.snapshot.trusted, moment.settings
    if state.seen.doubt or pack is None:
        return Command()
    filling = state.full_charge is not None and not state.full_charge.waiting_for
    lift_target = state.balancing or filling
    if (power_w := _wanted_w(state, moment)) is None:
        return Command(None, lift_target)
    highest_w = settings.max_charge_power
    if pack.max_mv >= TOP_MV:
        highest_w = 0 if pack.max_mv >= CEILING_MV else min(highest_w, GENTLE_W)
    power_w = max(-settings.max_discharge_power, min(power_w, highest_w))
    return Command(power_w, lift_target)


def _wanted_w(state: State, moment: Moment) -> int | None:
    if state.work and state.balancing:
        return state.work.stage.power_w
    if state.taper:
        return state.taper.power_w
    if state.full_charge and moment.snapshot.close:
        return state.full_charge.power_w(moment)
    return None
