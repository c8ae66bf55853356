"""What the card opens with: the advice, its one action, and what is still missing."""

from typing import Any

from ..display.sentences import advice, is_long_job
from ..display.view import View
from ..lib.health.advice import Advice, Need
from ..lib.settings import Policy


def advice_view(view: View) -> dict[str, Any]:
    """Return the advice as the card shows it."""
    state, details = advice(view)
    return {
        "state": state,
        "message": details["message"],
        "remedy": " ".join(view.texts.remedies(view.report.faults)),
        "action": _action(view, state, details["needs"]),
        "seen": _seen(view, details["needs"]) if details["needs"] else [],
    }


def _action(view: View, state: Advice, need: Need | None) -> str | None:
    if state in (Advice.ASK_DEALER, Advice.CHECK_BATTERY):
        return "report"
    cannot_start = view.state.run_comes_first or view.state.full_charge
    if cannot_start or view.state.seen.charge_inhibit or not view.model.controllable:
        return None
    if state is Advice.FULL_CHARGE_DUE or (
        need is Need.FULL_CHARGE and not view.report.full
    ):
        return "full_charge"
    if state is Advice.BALANCE and view.settings.policy is Policy.NEVER:
        return "options" if is_long_job(view) else "active_balance"
    return None


def _seen(view: View, need: Need) -> list[tuple[Need, bool]]:
    """Return each thing that a verdict needs, and whether it has been seen."""
    measured = view.report.ledger(view.report.assessment.pack).fit
    deep = need is Need.FULL_CHARGE and measured is not None and measured.deep
    steps = [
        (Need.FULL_CHARGE, need is not Need.FULL_CHARGE),
        (Need.DEEPER_DISCHARGE, deep),
    ]
    if view.model.coarse or view.model.slow:
        steps.append((Need.FINER_VALUES, False))
    return steps
