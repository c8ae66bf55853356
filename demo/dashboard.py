"""The dashboard that the demo opens on."""

from collections.abc import Sequence

from .device import Device
from .ha.api import Api, Json

PATH = "marstek-demo"
NOTIFICATIONS = "sensor.demo_notifications"

_GRAPHED = {"integration_status": "Status", "max_cell_voltage": "Highest cell"}
_NOTIFICATIONS_TEXT = (
    f"{{% for each in state_attr('{NOTIFICATIONS}', 'items') or [] %}}\n"
    "### {{ each.title }}\n{{ each.message }}\n"
    "{% else %}\nNone yet.\n{% endfor %}"
)


async def install_dashboard(api: Api, devices: Sequence[Device]) -> None:
    """Create the dashboard and make it the default."""
    title = "Demo"
    notes = {"type": "markdown", "title": "Notifications"}
    columns = [*map(_column, devices), [notes | {"content": _NOTIFICATIONS_TEXT}]]
    sections = [{"type": "grid", "cards": cards} for cards in columns]
    config = {"views": [{"title": title, "type": "sections", "sections": sections}]}
    await api.command(
        "lovelace/dashboards/create", url_path=PATH, title=title, icon="mdi:battery"
    )
    await api.command("lovelace/config/save", url_path=PATH, config=config)
    await api.command(
        "frontend/set_system_data", key="core", value={"default_panel": PATH}
    )
    for device in (each for each in devices if _is_graphed(each)):
        # In hours, a run of minutes would show as 0.
        await api.command(
            "config/entity_registry/update",
            entity_id=device.entity_id("bleed_window_time"),
            options_domain="sensor",
            options={"unit_of_measurement": "s", "display_precision": 0},
        )


async def show_notifications(api: Api, notifications: list[Json]) -> None:
    """Copy the notifications to an entity, since no built-in card can read them."""
    state = {"state": len(notifications), "attributes": {"items": notifications}}
    await api.post(f"/api/states/{NOTIFICATIONS}", state)


def _is_graphed(device: Device) -> bool:
    """Return whether the battery's story happens now, and not in its past."""
    return not (device.battery.bms or device.battery.life)


def _column(device: Device) -> list[Json]:
    rows = [
        {"entity": device.entity_id(key), "name": _GRAPHED[key]} for key in _GRAPHED
    ]
    card = {"type": "custom:marstek-balance-card", "device_id": device.device_id}
    if not _is_graphed(device):
        return [card]
    window = {
        "entity": device.entity_id("bleed_window_time"),
        "name": "Effective balancing time",
    }
    return [
        card,
        {"type": "history-graph", "hours_to_show": 0.1, "entities": rows},
        {"type": "entities", "entities": [window]},
    ]
