"""What needs the owner now, and is worth a ring of their phone."""

from datetime import timedelta
from enum import StrEnum

from ..lib.battery.source import Custody
from ..lib.health.advice import Advice
from ..lib.health.verdict import Verdict
from ..lib.words.sentences import pack_sentence, sentence
from .view import View

OUT_OF_REACH_AFTER = timedelta(days=1)


class Concern(StrEnum):
    """Why a battery needs attention, the most pressing first."""

    HAND_BACK_FAILED = "hand_back_failed"
    CHECK_BATTERY = "check_battery"
    ASK_DEALER = "ask_dealer"
    UNREACHABLE = "unreachable"


def concerns(view: View) -> dict[Concern, str]:
    """Return each concern with its sentence."""
    found, assessment, text = {}, view.report.assessment, view.texts.text
    if view.custody is Custody.FAILED:
        found[Concern.HAND_BACK_FAILED] = text("hand_back_failed_message")
    if assessment.advice is Advice.CHECK_BATTERY:
        found[Concern.CHECK_BATTERY] = sentence(view)
    # A bad cell stays one while a fault has the advice.
    if assessment.finding.verdict is Verdict.CELL_SUSPECT:
        found[Concern.ASK_DEALER] = pack_sentence(view, assessment.pack)
    if is_out_of_reach(view):
        found[Concern.UNREACHABLE] = text("unreachable_message")
    return found


def is_out_of_reach(view: View) -> bool:
    """Return whether the battery has not answered for a day."""
    since = view.memory.unreachable_since
    return since is not None and view.time - since >= OUT_OF_REACH_AFTER
