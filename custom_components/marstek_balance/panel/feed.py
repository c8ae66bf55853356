"""The websocket subscription through which a card follows one battery."""

from dataclasses import replace
from typing import Any

from homeassistant.auth.permissions.const import POLICY_CONTROL, POLICY_READ
from homeassistant.components.websocket_api.connection import ActiveConnection
from homeassistant.components.websocket_api.const import ERR_NOT_FOUND
from homeassistant.components.websocket_api.decorators import websocket_command
from homeassistant.config_entries import (
    SIGNAL_CONFIG_ENTRY_CHANGED,
    ConfigEntry,
    ConfigEntryChange,
    ConfigEntryState,
)
from homeassistant.const import ATTR_DEVICE_ID
from homeassistant.core import CALLBACK_TYPE, HomeAssistant, callback
from homeassistant.exceptions import Unauthorized
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.dispatcher import async_dispatcher_connect
from homeassistant.helpers.typing import VolDictType
import voluptuous as vol

from ..const import DOMAIN
from ..coordinator import MarstekConfigEntry
from ..display.devices import async_battery_device_id, is_allowed
from ..display.view import View
from ..lib.words.texts import Texts
from ..notifications.draw import others_charge_w
from .content import battery_view, history_view

BATTERY_AND_READER: VolDictType = {
    vol.Required(ATTR_DEVICE_ID): str,
    vol.Optional("language"): str,
    vol.Optional("decimal_mark"): vol.In((".", ",")),
}


def as_read(view: View, msg: dict[str, Any]) -> View:
    """Return the view in the words of the user who asks, if they have named theirs."""
    language = msg.get("language", view.texts.language)
    return replace(view, texts=Texts(language, msg.get("decimal_mark")))


@websocket_command({vol.Required("type"): f"{DOMAIN}/subscribe", **BATTERY_AND_READER})
@callback
def subscribe(
    hass: HomeAssistant, connection: ActiveConnection, msg: dict[str, Any]
) -> None:
    """Send what the card shows, now and whenever it changes."""
    if (entry := readable_entry(hass, connection, msg)) is None:
        return
    feed = _Feed(entry, connection, msg)
    connection.subscriptions[msg["id"]] = feed.stop
    connection.send_result(msg["id"])
    feed.attach()


def readable_entry(
    hass: HomeAssistant, connection: ActiveConnection, msg: dict[str, Any]
) -> MarstekConfigEntry | None:
    """Return the battery that a message names, or answer it with an error."""
    for entry in hass.config_entries.async_entries(DOMAIN):
        if async_battery_device_id(hass, entry) == msg[ATTR_DEVICE_ID]:
            break
    else:
        connection.send_error(msg["id"], ERR_NOT_FOUND, "No such battery")
        return None
    if not is_allowed(hass, connection.user, entry, POLICY_READ):
        raise Unauthorized
    return entry


class _Feed:
    """Follows the entry, since each reload brings a new coordinator."""

    def __init__(
        self,
        entry: MarstekConfigEntry,
        connection: ActiveConnection,
        msg: dict[str, Any],
    ) -> None:
        self._entry = entry
        self._connection = connection
        self._msg = msg
        self._sent: dict[str, object] = {}
        self._leave_entry = async_dispatcher_connect(
            connection.hass, SIGNAL_CONFIG_ENTRY_CHANGED, self._on_entry_change
        )
        self._leave_coordinator: CALLBACK_TYPE | None = None

    @callback
    def stop(self) -> None:
        self._leave_entry()
        self._detach()

    @callback
    def _on_entry_change(self, _change: ConfigEntryChange, entry: ConfigEntry) -> None:
        if entry is self._entry:
            self.attach()

    def attach(self) -> None:
        self._detach()
        if self._entry.state is ConfigEntryState.LOADED:
            coordinator = self._entry.runtime_data
            self._leave_coordinator = coordinator.async_add_listener(self._on_update)
            self._on_update()
        else:
            self._send(battery=None)

    def _detach(self) -> None:
        if self._leave_coordinator:
            self._leave_coordinator()
            self._leave_coordinator = None

    @callback
    def _on_update(self) -> None:
        view = as_read(self._entry.runtime_data.view, self._msg)
        others_w = others_charge_w(self._connection.hass, self._entry)
        self._send(
            battery=battery_view(view, others_w),
            history=history_view(view),
            read_only=not self._may_control_any(),
        )

    def _may_control_any(self) -> bool:
        registry = er.async_get(self._connection.hass)
        entities = er.async_entries_for_device(registry, self._msg[ATTR_DEVICE_ID])
        may = self._connection.user.permissions.check_entity
        return any(may(each.entity_id, POLICY_CONTROL) for each in entities)

    def _send(self, **parts: object) -> None:
        news = {
            name: part
            for name, part in parts.items()
            if name not in self._sent or self._sent[name] != part
        }
        if news:
            self._sent |= news
            self._connection.send_event(self._msg["id"], news)
