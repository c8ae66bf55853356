"""The advice in words: what we found, what to do, and how sure we are."""

import math

from ..lib.health.advice import Advice, Need, has_drifted, need_of
from ..lib.health.cell_model.evidence import Cause
from ..lib.health.cell_model.levelling import Bounds
from ..lib.health.faults import COLLAPSED_CELL
from ..lib.health.job import Job
from ..lib.health.verdict import Finding, Verdict
from ..lib.settings import Policy
from . import estimates
from .estimates import Attributes
from .view import View

# A longer job is better spread over the days on which the battery is full anyway.
_LONG_JOB_DAYS = 10


def advice(view: View) -> tuple[Advice, Attributes]:
    """Return the advice, with its sentence and its figures."""
    found, culprit = view.report.assessment, view.report.culprit
    balancing = found.advice is Advice.BALANCE
    job = _whole_job(view) if balancing and view.model.controllable else None
    return found.advice, {
        "message": sentence(view),
        "pack": culprit.pack,
        "cause": culprit.cause,
        "cell": culprit.cell,
        "needs": _need(view, found.pack) if found.advice is Advice.LEARNING else None,
        "days": _days(job) if job else None,
        "energy_kwh": round(job.kwh, 1) if job else None,
        "gain_kwh": estimates.gain_kwh(view),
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
            words = _balance(view, finding)
        case Verdict.BALANCED:
            words = text("advice_nothing_to_do", found=_found(view, finding))
        case _:
            words = text(f"advice_needs_{_need(view, pack)}")
    if finding.ambiguous and finding.verdict is Verdict.OUT_OF_BALANCE:
        words = f"{words} {text('advice_ambiguous')}"
    return _of_pack(view, pack, words)


def is_long_job(view: View) -> bool:
    """Return whether balancing is better left to automatic runs."""
    return _days(_whole_job(view)) > _LONG_JOB_DAYS


def gain(view: View) -> str:
    """Return what a run would bring, as a sentence."""
    kwh, texts = estimates.gain_kwh(view), view.texts
    if kwh is None:
        return texts.text("run_gain_unknown")
    return texts.text("run_gain", gain=_gain(view))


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


def _balance(view: View, finding: Finding) -> str:
    found, text = _found(view, finding), view.texts.text
    if not view.model.controllable:
        return text("advice_balance_watched", found=found)
    job, work = _whole_job(view), view.state.work
    key = "advice_balance"
    if work or view.settings.policy is not Policy.NEVER:
        key = "advice_keep_balancing"
    elif is_long_job(view):
        key = "advice_balance_automatically"
    return text(
        key,
        found=found,
        days=_days(job),
        hours=view.settings.hours_per_day,
        calendar=math.ceil(job.hours / view.settings.hours_per_day),
        energy=view.texts.number(job.kwh),
        gain=_gain(view),
    )


def _gain(view: View) -> str:
    kwh, texts = estimates.gain_kwh(view), view.texts
    return (
        texts.text("gain", energy=texts.number(kwh)) if kwh else texts.text("no_gain")
    )


def _whole_job(view: View) -> Job:
    jobs = estimates.jobs(view).values()
    return Job(sum(job.hours for job in jobs), sum(job.kwh for job in jobs))


def _days(job: Job) -> int:
    return math.ceil(job.hours / 24)
