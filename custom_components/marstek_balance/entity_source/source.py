"""Following a battery's entities as they change. Nothing is ever written."""

from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager

from homeassistant.const import ATTR_UNIT_OF_MEASUREMENT, STATE_UNAVAILABLE
from homeassistant.core import (
    Event,
    EventStateChangedData,
    HomeAssistant,
    State,
    callback,
)
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.event import async_track_state_change_event

from ..lib.battery.model import Model
from ..lib.battery.snapshot import Snapshot
from ..lib.battery.source import SourceError, SourceProfile
from ..lib.gate.frames import LONGEST_PAUSE_S
from ..lib.gate.gate import LONGEST_BACK_OFF_S, Gate
from ..lib.gate.setup import Setup
from ..lib.reasons import Reason


class EntitySource:
    """The source of a battery that another integration publishes."""

    errors: tuple[type[Exception], ...] = (SourceError,)
    longest_back_off_s = LONGEST_BACK_OFF_S

    def __init__(
        self,
        hass: HomeAssistant,
        setup: Setup,
        profile: SourceProfile,
        sign: int | None,
    ) -> None:
        self._hass = hass
        self.setup, self.sign = setup, sign
        self._gate = Gate(setup, profile, sign)
        self._now = hass.loop.time

    @property
    def model(self) -> Model:
        """What the battery is, as far as it has shown."""
        return self._gate.model

    @property
    def units(self) -> dict[str, str | None]:
        """The unit of each entity."""
        return self._gate.units

    @asynccontextmanager
    async def in_use(self) -> AsyncIterator[None]:
        """Listen to the entities."""
        hass, entities = self._hass, self.setup.entities
        # The states that are there at the start have long settled.
        settled_at = self._now() - LONGEST_PAUSE_S
        for entity_id in entities:
            self._put(entity_id, hass.states.get(entity_id), settled_at)
        stop_states = async_track_state_change_event(hass, entities, self._on_state)
        try:
            yield
        finally:
            stop_states()

    async def poll(self, *, close: bool) -> Snapshot:
        """Return the battery's state."""
        try:
            return self._gate.snapshot(self._now(), close=close)
        except SourceError as err:
            if gone := [name for name in err.names if self._is_gone(name)]:
                raise SourceError(Reason.ENTITY_REMOVED, gone) from err
            raise

    async def peek(self) -> int:
        """Return the highest cell, in mV."""
        return self._gate.highest_mv

    def raw(self) -> tuple[Mapping[int, int], Mapping[int, float]]:
        """Return nothing, since there are no registers."""
        return {}, {}

    def _is_gone(self, entity_id: str) -> bool:
        """Until Home Assistant has started, an entity may still be on its way."""
        hass = self._hass
        registered = er.async_get(hass).async_get(entity_id)
        return hass.is_running and not (registered or hass.states.get(entity_id))

    @callback
    def _on_state(self, event: Event[EventStateChangedData]) -> None:
        self._put(event.data["entity_id"], event.data["new_state"], self._now())

    def _put(self, entity_id: str, state: State | None, now: float) -> None:
        if state is None:
            self._gate.put(entity_id, STATE_UNAVAILABLE, {}, now)
            return
        if unit := state.attributes.get(ATTR_UNIT_OF_MEASUREMENT):
            self._gate.units[entity_id] = unit
        self._gate.put(entity_id, state.state, state.attributes, now)
