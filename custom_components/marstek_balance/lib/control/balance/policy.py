"""Automatic balancing: when it starts, and when it may take the battery."""

from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta

from ...health.observation import Observation
from ...health.reading import Reading
from ...health.verdict import COSTLY_PERCENT
from ...reasons import Reason
from ...recipe import HOUR_S
from ...settings import Policy, Settings
from ..inputs import Inputs
from .record import Origin, Run

SUN_TO_START_W = 300
SUN_TO_GO_ON_W = 100
# No automatic run starts this soon after one was switched off, or has failed.
SUSPENDED_FOR = timedelta(days=7)


@dataclass(frozen=True, slots=True)
class Allowance:
    """What automatic balancing has used, across runs and restarts."""

    day: date | None = None
    used_s: float = 0
    barred_since: datetime | None = None

    def using(self, seconds: float, day: date) -> Allowance:
        """Return the allowance with this time spent on this day."""
        used_s = self.used_s if day == self.day else 0
        return replace(self, day=day, used_s=used_s + seconds)


def calls_for_run(reading: Reading, allowance: Allowance, inputs: Inputs) -> bool:
    """Return whether this reading starts an automatic run."""
    barred = allowance.barred_since
    costly = inputs.imbalances.get(reading.pack, 0) >= COSTLY_PERCENT
    return (
        inputs.settings.policy is not Policy.NEVER
        and (costly or reading.delta_mv >= inputs.settings.start_mv)
        and (barred is None or abs(inputs.time - barred) >= SUSPENDED_FOR)
    )


def spares_the_grid(run: Run, settings: Settings) -> bool:
    """Return whether the run may only use a battery that has filled by itself."""
    return run.origin is Origin.AUTOMATIC and settings.policy is not Policy.ALWAYS


def hours_used(allowance: Allowance, inputs: Inputs) -> bool:
    """Return whether automatic balancing has had its hours today."""
    used_s = allowance.using(0, inputs.local.date()).used_s
    # The longest day has 25 hours, and 24 means no limit.
    hours = inputs.settings.hours_per_day
    return hours < 24 and used_s >= hours * HOUR_S


def is_full(inputs: Inputs, seen: Observation) -> bool:
    """Return whether every pack has been at the top, and hardly used since."""
    return all(pack.number in seen.visits for pack in inputs.snapshot.packs)


def policy_wait_reason(
    inputs: Inputs, seen: Observation, *, waiting: bool
) -> Reason | None:
    """Return why a run that spares the grid should not take the battery now."""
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
