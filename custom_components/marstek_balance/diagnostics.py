"""Diagnostics, without the battery's address or MAC."""

from dataclasses import asdict
from typing import Any

from homeassistant.components.diagnostics import async_redact_data
from homeassistant.const import CONF_DEVICE, CONF_HOST, CONF_MAC
from homeassistant.core import HomeAssistant

from .const import CONF_GATEWAY_CLIENTS, CONF_GATEWAY_HOST
from .coordinator import MarstekConfigEntry
from .status import activity

_PRIVATE = {CONF_DEVICE, CONF_GATEWAY_CLIENTS, CONF_GATEWAY_HOST, CONF_HOST, CONF_MAC}
_LATEST_READINGS = 60


async def async_get_config_entry_diagnostics(
    hass: HomeAssistant, entry: MarstekConfigEntry
) -> dict[str, Any]:
    """Return what a bug report needs."""
    coordinator = entry.runtime_data
    caretaker = coordinator.caretaker
    readings = caretaker.store.history.readings[-_LATEST_READINGS:]
    return {
        "data": async_redact_data(entry.data, _PRIVATE),
        "options": async_redact_data(entry.options, _PRIVATE),
        "status": activity(coordinator)[0],
        "hold": caretaker.custodian.hold,
        "gateway_clients": server.clients
        if (server := coordinator.sharing.server)
        else None,
        "snapshot": _plain(coordinator.data) if coordinator.data else None,
        # The MAC is read apart from these, and is never among them.
        "registers": dict(sorted(coordinator.venus.registers.values.items())),
        "care": _plain(caretaker.state),
        "memory": _plain(caretaker.store.memory),
        "readings": [asdict(reading) for reading in readings],
        "created": entry.created_at,
        "trace": [_without_blanks(_plain(frame)) for frame in caretaker.trace],
    }


def _plain(record: Any) -> dict[str, Any]:
    """Return a dataclass in a form that JSON can hold."""
    return asdict(
        record,
        dict_factory=lambda fields: {
            name: sorted(value) if isinstance(value, frozenset) else value
            for name, value in fields
        },
    )


def _without_blanks(fields: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value not in (None, {})}
