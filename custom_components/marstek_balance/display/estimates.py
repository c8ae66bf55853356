"""The verdict and the estimates, as the entities show them."""

from datetime import timedelta
from typing import Any

from homeassistant.util import dt as dt_util

from ..lib.battery.snapshot import USUAL_RESERVE
from ..lib.health.capacity import USUAL_YEARLY_LOSS
from ..lib.health.cell_model.evidence import Cause
from ..lib.health.cell_model.resistance import extra_mohm
from ..lib.health.job import BLEEDING_SHARE, Job, gain_wh, job_for
from ..lib.health.plan import Plan
from ..lib.health.reading import Excess
from ..lib.health.verdict import COSTLY_PERCENT, Verdict, extreme
from ..lib.recipe import BALANCED_MV
from .view import View

# A count that no reading corrects drifts by more than the cells differ.
CELL_SOC_HOLDS_FOR = timedelta(days=1)

type Attributes = dict[str, Any]


def verdict(view: View, number: int | None = None) -> tuple[Verdict, Attributes]:
    """Return a pack's verdict, by default the worst one's, and what it rests on."""
    number = number or view.report.assessment.pack
    finding = view.report.finding(number)
    ledger = view.report.ledger(number)
    readings = view.report.readings.recent.get(number, [])
    return finding.verdict, {
        "pack": number,
        "evidence": finding.evidence,
        "suspect_cell": finding.cell,
        "low_when_empty_mv": finding.suspect and finding.suspect.low_mv,
        "capacity_lost": finding.amount(Cause.WEAK_CELL),
        "extra_resistance_mohm": finding.amount(Cause.HIGH_RESISTANCE),
        "self_discharge_per_day": finding.amount(Cause.SELF_DISCHARGE),
        "deltas_mv": [reading.delta_mv for reading in readings],
        "seen_when_empty": bool(ledger.fit and ledger.fit.deep),
        "seen_under_load": bool(extra_mohm(ledger.cells.resistance)),
    }


def imbalance(view: View) -> tuple[float | None, Attributes]:
    """Return the largest imbalance of any pack, with its bounds."""
    found = {pack: each.imbalance for pack, each in view.report.findings.items()}
    number = max(found, key=lambda pack: found[pack].percent or found[pack].low)
    return found[number].percent, {
        "pack": number,
        "low": found[number].low,
        "high": found[number].high,
        "packs": {str(pack): each.percent for pack, each in found.items()},
    }


def state_of_health(view: View) -> tuple[float | None, Attributes]:
    """Return what is left of the most worn pack, with its bounds and its history."""
    findings = view.report.findings.items()
    known = {pack: each.health for pack, each in findings if each.health}
    if not known:
        return None, {"low": None, "high": None}
    number = min(known, key=lambda pack: known[pack].ah.value)
    health, months = known[number], view.report.ledger(number).cells.months
    percent, loss = health.percent, health.yearly_loss
    return percent.value if percent else None, {
        "pack": number,
        "low": percent and percent.low,
        "high": percent and percent.high,
        "capacity_ah": health.ah.value,
        "capacity_ah_low": health.ah.low,
        "capacity_ah_high": health.ah.high,
        "measured_at": health.measured_at,
        "loss_per_year": loss and loss.value,
        "loss_per_year_low": loss and loss.low,
        "loss_per_year_high": loss and loss.high,
        "usual_loss_per_year": list(USUAL_YEARLY_LOSS),
        "history_ah": {f"{each.time:%Y-%m}": round(each.ah, 1) for each in months},
        "packs": {str(n): e.percent and e.percent.value for n, e in known.items()},
    }


def usable_energy(view: View) -> tuple[float | None, Attributes]:
    """Return the kWh of the last way from full to empty, and of the one before."""
    last, before = view.report.delivery.last, view.report.delivery.before_last
    if last is None:
        return None, {}
    return round(last.wh / 1000, 2), {
        "measured_at": last.time,
        "down_to_soc": last.to_soc,
        "previous": round(before.wh / 1000, 2) if before else None,
    }


def gain_kwh(view: View) -> float | None:
    """Return what level packs would deliver more in each cycle, if that is known."""
    percents = [finding.imbalance.percent for finding in view.report.findings.values()]
    known = [percent for percent in percents if percent is not None]
    if not (known and view.model.polled):
        return None
    reserve = view.snapshot.reserve if view.snapshot else USUAL_RESERVE
    return round(sum(gain_wh(each, reserve, view.model) for each in known) / 1000, 1)


