"""Puts the stage, the two currents and the voltage together into the limits."""

from dataclasses import dataclass, field, replace
from math import floor, inf
from typing import NamedTuple

from ...battery.snapshot import Stops
from ...gate.sharing import PACK_CUT_OFF
from ...timing import counted_s
from ..derating import Derating, Direction
from ..inputs import Inputs
from . import room
from .cells import Cells, cells_of, is_lost, unseen_percent
from .current import Ratchet, allowed_a
from .stages import (
    Charger,
    ChargeStage,
    Lowered,
    Moment,
    Restraint,
    StageEnd,
    absorption_mv,
    advance,
)
from .voltage import (
    Bar,
    Cap,
    Demand,
    Ramp,
    barred_mv,
    follow_cap,
    follow_ramp,
    needs_fine_steps,
    resting_mv,
)

# A limit rises only if it would also hold for a cell that is this much further out.
_MARGIN_MV = 10
# The reaction time has this much to spare, so a rating just over a rung is let be.
_NEARLY = 0.85
# Once the values are gone, it takes this long until a safe value is in force.
_BLIND_S = 75
_FROST_UNDER_C = 5
_NEAR_EMPTY_MV = 3150
_POLL_S, _SLOW_POLL_S, _QUICK_C_RATE = 8, 30, 0.3
_SPARE = 1.5


class InverterLimits(NamedTuple):
    """In amperes and volts, for the whole battery."""

    charge_a: float
    discharge_a: float
    # None while the number of cells is only a guess.
    charge_v: float | None
    stage: ChargeStage
    previous_stage: ChargeStage | None
    ended_by: StageEnd | None


@dataclass(frozen=True, slots=True, kw_only=True)
class Regulator:
    """The limits, and what they remember. Only the restraint outlasts a start."""

    # None while the battery cannot be seen.
    limits: InverterLimits | None = None
    cells: Cells | None = None
    # Whether live values would have changed by now.
    frozen: bool = False
    at: float = inf
    # The room above that is known without the BMS's SOC, in percent.
    known_room: float = 0
    # Whether the highest cell has ended the charge.
    stopped: bool = False
    charge: Ratchet = field(default_factory=Ratchet)
    discharge: Ratchet = field(default_factory=Ratchet)
    ramp: Ramp | None = None
    cap: Cap = field(default_factory=Cap)
    barred_mv: float = inf
    last_v: float | None = None

    @property
    def near_full(self) -> bool:
        """Whether any rise of the highest cell calls for a poll."""
        cells = self.cells
        return cells is not None and room.to_full(cells, self.known_room) < room.FAR

    @property
    def poll_within_s(self) -> float | None:
        """How soon the next poll must come, if a slow one could be too late."""
        if (cells := self.cells) is None or self.limits is None:
            return None
        percent_per_c = (cells.reaction_s + _SLOW_POLL_S) / 36
        if _SPARE * cells.c_rate * percent_per_c > room.to_full(cells, self.known_room):
            return 0 if cells.c_rate > _QUICK_C_RATE else _POLL_S
        # A load can come at any moment, and only the highest cell is peeked at.
        most_c = self.limits.discharge_a / cells.capacity_ah
        low = cells.lowest_mv <= _NEAR_EMPTY_MV
        return (
            _POLL_S if low and most_c * percent_per_c > room.to_empty(cells) else None
        )


def regulate(
    before: Regulator,
    charger: Charger | None,
    derating: Derating,
    inputs: Inputs,
    *,
    read: bool,
    no_balancing: StageEnd | None = StageEnd.SWITCHED_OFF,
) -> tuple[Regulator, Charger | None]:
    """Take in a poll. `Moment` explains the last two arguments."""
    snapshot, settings, now = inputs.snapshot, inputs.settings, inputs.now
    if not settings.max_charge_current:
        return Regulator(), None
    charger = charger or Charger(reset_at=inputs.time)
    if not snapshot.plausible_packs:
        stops = Stops.BOTH if snapshot.packs else Stops.NOTHING
        return lose_sight(before, charger, stops, for_good=True), charger
    if before.cells is None:
        before = _restrained(charger.restraint)
    seconds = counted_s(max(now - before.at, 0))
    cells = cells_of(inputs, before.cells, seconds)
    percent = cells.c_rate * seconds / 36
    found = replace(
        before,
        cells=cells,
        at=now,
        known_room=room.count_room(before.known_room, cells, percent, now),
        charge=before.charge.moved(percent),
        discharge=before.discharge.moved(-percent),
    )
    found = _with_currents(found, cells, derating, inputs)
    found = replace(found, frozen=is_lost(cells, now, coarse=snapshot.model.coarse))
    if not found.frozen:
        moment = Moment(
            cells=cells,
            settings=settings,
            time=inputs.time,
            seconds=seconds,
            stopped=found.stopped,
            read=read,
            no_balancing=no_balancing,
        )
        charger = advance(charger, moment)
    found = _with_limits(found, cells, charger, derating, inputs)
    unknown_heat = snapshot.model.reports_temperature and not all(
        pack.temperatures for pack in snapshot.packs
    )
    # A flag is a reason to show 0 A, which a limit that is gone would not.
    flagged = snapshot.flagged_against(Stops.CHARGE)
    if (found.frozen and not snapshot.flagged_against(Stops.DISCHARGE)) or (
        unknown_heat and not flagged
    ):
        found = replace(found, limits=None)
    if (restraint := _restraint_of(found)) != charger.restraint:
        charger = replace(charger, restraint=restraint)
    return found, charger


