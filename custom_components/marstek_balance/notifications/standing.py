"""What stands for as long as something holds, and is announced only once."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta

from ..const import EVENT_ADVICE_CHANGED, EVENT_ATTENTION
from ..display.attention import Concern, concerns, is_out_of_reach
from ..display.view import View
from ..lib.battery.source import Custody
from ..lib.health.advice import Advice
from ..lib.health.checkup import Balancer
from ..lib.words.sentences import pack_sentence, sentence
from ..storage.records import Told
from .notifier import Notifier

type Paragraphs = list[str]

# A link that drops for less than this holds up a hand-back, and rings no phone.
_LINK_DROP = timedelta(minutes=15)


@dataclass(frozen=True, slots=True)
class _Notice:
    """A notification. It has no paragraphs while it does not hold."""

    paragraphs_fn: Callable[[View], Paragraphs]
    # A restart of Home Assistant drops every notification, and bad news must return.
    returns: bool = False
    # Nobody is asked to fill or empty a battery that has a fault.
    asks_for_use: bool = False


def _fault(view: View) -> Paragraphs:
    texts, faults = view.texts, view.report.faults
    if not faults:
        return []
    return [
        texts.text("fault_message", faults=texts.faults(faults)),
        *texts.remedies(faults),
    ]


def _unreachable(view: View) -> Paragraphs:
    return [view.texts.text("unreachable_message")] * is_out_of_reach(view)


def _full_charge_due(view: View) -> Paragraphs:
    due = view.report.assessment.advice is Advice.FULL_CHARGE_DUE
    told_at = view.memory.told.notices.get("full_charge_due")
    # A drift near its mark comes and goes, so only a full charge ends this.
    stands = told_at is not None and view.report.last_full < told_at
    return [sentence(view)] * (stands or (due and view.snapshot is not None))


def _discharge_needed(view: View) -> Paragraphs:
    return [view.texts.text("discharge_needed_message")] * view.awaits_discharge


def _no_gain(view: View) -> Paragraphs:
    report = view.report
    packs = [pack for pack in report.packs if report.balancer(pack) is Balancer.NO_GAIN]
    goes_on = [view.texts.text("no_gain_run_goes_on")] * view.state.run_comes_first
    return [*(pack_sentence(view, pack) for pack in packs), *goes_on] if packs else []


_NOTICES: Mapping[str, _Notice] = {
    "fault": _Notice(_fault, returns=True),
    "unreachable": _Notice(_unreachable, returns=True),
    "full_charge_due": _Notice(_full_charge_due, asks_for_use=True),
    "discharge_needed": _Notice(_discharge_needed, asks_for_use=True),
    "no_gain": _Notice(_no_gain),
}


class Standing:
    """Tells what is news, and withdraws what is over."""

    def __init__(self, notifier: Notifier) -> None:
        self._notifier = notifier
        # The concerns that a warning has just told of. They are new, or have got worse.
        self.warned: set[Concern] = set()
        # When the link was first lost that holds up the present hand-back.
        self._held_up_since: datetime | None = None

    def follow(self, view: View, told: Told) -> Told:
        """Return what stands told now."""
        notices = self._follow_notices(view, told)
        standing = self._follow_concerns(view, told)
        advice = view.report.assessment.advice
        if told.advice not in (None, advice):
            _fire_advice(view, told.advice, self._notifier)
        return Told(notices, standing, advice)

    def _follow_notices(self, view: View, told: Told) -> dict[str, datetime]:
        notifier, notices = self._notifier, {}
        for key, notice in _NOTICES.items():
            if notice.asks_for_use and view.report.faults:
                continue
            if paragraphs := notice.paragraphs_fn(view):
                notices[key] = told.notices.get(key, view.time)
                lost = notice.returns and not notifier.has_shown(key)
                if lost or key not in told.notices:
                    notifier.async_show(key, paragraphs)
        for key in told.notices.keys() - notices:
            notifier.async_dismiss(key)
        return notices

    def _follow_concerns(self, view: View, told: Told) -> tuple[str, ...]:
        standing, warned, self.warned = concerns(view), self.warned, set()
        if self._is_link_drop(view) and Concern.HAND_BACK_FAILED not in told.concerns:
            standing.pop(Concern.HAND_BACK_FAILED, None)
        for concern, message in standing.items():
            if concern in warned or concern not in told.concerns:
                data = {"reason": concern.value, "warned": concern in warned}
                self._notifier.async_fire(EVENT_ATTENTION, "attention", message, **data)
        return tuple(standing)

    def _is_link_drop(self, view: View) -> bool:
        """Let only the hand-back end a drop, and not a poll that gets through."""
        since = self._held_up_since or view.memory.unreachable_since
        owed = view.custody in (Custody.HANDING_BACK, Custody.FAILED)
        self._held_up_since = since if owed else None
        return since is not None and view.time - since < _LINK_DROP


def _fire_advice(view: View, before: Advice | None, notifier: Notifier) -> None:
    culprit, message = view.report.culprit, sentence(view)
    notifier.async_log(message, "advice")
    notifier.async_fire(
        EVENT_ADVICE_CHANGED,
        "advice",
        message,
        advice=view.report.assessment.advice.value,
        previous=before and before.value,
        cause=culprit.cause and str(culprit.cause),
        cell=culprit.cell,
    )
