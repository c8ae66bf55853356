"""What the card opens with: the advice, its one action, and what is still missing."""

from typing import Any

from ..display.view import View
from ..lib.control.balance.forecast import Mode
from ..lib.health.advice import Advice, Need
from ..lib.words.sentences import advice


def advice_view(view: View) -> dict[str, Any]:
    """Return the advice as the card shows it."""
    state, details = advice(view)
    return {
        "state": state,
        "message": details["message"],
        "pack": details["pack"],
        "remedy": " ".join(view.texts.remedies(view.report.faults)),
        "action": _action(view, state, details["needs"]),
        "seen": _seen(view, details["needs"]) if details["needs"] else [],
    }


def _action(view: View, state: Advice, need: Need | None) -> str | None:
    if state in (Advice.ASK_DEALER, Advice.CHECK_BATTERY):
        return "report"
    busy = view.state.run_comes_first or view.state.full_charge
    if state is Advice.BALANCE:
        return _way_to_balance(view, free=not (busy or view.state.seen.charge_inhibit))
    if busy or view.state.seen.charge_inhibit or not view.model.controllable:
        return None
    due = need is Need.FULL_CHARGE and not view.report.full
    return "full_charge" if due or state is Advice.FULL_CHARGE_DUE else None


def _way_to_balance(view: View, *, free: bool) -> str | None:
    if view.report.assessment.pack in view.report.checkup.fruitless:
        return "report"
    if view.mode or not (free and view.can_balance):
        return None
    if not view.model.controllable or view.forecast.recommended is Mode.RUN:
        return "active_balance"
    return "balance_in_surplus" if view.settings.grid_power_entity else "options"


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