def _restraint_of(found: Regulator) -> Restraint:
    # A stop for late cells says nothing of the room.
    charge, discharge = (
        None if each.blind or each.amperes == inf else Lowered(each.amperes, each.soc)
        for each in (found.charge, found.discharge)
    )
    capped = found.cap.mv < inf
    return Restraint(
        charge=charge,
        discharge=discharge,
        cap_mv=found.cap.mv if capped else None,
        brakes=capped and found.cap.unheeded,
    )


def _restrained(restraint: Restraint) -> Regulator:
    charge, discharge = (
        Ratchet(each.amperes, soc=each.soc) if each else Ratchet()
        for each in (restraint.charge, restraint.discharge)
    )
    cap = Cap(restraint.cap_mv or inf, unheeded=restraint.brakes)
    return Regulator(
        charge=charge, discharge=discharge, cap=cap, stopped=not charge.amperes
    )


def lose_sight(
    before: Regulator, charger: Charger | None, stops: Stops, *, for_good: bool
) -> Regulator:
    """Go on without a snapshot, at first in the hope that the next poll has one.

    An inverter keeps the last limit for a while. So a current that could use up the
    room in that time is stopped first, and wrong values stop both.
    """
    cells = before.cells
    charge_stops = discharge_stops = bool(stops)
    if cells:
        blind = cells.c_rate * (_BLIND_S + cells.period_s) / 36
        charge_stops |= blind > room.to_full(cells, before.known_room)
        discharge_stops |= -blind > room.to_empty(cells)
    limits = before.limits
    if stops:
        stage = _stage_of(charger) if charger else (ChargeStage.BULK, None, None)
        limits = InverterLimits(0, 0, before.last_v, *stage)
    elif for_good:
        limits = None
    if limits and charge_stops:
        limits = limits._replace(charge_a=0)
        if cells and limits.charge_v:
            under_v = _floored_v(resting_mv(cells), cells)
            limits = limits._replace(charge_v=min(limits.charge_v, under_v))
    if limits and discharge_stops:
        limits = limits._replace(discharge_a=0)
    return replace(
        before,
        limits=limits,
        charge=replace(before.charge, clear_since=None),
        discharge=replace(before.discharge, clear_since=None),
        cap=replace(before.cap, clear_since=None, excess_since=None),
    )


def _with_currents(
    found: Regulator, cells: Cells, derating: Derating, inputs: Inputs
) -> Regulator:
    """Follow the two limits that go by the cells' voltages."""

    def followed(ratchet: Ratchet, direction: Direction) -> Ratchet:
        rating_a, now = _rating_a(inputs, direction), inputs.now
        shares = derating.shares(direction, linear=inputs.settings.linear_curves)
        curve_a = rating_a * share if (share := shares.get("voltage", 1)) < 1 else inf
        left, needed_a = _by_room(found, cells, direction, 0)
        ratchet = ratchet.lowered(min(needed_a, curve_a), cells.soc)
        limit_a = min(ratchet.amperes, rating_a)
        if unseen_percent(cells, now, limit_a, direction.pick(1, -1)) > left / 2:
            return ratchet.blinded()
        _, possible_a = _by_room(found, cells, direction, _MARGIN_MV)
        free = _is_free(ratchet, cells, direction) and not cells.overdue_s
        return ratchet.raised(min(possible_a, curve_a), now, free=free)

    charge = followed(found.charge, Direction.CHARGE)
    stopped = cells.highest_mv >= room.STOP_CHARGE_MV or found.stopped
    return replace(
        found,
        charge=charge,
        discharge=followed(found.discharge, Direction.DISCHARGE),
        stopped=stopped and not charge.amperes,
    )


