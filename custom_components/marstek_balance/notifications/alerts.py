"""Announcing what is found of the cells: a reading, a turn of the advice, a fault."""

from collections.abc import Collection

from ..const import EVENT_ADVICE, EVENT_FAULT, EVENT_READING
from ..display.view import View
from ..lib.battery.snapshot import Alarm
from ..lib.health.alerts import VERDICTS
from ..lib.health.events import AdviceTurned, ReadingJudged
from ..lib.words.sentences import pack_sentence, sentence
from .notifier import Notifier


def announce_reading(event: ReadingJudged, view: View, notifier: Notifier) -> None:
    """Show the alerts of a reading, and fire its event."""
    reading, alerts, text = event.reading, event.alerts, notifier.text
    several = len(view.report.packs) > 1
    which_pack = text("which_pack", pack=reading.pack) if several else ""
    advice, meaning = sentence(view), text("what_the_delta_means") if alerts else ""
    for alert, raised in alerts.items():
        found = text(f"{alert}_message", delta=reading.delta_mv, average=raised.mv)
        notifier.async_show(alert, (advice, found, which_pack, meaning))
    delta = text("imbalance_message", delta=reading.delta_mv).replace("**", "")
    message = " ".join(filter(None, (advice, delta, which_pack, meaning)))
    notifier.async_fire(
        EVENT_READING,
        [*alerts][-1] if alerts else "reading",
        message,
        alerts=[alert.value for alert in alerts],
        **view.report.describe(reading),
    )


def announce_advice(event: AdviceTurned, view: View, notifier: Notifier) -> None:
    """Show the alerts that the advice calls for, and withdraw the others."""
    for alert in event.due:
        sentences = [
            pack_sentence(view, pack)
            for pack, found in view.report.findings.items()
            if found.verdict is VERDICTS[alert]
        ]
        notifier.async_show(alert, sentences)
        notifier.async_fire(
            EVENT_ADVICE,
            alert,
            " ".join(sentences),
            alerts=[alert.value],
            advice=view.report.assessment.advice.value,
        )
    for alert in event.withdrawn:
        notifier.async_dismiss(alert)


def show_faults(faults: Collection[Alarm], notifier: Notifier) -> None:
    """Show one notification for all of a battery's faults."""
    remedies = notifier.remedies(faults)
    notifier.async_notify("fault", *remedies, faults=notifier.faults(faults))


def announce_faults(faults: Collection[Alarm], notifier: Notifier) -> None:
    """Show the faults, and fire their event."""
    text = notifier.text
    names = notifier.faults(faults)
    remedies = notifier.remedies(faults)
    show_faults(faults, notifier)
    opening = text("fault_message", faults=names).replace("**", "")
    message, keys = " ".join([opening, *remedies]), {fault.name for fault in faults}
    notifier.async_fire(EVENT_FAULT, "fault", message, faults=sorted(keys))