def jobs(view: View) -> dict[int, Job]:
    """Return what a run takes for each pack that it would work on."""
    return {
        number: job_for(
            mah,
            view.report.ledger(number).bleed_ma(view.settings),
            view.settings.strategy,
        )
        for number in view.report.packs
        if (mah := _to_bleed_mah(view, number)) is not None
    }


def _to_bleed_mah(view: View, number: int) -> float | None:
    """Go by the plan where a reading showed all of the excess, else by the sweeps."""
    reading, plan = (
        view.report.readings.latest.get(number),
        view.report.ledger(number).plan,
    )
    percent = view.report.finding(number).imbalance.percent
    if reading and reading.delta_mv <= BALANCED_MV and (percent or 0) < COSTLY_PERCENT:
        # The BMS bleeds no further, so a run would end at once.
        return 0
    if reading is None or plan is None:
        return None if percent is None else view.model.mah(percent)
    costly = view.report.finding(number).verdict is Verdict.OUT_OF_BALANCE
    if not (plan.allowed or costly):
        return None
    if percent is not None and (plan.lower_bound or costly):
        return max(view.model.mah(percent), plan.left_mah)
    return plan.left_mah


def run_progress(view: View) -> int | None:
    """Return how much of the imbalance at the start of a run is gone, in percent."""
    at_start = view.state.work.run.imbalances if view.state.work else {}
    left = [view.report.finding(number).imbalance.percent for number in at_start]
    if None in left or not (total := sum(at_start.values())):
        return None
    return min(max(round(100 * (1 - sum(filter(None, left)) / total)), 0), 99)


def extreme_cell(view: View, *, highest: bool) -> tuple[int | None, Attributes]:
    """Return an extreme of the worst pack's last reading, and whether it recurs."""
    number = view.report.assessment.pack
    found = extreme(view.report.readings.recent.get(number, []), highest=highest)
    if found is None:
        return None, {}
    return found.cell, {
        "pack": number,
        "recurs": found.times == found.readings if found.readings > 1 else None,
        "times": found.times,
        "readings": found.readings,
    }


def excesses(view: View) -> dict[int, Excess]:
    """Return the excess at each pack's last reading."""
    latest = view.report.readings.latest
    return {number: each.excess for number, each in latest.items() if each.excess}


def excess_charge(
    view: View, number: int | None = None
) -> tuple[int | None, Attributes]:
    """Return a pack's excess in mAh, by default the worst one's, and what it costs."""
    known, model = excesses(view), view.model
    number = number or max(known, key=lambda pack: known[pack].percent, default=0)
    if (excess := known.get(number)) is None:
        return None, {}
    return round(model.mah(excess.percent)), {
        "pack": number,
        "lower_bound": excess.lower_bound,
        "source": excess.source,
        "energy_wh": round(model.pack_wh * excess.percent / 100, 1),
        "percent": round(excess.percent, 2),
    }


def time_left(view: View) -> tuple[float | None, Attributes]:
    """Return the hours that a run needs for all packs, and the plan of one."""
    if not (needed := jobs(view)):
        return None, {}
    shown = view.state.work and view.state.work.stage.pack
    if shown not in needed:
        shown = max(needed, key=lambda number: needed[number].hours)
    ledger, share = view.report.ledger(shown), BLEEDING_SHARE[view.settings.strategy]
    unknown = any(
        each.imbalance.percent is None for each in view.report.findings.values()
    )
    return round(sum(job.hours for job in needed.values()), 2), {
        "lower_bound": unknown or len(needed) < len(view.report.packs),
        "pack": shown,
        "running": view.state.balancing,
        "bleed_current_ma": round(ledger.bleed_ma(view.settings), 1),
        "effective_bleed_current_ma": round(ledger.bleed_ma(view.settings) * share, 1),
        **(_cells(ledger.plan) if ledger.plan else {}),
    }


def _cells(plan: Plan) -> Attributes:
    cells, fresh = plan.cells, dt_util.utcnow() - plan.reading_at < CELL_SOC_HOLDS_FOR
    # Two entries stand for the highest and the lowest, whose numbers are not known.
    planned = [n for n, cell in enumerate(cells, 1) if cell.planned]
    return {
        "cells_on_plan": planned if len(cells) > 2 else None,
        "cells_excess_mah": [round(cell.excess_mah) for cell in cells],
        "cells_soc": [round(cell.soc, 2) for cell in cells] if fresh else None,
    }
