"""The verdict, the excess and the bleed plan, as the entities show them."""

from datetime import timedelta
from typing import Any

from homeassistant.util import dt as dt_util

from .care.recipe import BALANCED_MV
from .care.settings import Strategy
from .coordinator import MarstekCoordinator
from .health.plan import Plan
from .health.reading import Excess
from .health.verdict import Verdict, extreme

# The share of a run in which the BMS bleeds, as measured in docs/performance.md.
BLEEDING_SHARE = {Strategy.STANDARD: 0.3, Strategy.FAST: 0.85}
# A count that no reading corrects drifts by more than the cells differ.
CELL_SOC_HOLDS_FOR = timedelta(days=1)

type Attributes = dict[str, Any]


def packs(coordinator: MarstekCoordinator) -> tuple[int, ...]:
    """Return the packs that were last seen."""
    return coordinator.caretaker.store.memory.packs


def most_pressing_pack(coordinator: MarstekCoordinator) -> int:
    """Return the pack with the worst verdict, and of those the widest delta."""
    latest = coordinator.caretaker.monitor.latest
    return max(
        packs(coordinator),
        key=lambda number: (
            list(Verdict).index(coordinator.examiner.finding(number).verdict),
            latest[number].delta_mv if number in latest else 0,
        ),
    )


def evidence(coordinator: MarstekCoordinator, number: int) -> Attributes:
    """Return what a pack's verdict rests on."""
    finding = coordinator.examiner.finding(number)
    survey = coordinator.examiner.ledger(number).survey
    readings = coordinator.caretaker.monitor.recent(number)
    return {
        "pack": number,
        "evidence": finding.evidence,
        "suspect_cell": finding.cell,
        "low_when_empty_mv": finding.low_mv,
        "extra_resistance_mohm": finding.resistance_mohm,
        "deltas_mv": [reading.delta_mv for reading in readings],
        "seen_when_empty": survey.seen_when_empty,
        "seen_under_load": bool(survey.resistance_mohm),
    }


def extreme_cell(
    coordinator: MarstekCoordinator, number: int, *, highest: bool
) -> tuple[int | None, Attributes]:
    """Return an extreme of a pack's last reading, and whether it recurs."""
    found = extreme(coordinator.caretaker.monitor.recent(number), highest=highest)
    if found is None:
        return None, {}
    return found.cell, {
        "pack": number,
        "recurs": found.times == found.readings if found.readings > 1 else None,
        "times": found.times,
        "readings": found.readings,
    }


def excesses(coordinator: MarstekCoordinator) -> dict[int, Excess]:
    """Return the excess at each pack's last reading."""
    latest = coordinator.caretaker.monitor.latest
    return {number: each.excess for number, each in latest.items() if each.excess}


def excess_charge(
    coordinator: MarstekCoordinator, number: int | None = None
) -> tuple[int | None, Attributes]:
    """Return a pack's excess in mAh, by default the worst one's, and what it costs."""
    known, model = excesses(coordinator), coordinator.venus.model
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


def time_left(coordinator: MarstekCoordinator) -> tuple[float | None, Attributes]:
    """Return the hours that a run needs for all packs, and the plan of one."""
    examiner, caretaker = coordinator.examiner, coordinator.caretaker
    plans = {
        number: plan
        for number in caretaker.monitor.latest
        if (plan := examiner.ledger(number).plan) and plan.allowed
    }
    if not plans:
        return None, {}
    share = BLEEDING_SHARE[caretaker.settings.strategy]
    bleed_ma = {n: examiner.ledger(n).bleed_ma(examiner.settings) for n in plans}
    hours = {
        number: plan.left_mah / (bleed_ma[number] * share)
        for number, plan in plans.items()
        # The BMS bleeds no further, so a run would end at once.
        if caretaker.monitor.latest[number].delta_mv > BALANCED_MV
    }
    shown = caretaker.state.work and caretaker.state.work.stage.pack
    if shown not in plans:
        shown = max(plans, key=lambda number: hours.get(number, 0))
    incomplete = len(plans) < len(packs(coordinator))
    return round(sum(hours.values()), 2), {
        "lower_bound": incomplete or any(plan.lower_bound for plan in plans.values()),
        "pack": shown,
        "bleed_current_ma": round(bleed_ma[shown], 1),
        "effective_bleed_current_ma": round(bleed_ma[shown] * share, 1),
        **_cells(plans[shown]),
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
