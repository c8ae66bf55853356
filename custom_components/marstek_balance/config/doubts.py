"""Keeping the repair issue about a doubtful choice of entities up to date."""

from contextlib import ExitStack
from datetime import timedelta
import logging

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.debounce import Debouncer
from homeassistant.helpers.event import (
    async_track_state_change_event,
    async_track_time_interval,
)

from ..const import Issue
from ..entity_source.review import awaited_entities, doubts_about
from ..issues import async_raise_issue, async_set_issue
from ..lib.gate.setup import Setup
from ..lib.words.texts import Texts
from ..storage.entry import setup_of

_LOGGER = logging.getLogger(__name__)

# An integration's entities appear one by one.
_SETTLE_S = 5
# Packs are added, and probes drift apart, without any event that we listen to.
_AGAIN = timedelta(hours=1)
_MOST_NAMED = 8


@callback
def async_review_choice(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """Review an entry's entities now, and for as long as it is loaded.

    It listens to states only while some are missing, since cells report often.
    """
    if (setup := setup_of(entry.data)) is None:
        async_set_issue(hass, entry, Issue.DOUBTFUL_CHOICE, False)
        return

    @callback
    def review_soon(_: object) -> None:
        debouncer.async_schedule_call()

    @callback
    def review() -> None:
        waiting.close()
        awaited = awaited_entities(hass, setup)
        waiting.callback(async_track_state_change_event(hass, awaited, review_soon))
        _show_doubts(hass, entry, setup)

    waiting = ExitStack()
    debouncer = Debouncer(
        hass, _LOGGER, cooldown=_SETTLE_S, immediate=False, function=review
    )
    for stop in (
        hass.bus.async_listen(er.EVENT_ENTITY_REGISTRY_UPDATED, review_soon),
        async_track_time_interval(hass, review_soon, _AGAIN, cancel_on_shutdown=True),
        debouncer.async_shutdown,
        waiting.close,
    ):
        entry.async_on_unload(stop)
    review()


def _show_doubts(hass: HomeAssistant, entry: ConfigEntry, setup: Setup) -> None:
    text = Texts(hass.config.language).text
    lines = [
        "- " + text(d.why, entity=f"`{d.entity_id}`", better=f"`{d.better}`")
        for d in dict.fromkeys(doubts_about(hass, setup))
    ]
    if lines:
        doubts = "\n".join(lines[:_MOST_NAMED])
        async_raise_issue(hass, entry, Issue.DOUBTFUL_CHOICE, doubts=doubts)
    else:
        async_set_issue(hass, entry, Issue.DOUBTFUL_CHOICE, False)
