"""Diagnostics, without the battery's address or MAC."""

from dataclasses import asdict
import math
from typing import Any

from homeassistant.components.diagnostics import async_redact_data
from homeassistant.const import CONF_DEVICE, CONF_HOST, CONF_MAC
from homeassistant.core import HomeAssistant

from .coordinator import MarstekConfigEntry
from .display.status import activity
from .display.view import View
from .lib.dealer.export import LATEST_READINGS

_PRIVATE = {CONF_DEVICE, CONF_HOST, CONF_MAC, "gateway_clients", "gateway_host"}


async def async_get_config_entry_diagnostics(
    hass: HomeAssistant, entry: MarstekConfigEntry
) -> dict[str, Any]:
    """Return what a bug report needs."""
    view, gateway = entry.runtime_data.view, entry.runtime_data.gateway
    readings = view.report.readings.stored[-LATEST_READINGS:]
    return {
        "data": async_redact_data(entry.data, _PRIVATE),
        "options": async_redact_data(entry.options, _PRIVATE),
        "model": asdict(view.model) if not view.model.polled else None,
        "status": activity(view)[0],
        "hold": view.custody,
        "gateway_clients": gateway.server.clients if gateway else None,
        "bleed_current_ma": _bleed_currents(view),
        "snapshot": _plain(view.snapshot) if view.snapshot else None,
        "registers": dict(sorted(view.trace.raw()[0].items())),
        "care": _plain(view.state),
        "memory": _plain(view.memory),
        "readings": [asdict(reading) for reading in readings],
        "created": entry.created_at,
        "time": view.time,
        "trace": [_without_blanks(_plain(frame)) for frame in view.trace],
    }


def _bleed_currents(view: View) -> dict[int, Any]:
    """Return each pack's measured bleed current. The memory has what it rests on."""
    ledgers = view.report.ledgers.items()
    found = {pack: each.bleed.rate_ma for pack, each in ledgers}
    return {pack: each and asdict(each.rounded()) for pack, each in found.items()}


def _plain(record: Any) -> dict[str, Any]:
    """Return a dataclass in a form that JSON can hold."""
    return asdict(
        record,
        dict_factory=lambda fields: {name: _value(each) for name, each in fields},
    )


def _value(value: Any) -> Any:
    if isinstance(value, float) and math.isinf(value):
        return None
    return sorted(value) if isinstance(value, frozenset) else value


def _without_blanks(fields: dict[str, Any]) -> dict[str, Any]:
    return {
        name: value for name, value in fields.items() if value not in (None, {}, ())
    }
