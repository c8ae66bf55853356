"""The dashboard that the demo opens on."""

from collections.abc import Sequence

from .device import Device
from .ha.api import Api, Json

PATH = "marstek-demo"
NOTIFICATIONS = "sensor.demo_notifications"

_ROWS = {
    "integration_status": "Status",
    "battery_power": "Power",
    "max_cell_voltage": "Highest cell",
    "live_cell_delta": "Live cell delta",
    "cell_delta": "Reading",
    "balance_status": "Balance",
    "charge_taper": "Charge taper",
}
_GRAPHED = ("integration_status", "max_cell_voltage")
_NOTIFICATIONS_TEXT = (
    f"{{% for each in state_attr('{NOTIFICATIONS}', 'items') or [] %}}\n"
    "### {{ each.title }}\n{{ each.message }}\n"
    "{% else %}\nNone yet.\n{% endfor %}"
)


async def install_dashboard(api: Api, devices: Sequence[Device]) -> None:
    """Create the dashboard and make it the default."""
    title = "Marstek Balance"
    notes = {"type": "markdown", "title": "Notifications"}
    cards = [*map(_column, devices), notes | {"content": _NOTIFICATIONS_TEXT}]
    config = {"views": [{"title": title, "cards": cards}]}
    await api.command(
        "lovelace/dashboards/create", url_path=PATH, title=title, icon="mdi:battery"
    )
    await api.command("lovelace/config/save", url_path=PATH, config=config)
    await api.command(
        "frontend/set_system_data", key="core", value={"default_panel": PATH}
    )


async def show_notifications(api: Api, notifications: list[Json]) -> None:
    """Copy the notifications to an entity, since no built-in card can read them."""
    state = {"state": len(notifications), "attributes": {"items": notifications}}
    await api.post(f"/api/states/{NOTIFICATIONS}", state)


def _column(device: Device) -> Json:
    rows = {key: {"entity": device.entity_id(key), "name": _ROWS[key]} for key in _ROWS}
    values = {"title": device.battery.name, "entities": list(rows.values())}
    graph = {"hours_to_show": 0.1, "entities": [rows[key] for key in _GRAPHED]}
    return {
        "type": "vertical-stack",
        "cards": [{"type": "entities", **values}, {"type": "history-graph", **graph}],
    }
