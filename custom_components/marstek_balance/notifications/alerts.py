"""Announcing a new reading or a turn of the advice, with the alerts that are due."""

from ..const import EVENT_ADVICE, EVENT_READING
from ..display.sentences import pack_sentence, sentence
from ..display.view import View
from ..lib.health.advice import is_sweepable
from ..lib.health.alerts import (
    VERDICTS,
    Alert,
    due_alerts,
    follow_findings,
    rules_out_a_weak_cell,
)
from ..lib.health.reading import Reading
from ..lib.settings import AlertRule
from .notifier import Notifier


def announce_reading(reading: Reading, view: View, notifier: Notifier) -> None:
    """Raise the alerts that are due, and fire the reading's event."""
    history, memory, text = view.history, view.memory, notifier.text
    which_pack = text("which_pack", pack=reading.pack) if len(memory.packs) > 1 else ""
    earlier = [r for r in history.of_trend(history.readings) if r is not reading]
    alerts = due_alerts(
        [*earlier, reading],
        history.bands,
        memory.alerts,
        view.settings.alerts,
        view.finding(reading.pack),
        sweepable=is_sweepable(view.model),
    )
    memory.alerts |= alerts
    advice, meaning = sentence(view), text("what_the_delta_means") if alerts else ""
    for alert, raised in alerts.items():
        found = text(f"{alert}_message", delta=reading.delta_mv, average=raised.mv)
        notifier.async_show(alert, (advice, found, which_pack, meaning))
    delta = text("imbalance_message", delta=reading.delta_mv).replace("**", "")
    message = " ".join(filter(None, (advice, delta, which_pack, meaning)))
    notifier.async_fire(
        EVENT_READING,
        next(reversed(alerts), "reading"),
        message,
        alerts=[alert.value for alert in alerts],
        **history.describe(reading),
    )


def announce_advice(view: View, notifier: Notifier) -> bool:
    """Tell of advice that has turned, and return whether anything has changed."""
    memory, findings = view.memory, view.findings
    if view.settings.alerts is not AlertRule.WHEN_IT_MATTERS:
        return False
    before = memory.advised
    memory.advised, due = follow_findings(list(findings.values()), before)
    for alert in due:
        verdict = VERDICTS[alert]
        packs = [pack for pack, found in findings.items() if found.verdict is verdict]
        sentences = [pack_sentence(view, pack) for pack in packs]
        notifier.async_show(alert, sentences)
        notifier.async_fire(
            EVENT_ADVICE,
            alert,
            " ".join(sentences),
            alerts=[alert.value],
            advice=view.assessment.advice.value,
        )
    for alert in before.keys() - memory.advised.keys():
        notifier.async_dismiss(alert)
    if all(map(rules_out_a_weak_cell, findings.values())):
        notifier.async_dismiss(Alert.DEGRADED_CELL)
    return memory.advised != before


def announce_past(view: View, notifier: Notifier) -> None:
    """Tell what the history has shown, in one notification at the most."""
    memory, history, findings = view.memory, view.history, view.findings
    memory.advised, due = follow_findings(list(findings.values()), {})
    for pack, reading in history.latest.items():
        # The owner is not warned later of what is told now.
        readings = [each for each in history.readings if each.time <= reading.time]
        rule = view.settings.alerts
        memory.alerts |= due_alerts(readings, history.bands, {}, rule, findings[pack])
    if due or history.latest:
        notifier.async_show(due[-1] if due else "history_read", [sentence(view)])
