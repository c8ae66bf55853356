"""What balancing is expected to take and to bring. None of it is a measurement."""

from dataclasses import dataclass
from enum import StrEnum
import math

from ...battery.model import Model
from ...battery.snapshot import USUAL_RESERVE
from ...health.bleed_rate import USELESS_MA
from ...health.report import Report
from ...health.verdict import COSTLY_PERCENT, Verdict
from ...recipe import BALANCED_MV, HOUR_S
from ...settings import Policy, Settings, Strategy
from .policy import daily_hours
from .record import Origin, Run

# As measured in docs/performance.md: the share of a run in which the BMS bleeds, and
# the mean power that the run draws and does not give back.
_BLEEDING_SHARE = {Strategy.STANDARD: 0.3, Strategy.FAST: 0.85}
_USED_W = {Strategy.STANDARD: 20, Strategy.FAST: 35}
# By then a run's own share no longer depends on how long it took to fill the battery.
_OWN_SHARE_AFTER_S, _LEAST_SHARE = 24 * HOUR_S, 0.02
# The lowest cell ends a discharge this far above empty, in percent of capacity.
_UNUSABLE_PERCENT = 1
# Cells drift apart again, so a gain is not counted on for longer.
REPAYS_WITHIN_DAYS = 365


class Mode(StrEnum):
    """How a battery is balanced."""

    # Day and night, by the owner's switch.
    RUN = "run"
    # For some hours a day, once it has filled by itself.
    SURPLUS = "surplus"
    # For some hours a day, for which it is filled from the grid.
    DAILY = "daily"


@dataclass(frozen=True, slots=True, kw_only=True)
class Forecast:
    """The job that is left, for all packs together."""

    # By pack: the hours for which it has to be held at the top.
    pack_hours: dict[int, float]
    # The share of those in which the BMS bleeds.
    share: float
    used_w: float
    hours_per_day: int
    # What the battery usually supplies in a day, and what it holds.
    daily_kwh: float | None
    battery_kwh: float
    # In each full cycle.
    gain_kwh: float | None

    @property
    def hours(self) -> float:
        """The hours at the top."""
        return sum(self.pack_hours.values())

    @property
    def used_kwh(self) -> float:
        """What goes into the battery and does not come back."""
        return self.hours * self.used_w / 1000

    def days(self, mode: Mode) -> int:
        """Return on how many days the battery has to be held."""
        return math.ceil(self.hours / (24 if mode is Mode.RUN else self.hours_per_day))

    def grid_kwh(self, mode: Mode) -> float | None:
        """Return what the house draws more, since a full battery supplies nothing."""
        if mode is Mode.SURPLUS:
            return 0
        if self.daily_kwh is None:
            return None
        days = self.hours / 24 if mode is Mode.RUN else self.days(mode)
        return round(self.used_kwh + days * self.daily_kwh, 1)

    @property
    def repays(self) -> bool | None:
        """Whether the gain makes up for a run, at the battery's usual use."""
        if self.daily_kwh is None:
            return None if self.gain_kwh else False
        cycles = REPAYS_WITHIN_DAYS * self.daily_kwh / self.battery_kwh
        return (self.gain_kwh or 0) * cycles > (self.grid_kwh(Mode.RUN) or 0)

    @property
    def recommended(self) -> Mode:
        """A run if it repays itself, and else the way that costs nearly nothing."""
        return Mode.RUN if self.repays else Mode.SURPLUS


def mode_in_force(run: Run | None, settings: Settings, model: Model) -> Mode | None:
    """Return how the battery is being balanced, or would be without being asked."""
    if not model.controllable:
        return Mode.SURPLUS if run else None
    if run and run.origin is Origin.SWITCH:
        return Mode.RUN
    if settings.policy is Policy.NEVER:
        return None
    return Mode.DAILY if settings.policy is Policy.ALWAYS else Mode.SURPLUS


def forecast(report: Report, settings: Settings, run: Run | None) -> Forecast:
    """Return the job. `run` is the present run, or else the last one."""
    model = report.model
    share = _share(settings.strategy, run) if model.controllable else 1
    pack_hours = {}
    for pack in report.packs:
        mah, ma = _to_bleed_mah(report, pack), report.bleed_ma(pack).value
        useless = report.ledger(pack).bleed.stretches and ma < USELESS_MA
        if mah == 0 or (mah and not useless):
            pack_hours[pack] = mah and mah / (ma * share)
    if not model.polled and pack_hours:
        # Packs in parallel are at the top together.
        slowest = max(pack_hours, key=pack_hours.__getitem__)
        pack_hours = dict.fromkeys(pack_hours, 0.0) | {slowest: pack_hours[slowest]}
    battery_kwh = model.pack_wh * len(report.packs) / 1000
    return Forecast(
        pack_hours=pack_hours,
        share=share,
        used_w=_USED_W[settings.strategy] * model.controllable,
        hours_per_day=daily_hours(settings, model),
        daily_kwh=report.usage.daily_kwh(battery_kwh),
        battery_kwh=battery_kwh,
        gain_kwh=_gain_kwh(report),
    )


def gain_wh(percent: float, reserve: float, model: Model) -> float:
    """Return what a level pack would deliver more in each cycle.

    A battery stops at its reserve, so the lowest cell counts only if it is empty first.
    """
    hidden = max(reserve - _UNUSABLE_PERCENT, 0)
    return max(percent - hidden, 0) / 100 * model.pack_wh


def _gain_kwh(report: Report) -> float | None:
    """Return the gain, which needs the reserve. A watched battery does not show one."""
    model, now = report.model, report.snapshot
    if not (model.polled and (percents := report.imbalances.values())):
        return None
    reserve = now.reserve if now else USUAL_RESERVE
    return round(sum(gain_wh(each, reserve, model) for each in percents) / 1000, 1)


def _share(strategy: Strategy, run: Run | None) -> float:
    """Go by this battery's own run, once that has lasted under this strategy."""
    if run and run.strategy is strategy:
        worked_s = run.tally.worked_s - run.tally_at_strategy.worked_s
        bleeding_s = run.tally.bleeding_s - run.tally_at_strategy.bleeding_s
        if worked_s >= _OWN_SHARE_AFTER_S:
            return max(bleeding_s / worked_s, _LEAST_SHARE)
    return _BLEEDING_SHARE[strategy]


def _to_bleed_mah(report: Report, pack: int) -> float | None:
    """Go by the plan where a reading showed all of the excess, else by the sweeps."""
    reading, plan = report.readings.latest.get(pack), report.ledger(pack).plan
    finding, percent = report.finding(pack), report.expected_imbalance(pack)
    measured = finding.imbalance.percent or 0
    if reading and reading.delta_mv <= BALANCED_MV and measured < COSTLY_PERCENT:
        # The BMS bleeds no further, so a run would end at once.
        return 0
    if reading is None or plan is None:
        return None if percent is None else report.model.mah(percent)
    costly = finding.verdict is Verdict.OUT_OF_BALANCE
    if not (plan.allowed or costly):
        return None
    if percent is not None and (plan.lower_bound or costly):
        return max(report.model.mah(percent), plan.left_mah)
    return plan.left_mah
