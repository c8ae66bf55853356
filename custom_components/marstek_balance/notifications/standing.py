"""Notifications that stand for as long as something holds, and come only once."""

from collections.abc import Callable, Mapping

from ..display.sentences import pack_sentence
from ..display.view import View
from .notifier import Notifier

type Paragraphs = list[str]


def _discharge_needed(view: View) -> Paragraphs:
    return [view.texts.text("discharge_needed_message")] * view.awaits_discharge


def _no_gain(view: View) -> Paragraphs:
    packs = sorted(view.report.checkup.fruitless)
    goes_on = [view.texts.text("no_gain_run_goes_on")] * view.state.run_comes_first
    return [*(pack_sentence(view, pack) for pack in packs), *goes_on] if packs else []


# What each has to say. It says nothing while it does not hold.
_STANDING: Mapping[str, Callable[[View], Paragraphs]] = {
    "discharge_needed": _discharge_needed,
    "no_gain": _no_gain,
}


def follow_standing(view: View, notifier: Notifier, told: set[str]) -> bool:
    """Show and withdraw them. Return whether `told`, which is stored, has changed."""
    before = set(told)
    for key, paragraphs_of in _STANDING.items():
        if not (paragraphs := paragraphs_of(view)):
            told.discard(key)
        elif key not in told:
            told.add(key)
            notifier.async_show(key, paragraphs)
    for key in before - told:
        notifier.async_dismiss(key)
    return told != before
