"""The advice in words: what we found, what to do, and how sure we are."""

from typing import Any

from ..battery.snapshot import COLLAPSED_CELL
from ..control.balance.forecast import Mode
from ..health.advice import Advice, Need, has_drifted, need_of
from ..health.cell_model.evidence import Cause
from ..health.cell_model.levelling import Bounds
from ..health.verdict import Finding, Verdict
from .balancing import what_to_do
from .briefing import Briefing


def advice(about: Briefing) -> tuple[Advice, dict[str, Any]]:
    """Return the advice, with its sentence and its figures."""
    found, culprit = about.report.assessment, about.report.culprit
    balancing = found.advice is Advice.BALANCE
    job = about.forecast if balancing and about.forecast.hours else None
    mode = Mode.RUN if about.model.controllable else Mode.SURPLUS
    return found.advice, {
        "message": sentence(about),
        "pack": culprit.pack,
        "cause": culprit.cause,
        "cell": culprit.cell,
        "needs": _need(about, found.pack) if found.advice is Advice.LEARNING else None,
        "days": job.days(mode) if job else None,
        "energy_kwh": round(job.used_kwh, 1) if job else None,
        "grid_kwh": job.grid_kwh(mode) if job else None,
        "gain_kwh": about.forecast.gain_kwh,
        "recommended": (job.recommended if mode is Mode.RUN else mode) if job else None,
    }


def sentence(about: Briefing) -> str:
    """Return the advice as one sentence."""
    found, text = about.report.assessment, about.texts.text
    if found.advice is Advice.CHECK_BATTERY:
        culprit, faults = about.report.culprit, about.texts.faults(about.report.faults)
        if culprit.cause == COLLAPSED_CELL.name:
            words = text("advice_collapsed_cell", cell=_cell(about, culprit.cell))
            return _of_pack(about, culprit.pack, words)
        return text("advice_check_battery", faults=faults)
    if found.advice is Advice.FULL_CHARGE_DUE:
        if found.empty_at_soc:
            return text("advice_ran_empty", soc=round(found.empty_at_soc))
        if has_drifted(about.report.soc_drift):
            return text("advice_drift", points=round(abs(about.report.soc_drift or 0)))
        return text(
            "advice_full_charge_due", days=(about.time - about.report.last_full).days
        )
    health = found.finding.health
    if found.advice is Advice.WORN and health and health.percent:
        return _of_pack(about, found.pack, _worn(about, health.percent))
    return pack_sentence(about, found.pack)


def pack_sentence(about: Briefing, pack: int) -> str:
    """Return what follows from the verdict on one pack."""
    finding, text = about.report.finding(pack), about.texts.text
    match finding.verdict:
        case Verdict.CELL_SUSPECT:
            words = _suspect(about, finding)
        case Verdict.OUT_OF_BALANCE:
            words = what_to_do(about, pack, _found(about, finding))
        case Verdict.BALANCED:
            words = text("advice_nothing_to_do", found=_found(about, finding))
        case _:
            words = text(f"advice_needs_{_need(about, pack)}")
    if finding.ambiguous and finding.verdict is Verdict.OUT_OF_BALANCE:
        words = f"{words} {text('advice_ambiguous')}"
    return _of_pack(about, pack, words)


def _need(about: Briefing, pack: int) -> Need:
    seen_full = about.report.ledger(pack).anchored_at is not None
    return need_of(about.report.finding(pack), about.model, seen_full=seen_full)


def _found(about: Briefing, finding: Finding) -> str:
    imbalance, number = finding.imbalance, about.texts.number
    return about.texts.text(
        "found_imbalance" if finding.sure else "found_imbalance_unsure",
        percent=number(imbalance.percent or 0),
        low=number(imbalance.low),
        high=number(imbalance.high or 0),
    )


def _of_pack(about: Briefing, pack: int, words: str) -> str:
    if len(about.report.packs) == 1:
        return words
    return about.texts.text("advice_of_pack", pack=pack, advice=words)


def _cell(about: Briefing, cell: int | None) -> str:
    return (
        about.texts.text("cell_n", cell=cell) if cell else about.texts.text("one_cell")
    )


def _suspect(about: Briefing, finding: Finding) -> str:
    text, number, cell = (
        about.texts.text,
        about.texts.number,
        _cell(about, finding.cell),
    )
    if mohm := finding.amount(Cause.HIGH_RESISTANCE):
        return text("advice_resistance", cell=cell, mohm=number(mohm))
    if leak := finding.amount(Cause.SELF_DISCHARGE):
        return text("advice_self_discharge", cell=cell, percent=number(leak, 2))
    if loss := finding.amount(Cause.WEAK_CELL):
        return text("advice_lost_capacity", cell=cell, percent=number(loss))
    return text("advice_weak_cell", cell=cell)


def _worn(about: Briefing, left: Bounds) -> str:
    low, percent, high = map(about.texts.number, (left.low, left.value, left.high))
    return about.texts.text("advice_worn", percent=percent, low=low, high=high)
