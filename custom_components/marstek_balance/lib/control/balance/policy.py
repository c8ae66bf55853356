"""Automatic balancing: when it starts, and when it may take the battery."""

from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
import math

from ...battery.model import Model
from ...health.bleed_rate import LEVEL_PERCENT
from ...health.checkup import Checkup
from ...health.observation import Observation
from ...health.reading import Reading
from ...health.verdict import COSTLY_PERCENT, Verdict
from ...reasons import Reason
from ...recipe import HOUR_S
from ...settings import Policy, Settings
from ..inputs import Inputs
from .record import Origin, Run

SUN_TO_START_W = 300
SUN_TO_GO_ON_W = 100
# No automatic run starts this soon after one was switched off, or has failed.
SUSPENDED_FOR = timedelta(days=7)
# A run that the bands have started has this long to reach the owner's stop threshold,
# although the pack has turned out to be harmless.
HARMLESS_WORK_S = 6 * HOUR_S
# An inverter holds the cell without a pause, and nobody need be watching.
MOST_HOURS_BY_INVERTER = 12


@dataclass(frozen=True, slots=True)
class Allowance:
    """What automatic balancing has used, across runs and restarts."""

    day: date | None = None
    used_s: float = 0
    barred_since: datetime | None = None

    def is_barred(self, time: datetime) -> bool:
        """Return whether no automatic run may start yet."""
        since = self.barred_since
        return since is not None and abs(time - since) < SUSPENDED_FOR

    def using(self, seconds: float, day: date) -> Allowance:
        """Return the allowance with this time spent on this day."""
        used_s = self.used_s if day == self.day else 0
        return replace(self, day=day, used_s=used_s + seconds)


def calls_for_run(reading: Reading, allowance: Allowance, inputs: Inputs) -> bool:
    """Return whether this reading starts an automatic run."""
    checkup = inputs.checkup
    verdict, high = checkup.verdict(reading.pack), inputs.settings.start_mv
    by_band = verdict is Verdict.TOO_LITTLE_EVIDENCE and reading.delta_mv >= high
    return (
        inputs.settings.policy is not Policy.NEVER
        and checkup.may_start
        and not checkup.needs_discharge
        and (verdict is Verdict.OUT_OF_BALANCE or by_band)
        and reading.pack not in checkup.fruitless
        and not allowance.is_barred(inputs.time)
    )


def awaits_discharge(run: Run, checkup: Checkup) -> bool:
    """Return whether a run waits for the discharge that measures what it has done."""
    if run.origin is Origin.SWITCH and run.tally.bleeding_s < run.waits_from_s:
        return False
    return checkup.needs_discharge and run.origin is not Origin.HOLD


def gains_nothing(run: Run, pack: int, inputs: Inputs) -> bool:
    """Return whether measurements show that balancing a pack on would be in vain."""
    checkup, verdict = inputs.checkup, inputs.checkup.verdict(pack)
    if pack in checkup.fruitless or verdict is Verdict.CELL_SUSPECT:
        return True
    if verdict is not Verdict.BALANCED:
        return False
    # A pack that was costly is made level, so that it stays harmless for long.
    if run.imbalances.get(pack, 0) >= COSTLY_PERCENT:
        return checkup.imbalances.get(pack, 0) <= LEVEL_PERCENT
    return run.tally.worked_s >= HARMLESS_WORK_S


def is_won(run: Run, inputs: Inputs) -> bool:
    """Return whether a run had something to win, and all of it is measured gone."""
    costly = [pack for pack, was in run.imbalances.items() if was >= COSTLY_PERCENT]
    now = inputs.checkup.imbalances
    return bool(costly) and all(now.get(n, math.inf) <= LEVEL_PERCENT for n in costly)


def spares_the_grid(run: Run, settings: Settings) -> bool:
    """Return whether the run may only use a battery that has filled by itself."""
    return run.origin is Origin.AUTOMATIC and settings.policy is not Policy.ALWAYS


def daily_hours(settings: Settings, model: Model) -> int:
    """Return for how long a run that does not go on all day may hold the battery."""
    hours = settings.hours_per_day
    return hours if model.controllable else min(hours, MOST_HOURS_BY_INVERTER)


def hours_used(allowance: Allowance, inputs: Inputs) -> bool:
    """Return whether automatic balancing has had its hours today."""
    used_s = allowance.using(0, inputs.local.date()).used_s
    # The longest day has 25 hours, and 24 means no limit.
    hours = daily_hours(inputs.settings, inputs.snapshot.model)
    return hours < 24 and used_s >= hours * HOUR_S


def is_full(inputs: Inputs, seen: Observation) -> bool:
    """Return whether every pack has been at the top, and hardly used since."""
    return all(pack.number in seen.visits for pack in inputs.snapshot.packs)


def policy_wait_reason(
    inputs: Inputs, seen: Observation, *, waiting: bool
) -> Reason | None:
    """Return why a run that spares the grid should not take the battery now.

    It needs the grid sensor, since a held battery does not show what it would do.
    """
    # Lifting a lower target at each resumption would wear the EEPROM.
    target = min(inputs.snapshot.charge_target, inputs.settings.max_soc)
    if waiting and (target < 100 or not is_full(inputs, seen)):
        return Reason.NOT_FULL
    if (surplus_w := inputs.surplus_w) is None:
        return Reason.NO_GRID_VALUE
    if inputs.settings.policy is Policy.SUN:
        needed_w = SUN_TO_START_W if waiting else SUN_TO_GO_ON_W
        return Reason.NO_SUN if surplus_w < needed_w else None
    return Reason.HOUSE_NEEDS_BATTERY if inputs.house_in_deficit else None
