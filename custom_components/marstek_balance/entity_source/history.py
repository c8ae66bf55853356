"""Reading the states of a battery's entities from the recorder, a piece at a time."""

from collections.abc import Mapping
from datetime import datetime
from operator import itemgetter
from typing import Any, cast

from homeassistant.components.recorder import history
from homeassistant.components.recorder.queries import find_oldest_state
from homeassistant.const import (
    COMPRESSED_STATE_ATTRIBUTES,
    COMPRESSED_STATE_LAST_UPDATED,
    COMPRESSED_STATE_STATE,
)
from homeassistant.core import HomeAssistant
from homeassistant.helpers.recorder import session_scope
from homeassistant.util import dt as dt_util

from ..lib.gate.setup import Setup, Shape
from ..lib.playback import Row

_NO_ATTRIBUTES: Mapping[str, Any] = {}


def oldest_time(hass: HomeAssistant) -> datetime:
    """Return the time of the recorder's oldest state, or else now. This blocks."""
    with session_scope(hass=hass, read_only=True) as session:
        oldest = session.execute(find_oldest_state()).scalar()
    now = dt_util.utcnow()
    return min(dt_util.utc_from_timestamp(oldest), now) if oldest else now


def read_piece(
    hass: HomeAssistant, setup: Setup, start: datetime, end: datetime, *, first: bool
) -> list[Row]:
    """Return the changes in a stretch of time, in order. This blocks.

    The first piece begins with the states that held at its start.
    """
    lists = setup.cell_entities if setup.shape is Shape.LIST else []
    plain = [entity_id for entity_id in setup.entities if entity_id not in lists]
    rows: list[Row] = []
    for entity_ids in filter(None, (lists, plain)):
        bare = entity_ids is plain
        found = history.get_significant_states(
            hass,
            start,
            end,
            entity_ids,
            include_start_time_state=first,
            significant_changes_only=False,
            minimal_response=bare,
            no_attributes=bare,
            compressed_state_format=True,
        )
        for entity_id, states in found.items():
            rows += [
                (
                    each[COMPRESSED_STATE_LAST_UPDATED],
                    entity_id,
                    each[COMPRESSED_STATE_STATE],
                    each.get(COMPRESSED_STATE_ATTRIBUTES, _NO_ATTRIBUTES),
                )
                for each in cast(list[dict[str, Any]], states)
            ]
    rows.sort(key=itemgetter(0))
    return rows
