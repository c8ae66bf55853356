"""The verdict, the excess and the bleed plan, as the entities show them."""

from datetime import timedelta
from typing import Any

from homeassistant.util import dt as dt_util

from ..config.options import Strategy
from ..const import BALANCED_MV
from ..health.plan import Plan
from ..health.reading import Excess
from ..health.verdict import Verdict, extreme
from .view import View

# The share of a run in which the BMS bleeds, as measured in docs/performance.md.
BLEEDING_SHARE = {Strategy.STANDARD: 0.3, Strategy.FAST: 0.85}
# A count that no reading corrects drifts by more than the cells differ.
CELL_SOC_HOLDS_FOR = timedelta(days=1)

type Attributes = dict[str, Any]


def most_pressing_pack(view: View) -> int:
    """Return the pack with the worst verdict, and of those the widest delta."""
    latest = view.history.latest
    return max(
        view.memory.packs,
        key=lambda number: (
            list(Verdict).index(view.finding(number).verdict),
            latest[number].delta_mv if number in latest else 0,
        ),
    )


def verdict(view: View, number: int | None = None) -> tuple[Verdict, Attributes]:
    """Return a pack's verdict, by default the worst one's, and what it rests on."""
    number = number or most_pressing_pack(view)
    finding = view.finding(number)
    survey = view.ledger(number).survey
    readings = view.history.recent(number)
    return finding.verdict, {
        "pack": number,
        "evidence": finding.evidence,
        "suspect_cell": finding.cell,
        "low_when_empty_mv": finding.low_mv,
        "extra_resistance_mohm": finding.resistance_mohm,
        "deltas_mv": [reading.delta_mv for reading in readings],
        "seen_when_empty": survey.seen_when_empty,
        "seen_under_load": bool(survey.resistance_mohm),
    }


def extreme_cell(view: View, *, highest: bool) -> tuple[int | None, Attributes]:
    """Return an extreme of the worst pack's last reading, and whether it recurs."""
    number = most_pressing_pack(view)
    found = extreme(view.history.recent(number), highest=highest)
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
    latest = view.history.latest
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
    plans = {
        number: plan
        for number in view.history.latest
        if (plan := view.ledger(number).plan) and plan.allowed
    }
    if not plans:
        return None, {}
    share = BLEEDING_SHARE[view.settings.strategy]
    bleed_ma = {n: view.ledger(n).bleed_ma(view.settings) for n in plans}
    hours = {
        number: plan.left_mah / (bleed_ma[number] * share)
        for number, plan in plans.items()
        # The BMS bleeds no further, so a run would end at once.
        if view.history.latest[number].delta_mv > BALANCED_MV
    }
    shown = view.state.work and view.state.work.stage.pack
    if shown not in plans:
        shown = max(plans, key=lambda number: hours.get(number, 0))
    incomplete = len(plans) < len(view.memory.packs)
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
