"""A full charge: the sun first, then the grid, with the taper for each pack's end."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from ..battery.snapshot import Pack
from ..health.observation import Observation
from ..health.visit import Visit
from ..reasons import FATAL, Reason
from ..recipe import TAPER_W
from ..timing import since
from .events import Event, TaperEnded
from .inputs import Inputs
from .no_flow import NEARLY_FULL_SOC, locked_out, why_no_charge
from .pause import Pausable
from .taper import Goal

# From the grid time, so that one charge never runs into the next.
LIMIT = timedelta(hours=24)
# A pack that has given less than this since its reading is still full.
UNUSED_PERCENT = 1

_FAILED_TAPER = (Reason.NO_CUT_OFF, Reason.TIME_LIMIT, Reason.CHARGE_CAPPED)


@dataclass(frozen=True, slots=True)
class Order:
    """A full charge that was asked for. It is stored, and outlasts a restart."""

    grid_from: datetime
    power_w: int
    scheduled: bool = False
    # Whether a poll has come after `grid_from`.
    from_grid: bool = False

    @property
    def awaits_sun(self) -> bool:
        """Whether the charge is still left to the battery's own mode."""
        return self.scheduled and not self.from_grid


@dataclass(frozen=True, slots=True)
class FullCharge(Pausable):
    """An order, and how far it has come."""

    order: Order
    full: frozenset[int] = frozenset()

    @property
    def goal(self) -> Goal:
        """What the taper is asked for."""
        if self.waiting_for:
            return Goal.NONE
        return Goal.FULL_FROM_GRID if self.order.from_grid else Goal.FULL_FROM_SUN

    def power_w(self, inputs: Inputs) -> int | None:
        """Return the power to command while no taper has latched."""
        pack = inputs.snapshot.trusted
        if pack is None or self.goal is not Goal.FULL_FROM_GRID:
            return None
        starts_in_knee = pack.in_taper_zone and not pack.charging
        return TAPER_W if starts_in_knee else self.order.power_w


def prepare_full_charge(
    charge: FullCharge, inputs: Inputs, seen: Observation
) -> FullCharge | Reason:
    """Return whether and how the charge goes on at this poll, or why it ends."""
    if inputs.time >= charge.order.grid_from:
        charge = replace(charge, order=replace(charge.order, from_grid=True))
    cause = inputs.command_error or seen.charge_inhibit
    if cause and (cause in FATAL or (charge.order.from_grid and seen.ends_work(cause))):
        return cause
    cause = cause or inputs.control_inhibit
    if inputs.time - charge.order.grid_from >= LIMIT:
        # A fault that is waited out, such as the grid's, is not the battery's.
        return cause if cause and cause is not Reason.FAULT else Reason.TIME_LIMIT
    if cause:
        return _pause(charge, cause)
    charge = replace(charge, free_since=since(charge.free_since, True, inputs.now))
    if charge.may_resume(inputs.now):
        return replace(charge, waiting_for=None)
    return charge


def review_full_charge(
    charge: FullCharge,
    inputs: Inputs,
    events: Iterable[Event],
    visits: Mapping[int, Visit],
    *,
    busy: bool,
) -> FullCharge | Reason:
    """Return the charge as the taper's events leave it, or why it ends.

    `busy` is whether a taper or a rest is under way.
    """
    packs, full = inputs.snapshot.packs, set(charge.full)
    for ended in (event for event in events if isinstance(event, TaperEnded)):
        if ended.reason is Reason.FULL:
            full.add(ended.pack)
        elif ended.reason in _FAILED_TAPER:
            return ended.reason
    full |= {p.number for p in packs if p.plausible and inputs.snapshot.is_full(p)}
    if packs and not busy and all(pack.number in full for pack in packs):
        return Reason.FULL
    failed_attempts = 0 if inputs.snapshot.charging else charge.failed_attempts
    charge = replace(charge, full=frozenset(full), failed_attempts=failed_attempts)
    if inputs.charge_locked_out and not (busy or charge.waiting_for):
        return _refused(charge, inputs, visits)
    return charge


def _refused(
    charge: FullCharge, inputs: Inputs, visits: Mapping[int, Visit]
) -> FullCharge | Reason:
    """End the charge if the battery shows itself full. Otherwise try again later."""
    snapshot = inputs.snapshot
    # The battery connects any pack that takes a charge, so a lock-out holds for all.
    by_bms = snapshot.active is not None and locked_out(snapshot.active, inputs)

    def needs_no_more(pack: Pack) -> bool:
        nearly_full = pack.in_knee or (pack.soc or 0) >= NEARLY_FULL_SOC
        visit = visits.get(pack.number, Visit())
        was_full = visit.read and not visit.short_of_top
        unused = was_full and visit.used_percent < UNUSED_PERCENT
        return pack.number in charge.full or unused or (by_bms and nearly_full)

    if all(map(needs_no_more, snapshot.packs)):
        return Reason.FULL
    if not charge.may_retry(reason := why_no_charge(inputs)):
        return reason
    return replace(_pause(charge, reason), failed_attempts=charge.failed_attempts + 1)


def _pause(charge: FullCharge, reason: Reason) -> FullCharge:
    pauses = charge.pauses + (charge.free_since is not None)
    return replace(charge, waiting_for=reason, free_since=None, pauses=pauses)
