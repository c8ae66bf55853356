"""The advice in words: what we found, what to do, and how sure we are."""

import math

from ..lib.control.balance.forecast import Mode
from ..lib.health.advice import Advice, Need, has_drifted, need_of
from ..lib.health.cell_model.evidence import Cause
from ..lib.health.cell_model.levelling import Bounds
from ..lib.health.faults import COLLAPSED_CELL
from ..lib.health.verdict import Finding, Verdict
from .balancing import what_to_do
from .estimates import Attributes
from .view import View


def advice(view: View) -> tuple[Advice, Attributes]:
    """Return the advice, with its sentence and its figures."""
    found, culprit = view.report.assessment, view.report.culprit
    balancing = found.advice is Advice.BALANCE
    job = view.forecast if balancing and view.forecast.hours else None
    mode = Mode.RUN if view.model.controllable else Mode.SURPLUS
    return found.advice, {
        "message": sentence(view),
        "pack": culprit.pack,
        "cause": culprit.cause,
        "cell": culprit.cell,
        "needs": _need(view, found.pack) if found.advice is Advice.LEARNING else None,
        "days": job.days(mode) if job else None,
        "energy_kwh": round(job.used_kwh, 1) if job else None,
        "grid_kwh": round(job.grid_kwh(mode), 1) if job else None,
        "gain_kwh": view.forecast.gain_kwh,
        "recommended": (job.recommended if mode is Mode.RUN else mode) if job else None,
    }


def sentence(view: View) -> str:
    """Return the advice as one sentence."""
    found, text = view.report.assessment, view.texts.text
    if found.advice is Advice.CHECK_BATTERY:
        culprit, faults = view.report.culprit, view.texts.faults(view.report.faults)
        if culprit.cause == COLLAPSED_CELL.name:
            words = text("advice_collapsed_cell", cell=_cell(view, culprit.cell))
            return _of_pack(view, culprit.pack, words)
        return text("advice_check_battery", faults=faults)
    if found.advice is Advice.FULL_CHARGE_DUE:
        if found.empty_at_soc:
            return text("advice_ran_empty", soc=round(found.empty_at_soc))
        if has_drifted(view.report.soc_drift):
            return text("advice_drift", points=round(abs(view.report.soc_drift or 0)))
        return text(
            "advice_full_charge_due", days=(view.time - view.report.last_full).days
        )
    health = found.finding.health
    if found.advice is Advice.WORN and health and health.percent:
        return _of_pack(view, found.pack, _worn(view, health.percent))
    return pack_sentence(view, found.pack)


def pack_sentence(view: View, pack: int) -> str:
    """Return what follows from the verdict on one pack."""
    finding, text = view.report.finding(pack), view.texts.text
    match finding.verdict:
        case Verdict.CELL_SUSPECT:
            words = _suspect(view, finding)
        case Verdict.OUT_OF_BALANCE:
            words = what_to_do(view, pack, _found(view, finding))
        case Verdict.BALANCED:
            words = text("advice_nothing_to_do", found=_found(view, finding))
        case _:
            words = text(f"advice_needs_{_need(view, pack)}")
    if finding.ambiguous and finding.verdict is Verdict.OUT_OF_BALANCE:
        words = f"{words} {text('advice_ambiguous')}"
    return _of_pack(view, pack, words)


def _need(view: View, pack: int) -> Need:
    seen_full = view.report.ledger(pack).anchored_at is not None
    return need_of(view.report.finding(pack), view.model, seen_full=seen_full)


def _found(view: View, finding: Finding) -> str:
    imbalance, number = finding.imbalance, view.texts.number
    return view.texts.text(
        "found_imbalance" if finding.sure else "found_imbalance_unsure",
        percent=number(imbalance.percent or 0),
        low=number(imbalance.low),
        high=number(imbalance.high or 0),
    )


def _of_pack(view: View, pack: int, words: str) -> str:
    if len(view.report.packs) == 1:
        return words
    return view.texts.text("advice_of_pack", pack=pack, advice=words)


def _cell(view: View, cell: int | None) -> str:
    return view.texts.text("cell_n", cell=cell) if cell else view.texts.text("one_cell")


def _suspect(view: View, finding: Finding) -> str:
    text, number, cell = view.texts.text, view.texts.number, _cell(view, finding.cell)
    if mohm := finding.amount(Cause.HIGH_RESISTANCE):
        return text("advice_resistance", cell=cell, mohm=number(mohm))
    if leak := finding.amount(Cause.SELF_DISCHARGE):
        return text("advice_self_discharge", cell=cell, percent=number(leak))
    if loss := finding.amount(Cause.WEAK_CELL):
        return text("advice_lost_capacity", cell=cell, percent=round(loss))
    return text("advice_weak_cell", cell=cell)


def _worn(view: View, left: Bounds) -> str:
    low, high = math.floor(left.low), math.ceil(left.high)
    return view.texts.text("advice_worn", percent=round(left.value), low=low, high=high)
