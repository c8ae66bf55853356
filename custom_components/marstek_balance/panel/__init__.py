"""The dashboard card's side in Home Assistant.

The websocket commands `subscribe`, `report` and `export` take a `device_id`, and need
the right to read that battery's entities. They serve only the card, so their shapes in
frontend/src/types.ts can change with any release.
"""

from hashlib import sha256
from pathlib import Path

from homeassistant.components import frontend, panel_custom, websocket_api
from homeassistant.components.http.server import StaticPathConfig
from homeassistant.core import HomeAssistant, callback
from homeassistant.setup import async_when_setup

from ..const import DOMAIN, PAGE_PATH
from .feed import subscribe
from .printout import export, report

BUNDLE = Path(__file__).parent.parent / "frontend" / "marstek-balance-card.js"
URL = f"/{DOMAIN}/{BUNDLE.name}"


@callback
def async_setup_card(hass: HomeAssistant) -> None:
    """Offer the card's data, and the card and its page wherever there is a frontend."""
    websocket_api.async_register_command(hass, subscribe)
    websocket_api.async_register_command(hass, report)
    websocket_api.async_register_command(hass, export)
    async_when_setup(hass, frontend.DOMAIN, _async_serve)


async def _async_serve(hass: HomeAssistant, _component: str) -> None:
    content = await hass.async_add_executor_job(BUNDLE.read_bytes)
    words = StaticPathConfig(
        f"/{DOMAIN}/locales", str(BUNDLE.parent / "locales"), False
    )
    await hass.http.async_register_static_paths(
        [StaticPathConfig(URL, str(BUNDLE)), words]
    )
    # Browsers keep the file for a month, so each version needs an address of its own.
    url = f"{URL}?v={sha256(content).hexdigest()[:12]}"
    frontend.add_extra_js_url(hass, url)
    await panel_custom.async_register_panel(
        hass,
        PAGE_PATH,
        "marstek-balance-page",
        sidebar_title="Marstek Balance",
        sidebar_icon="mdi:battery-heart-variant",
        module_url=url,
    )
