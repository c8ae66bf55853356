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
    "active_balance": "Active balance",
    "balance_strategy": "Strategy",
    "bleed_window_time": "Time in bleed window",
    "full_charge": "Full charge",
}
_GRAPHED = ("integration_status", "max_cell_voltage")
# An entity row cannot show a nested attribute.
_PHASE_TEXT = (
    "{% set run = state_attr(status, 'active_balance') %}"
    "{% if run %}Balancing phase: **{{ run.phase | replace('_', ' ') }}**"
    "{% else %}No balancing run.{% endif %}"
)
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
    for device in devices:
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


def _column(device: Device) -> Json:
    rows = {key: {"entity": device.entity_id(key), "name": _ROWS[key]} for key in _ROWS}
    values = {"title": device.battery.name, "entities": list(rows.values())}
    graph = {"hours_to_show": 0.1, "entities": [rows[key] for key in _GRAPHED]}
    status = f"{{% set status = '{device.entity_id('integration_status')}' %}}"
    return {
        "type": "vertical-stack",
        "cards": [
            {"type": "entities", "show_header_toggle": False, **values},
            {"type": "markdown", "content": status + _PHASE_TEXT},
            {"type": "history-graph", **graph},
        ],
    }
