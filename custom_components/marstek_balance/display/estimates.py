"""The verdict and the estimates, as the entities show them."""

from datetime import timedelta
from typing import Any

from homeassistant.util import dt as dt_util

from ..lib.control.balance.forecast import Mode
from ..lib.health.capacity import USUAL_YEARLY_LOSS
from ..lib.health.cell_model.evidence import Cause
from ..lib.health.cell_model.resistance import extra_mohm
from ..lib.health.plan import Plan
from ..lib.health.reading import Excess
from ..lib.health.verdict import Verdict, extreme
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
    number = view.report.most_uneven
    expected = view.report.expected_imbalance(number)
    return found[number].percent, {
        "pack": number,
        "low": found[number].low,
        "high": found[number].high,
        "measured_at": found[number].measured_at,
        "expected": None if expected is None else round(expected, 1),
        "packs": {str(pack): each.percent for pack, each in found.items()},
    }


def state_of_health(view: View) -> tuple[float | None, Attributes]:
    """Return what is left of the most worn pack, with its bounds and its history."""
    findings = view.report.findings.items()
    known = {pack: each.health for pack, each in findings if each.health}
    if not known:
        return None, {"low": None, "high": None}
    number = view.report.most_worn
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


def bleed_current(view: View) -> tuple[float | None, Attributes]:
    """Return the measured bleed current of the pack that the advice is about."""
    report, number = view.report, view.report.assessment.pack
    ledger = report.ledger(number)
    found = ledger.bleed.rate_ma
    found, stretches = found and found.rounded(), ledger.bleed.stretches
    return found.value if found else None, {
        "pack": number,
        "low": found and found.low,
        "high": found and found.high,
        "measured_at": stretches[-1].ended if stretches else None,
        "hours_measured": round(sum(each.hours for each in stretches)),
        "balancer": report.balancer(number),
    }


def run_progress(view: View, *, expected: bool = False) -> int | None:
    """Return how much of the imbalance at the start of a run is gone, in percent."""
    report, at_start = view.report, view.run.imbalances if view.run else {}
    left_of = report.expected_imbalance if expected else report.imbalances.get
    left = list(map(left_of, at_start))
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
    job, report = view.forecast, view.report
    if not (needed := job.pack_hours):
        return None, {}
    shown = view.state.work and view.state.work.stage.pack
    if shown not in needed:
        shown = max(needed, key=needed.__getitem__)
    ledger, bleed_ma = report.ledger(shown), report.bleed_ma(shown).value
    packs, mode = len(report.packs), view.mode or Mode.RUN
    return round(job.hours, 2), {
        "lower_bound": len(report.imbalances) < packs or len(needed) < packs,
        "pack": shown,
        "running": view.state.balancing,
        "bleed_current_ma": round(bleed_ma, 1),
        "effective_bleed_current_ma": round(bleed_ma * job.share, 1),
        "bleed_current_measured": bool(ledger.bleed.stretches),
        "grid_kwh": job.grid_kwh(mode if view.model.controllable else Mode.SURPLUS),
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
