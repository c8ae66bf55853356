"""The files that the battery's page offers: the dealer's report, and the exports."""

from typing import Any

from homeassistant.components.websocket_api.connection import ActiveConnection
from homeassistant.components.websocket_api.const import ERR_NOT_FOUND
from homeassistant.components.websocket_api.decorators import websocket_command
from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import CONF_MAC
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import device_registry as dr
from homeassistant.util import dt as dt_util
import voluptuous as vol

from ..const import DOMAIN
from ..coordinator import MarstekConfigEntry
from ..display.devices import identifier
from ..issues import battery_name
from ..lib.dealer.export import evidence_csv, readings_csv
from ..lib.dealer.figures import Identity
from ..lib.dealer.page import report_page
from .feed import BATTERY_AND_READER, as_read, readable_entry


@websocket_command({vol.Required("type"): f"{DOMAIN}/report", **BATTERY_AND_READER})
@callback
def report(
    hass: HomeAssistant, connection: ActiveConnection, msg: dict[str, Any]
) -> None:
    """Send the report on a battery."""
    if (entry := _loaded_entry(hass, connection, msg)) is None:
        return
    view = as_read(entry.runtime_data.view, msg)
    page = report_page(view, _identity(hass, entry))
    connection.send_result(msg["id"], {"html": page})


@websocket_command(
    {
        vol.Required("type"): f"{DOMAIN}/export",
        vol.Required("part"): vol.In(("evidence", "readings")),
        **BATTERY_AND_READER,
    }
)
@callback
def export(
    hass: HomeAssistant, connection: ActiveConnection, msg: dict[str, Any]
) -> None:
    """Send a battery's stored evidence or readings as CSV."""
    if (entry := _loaded_entry(hass, connection, msg)) is None:
        return
    view = entry.runtime_data.view
    if msg["part"] == "readings":
        text = readings_csv(view.report)
    else:
        text = evidence_csv(view.report, view.memory, _identity(hass, entry))
    connection.send_result(msg["id"], {"csv": text})


def _identity(hass: HomeAssistant, entry: MarstekConfigEntry) -> Identity:
    view = entry.runtime_data.view
    # The device keeps the firmware of a battery that no longer answers.
    device = dr.async_get(hass).async_get_device_by_identifier(
        identifier(entry), entry.entry_id
    )
    return Identity(
        name=battery_name(hass, entry),
        period=(view.report.first_seen, view.memory.last_seen or view.time),
        zone=dt_util.get_default_time_zone(),
        mac=entry.data.get(CONF_MAC),
        firmware=device.sw_version if device else None,
    )


def _loaded_entry(
    hass: HomeAssistant, connection: ActiveConnection, msg: dict[str, Any]
) -> MarstekConfigEntry | None:
    entry = readable_entry(hass, connection, msg)
    if entry and entry.state is not ConfigEntryState.LOADED:
        connection.send_error(msg["id"], ERR_NOT_FOUND, "The battery is not loaded")
        return None
    return entry
