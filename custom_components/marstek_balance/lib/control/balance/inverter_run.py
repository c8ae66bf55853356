"""A run of a watched battery, which its inverter carries out by following our limit."""

from dataclasses import replace

from ...health.bleeding import in_bleed_window
from ...reasons import Reason
from ...timing import counted_s
from ..charger.stages import Charger, ChargeStage, StageEnd
from ..events import Event, RunStarted
from ..inputs import Inputs
from .policy import Allowance, hours_used, is_won
from .progress import note_imbalances, note_packs
from .record import Tally
from .work import Work


def advance_inverter_run(
    work: Work, inputs: Inputs, charger: Charger | None, allowance: Allowance
) -> tuple[Work, Reason | None, list[Event]]:
    """Return the work one poll on, why it has ended if it has, and the news."""
    snapshot, now = inputs.snapshot, inputs.now
    if charger is None:
        # The owner has taken the limits away.
        return work, Reason.SWITCHED_OFF, []
    seconds = counted_s(now - (now if work.polled_at is None else work.polled_at))
    work = note_packs(replace(work, polled_at=now), snapshot.installed)
    work = note_imbalances(work, inputs)
    events: list[Event] = [] if work.run.announced else [RunStarted(work.run, None)]
    work = work.with_run(announced=True)
    if _is_done(work, inputs, charger):
        return work, Reason.BALANCED, events
    packs = snapshot.plausible_packs
    at_top = any(pack.in_knee and not pack.discharging for pack in packs)
    if not (at_top and charger.stage is ChargeStage.BALANCING):
        used = hours_used(allowance, inputs)
        reason = Reason.DAILY_HOURS_USED if used else Reason.NOT_FULL
        return replace(work, waiting_for=reason), None, events
    bleeding = any(in_bleed_window(pack, snapshot.model) for pack in packs)
    before = work.run.tally
    tally = Tally(before.worked_s + seconds, before.bleeding_s + seconds * bleeding)
    return replace(work, waiting_for=None).with_run(tally=tally), None, events


def _is_done(work: Work, inputs: Inputs, charger: Charger) -> bool:
    """Return whether the cells are level at the top, or have been measured level."""
    ended = (charger.previous, charger.ended_by)
    if ended == (ChargeStage.BALANCING, StageEnd.LEVEL):
        return charger.began == inputs.time
    return is_won(work.run, inputs)
