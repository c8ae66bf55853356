"""Keeping the repair issue about a doubtful choice of entities up to date."""

from datetime import timedelta
import logging

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import CALLBACK_TYPE, HomeAssistant, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.debounce import Debouncer
from homeassistant.helpers.event import (
    async_track_state_change_event,
    async_track_time_interval,
)

from ..const import Issue
from ..display.texts import Texts
from ..entity_source.review import awaited_entities, doubts_about
from ..issues import async_raise_issue, async_set_issue
from ..lib.gate.setup import Setup
from ..storage.entry import setup_of

_LOGGER = logging.getLogger(__name__)

# An integration's entities appear one by one.
_SETTLE_S = 5
# Packs are added, and probes drift apart, without any event that we listen to.
_AGAIN = timedelta(hours=1)
_MOST_NAMED = 8


@callback
def async_review_choice(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """Review an entry's entities now, and for as long as it is loaded."""
    if setup := setup_of(entry.data):
        _Reviewer(hass, entry, setup).start()
    else:
        async_set_issue(hass, entry, Issue.DOUBTFUL_CHOICE, False)


class _Reviewer:
    """Listens to states only while some are missing, since cells report often."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry, setup: Setup) -> None:
        self._hass, self._entry, self._setup = hass, entry, setup
        self._stop_waiting: CALLBACK_TYPE = lambda: None
        self._debouncer = Debouncer(
            hass, _LOGGER, cooldown=_SETTLE_S, immediate=False, function=self._review
        )

    def start(self) -> None:
        hass, soon = self._hass, self._review_soon
        for stop in (
            hass.bus.async_listen(er.EVENT_ENTITY_REGISTRY_UPDATED, soon),
            async_track_time_interval(hass, soon, _AGAIN, cancel_on_shutdown=True),
            self._stop,
        ):
            self._entry.async_on_unload(stop)
        self._review()

    @callback
    def _stop(self) -> None:
        self._debouncer.async_shutdown()
        self._stop_waiting()

    @callback
    def _review_soon(self, _: object) -> None:
        self._debouncer.async_schedule_call()

    @callback
    def _review(self) -> None:
        hass, entry, texts = self._hass, self._entry, Texts(self._hass)
        self._stop_waiting()
        self._stop_waiting = async_track_state_change_event(
            hass, awaited_entities(hass, self._setup), self._review_soon
        )
        lines = [
            "- " + texts.text(d.why, entity=f"`{d.entity_id}`", better=f"`{d.better}`")
            for d in dict.fromkeys(doubts_about(hass, self._setup))
        ]
        if lines:
            doubts = "\n".join(lines[:_MOST_NAMED])
            async_raise_issue(hass, entry, Issue.DOUBTFUL_CHOICE, doubts=doubts)
        else:
            async_set_issue(hass, entry, Issue.DOUBTFUL_CHOICE, False)