def _by_room(
    found: Regulator, cells: Cells, direction: Direction, margin_mv: float
) -> tuple[float, float]:
    """Return the room that is left, and the current that it allows."""
    if direction is Direction.CHARGE:
        at_end = cells.highest_mv >= room.STOP_CHARGE_MV
        left = room.to_full(cells, found.known_room, margin_mv)
        on_plateau = room.ON_UPPER_PLATEAU
    else:
        at_end = cells.lowest_mv <= room.STOP_DISCHARGE_MV
        left, on_plateau = room.to_empty(cells, margin_mv), room.ON_LOWER_PLATEAU
    return max(left, 0), 0 if at_end else allowed_a(left, on_plateau, cells)


def _is_free(ratchet: Ratchet, cells: Cells, direction: Direction) -> bool:
    has_left = direction.pick(room.has_left_the_top, room.has_left_the_bottom)
    return ratchet.is_freed(cells.soc, direction.pick(1, -1)) or has_left(cells)


def _with_limits(
    found: Regulator, cells: Cells, charger: Charger, derating: Derating, inputs: Inputs
) -> Regulator:
    settings, now = inputs.settings, inputs.now
    rating_a = _rating_a(inputs, Direction.CHARGE)
    charge_a = _limit_a(found.charge, derating, inputs, Direction.CHARGE)
    discharge_a = _limit_a(found.discharge, derating, inputs, Direction.DISCHARGE)
    target_mv = charger.target_mv(settings, cells.count)
    ramp = follow_ramp(found.ramp, target_mv, cells, now)
    demand = Demand(
        target_mv=max(ramp.mv, absorption_mv(settings, cells.count)),
        allowed_c=(charge_a if charge_a < rating_a else found.charge.amperes)
        / cells.capacity_ah,
        free=_is_free(found.charge, cells, Direction.CHARGE),
        far=room.to_full(cells, found.known_room, _MARGIN_MV) >= room.FAR,
    )
    cap = follow_cap(found.cap, demand, cells, now)
    barred = barred_mv(found.barred_mv, _bar(found, derating, inputs), cells)
    volts = None
    if inputs.snapshot.model.knows_cells:
        fine = ramp.mv > target_mv and needs_fine_steps(cells)
        volts = round(ramp.mv * cells.count / 1000, 2 if fine else 1)
        if (capped_mv := min(cap.mv, barred)) < inf:
            volts = min(volts, _floored_v(capped_mv, cells))
    limits = InverterLimits(
        0 if charger.resting else round(charge_a, 1),
        round(discharge_a, 1),
        volts,
        *_stage_of(charger),
    )
    return replace(
        found, limits=limits, ramp=ramp, cap=cap, barred_mv=barred, last_v=volts
    )


def _limit_a(
    ratchet: Ratchet, derating: Derating, inputs: Inputs, direction: Direction
) -> float:
    rating_a = _rating_a(inputs, direction)
    by_cells_a = inf if ratchet.amperes > _NEARLY * rating_a else ratchet.amperes
    return min(rating_a * _share(derating, inputs, direction), by_cells_a)


def _bar(found: Regulator, derating: Derating, inputs: Inputs) -> Bar | None:
    if _share(derating, inputs, Direction.CHARGE):
        return Bar.OTHER if found.charge.blind else None
    probes = [each for pack in inputs.snapshot.packs for each in pack.temperatures]
    unknown = not probes and inputs.snapshot.model.reports_temperature
    frost = unknown or min(probes, default=inf) < _FROST_UNDER_C
    return Bar.FROST if frost else Bar.OTHER


def _share(derating: Derating, inputs: Inputs, direction: Direction) -> float:
    """Return the share of the rating that flags, temperature and SOC leave."""
    if inputs.snapshot.flagged_against(Stops[direction.name]):
        return 0
    shares = derating.shares(direction, linear=inputs.settings.linear_curves)
    return min(shares.get("temperature", 1), shares.get("soc", 1))


def _rating_a(inputs: Inputs, direction: Direction) -> float:
    """Return the rating, less the share of the packs that are cut off."""
    settings, snapshot = inputs.settings, inputs.snapshot
    amps = direction.pick(settings.max_charge_current, settings.max_discharge_current)
    cut_off = sum(alarm.name == PACK_CUT_OFF.name for alarm in snapshot.alarms)
    return (amps or 0) * (1 - cut_off / len(snapshot.packs)) if cut_off else amps or 0


def _floored_v(cell_mv: float, cells: Cells) -> float:
    return floor(cell_mv * cells.count / 100 + 1e-6) / 10


def _stage_of(
    charger: Charger,
) -> tuple[ChargeStage, ChargeStage | None, StageEnd | None]:
    return charger.stage, charger.previous, charger.ended_by
