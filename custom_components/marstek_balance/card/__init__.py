"""The dashboard card's side in Home Assistant. See docs/card.md."""

from hashlib import sha256
from pathlib import Path

from homeassistant.components import frontend, websocket_api
from homeassistant.components.http.server import StaticPathConfig
from homeassistant.core import HomeAssistant, callback
from homeassistant.setup import async_when_setup

from ..const import DOMAIN
from .feed import subscribe

BUNDLE = Path(__file__).parent.parent / "frontend" / "marstek-balance-card.js"
URL = f"/{DOMAIN}/{BUNDLE.name}"


@callback
def async_setup_card(hass: HomeAssistant) -> None:
    """Offer the card's data, and the card itself wherever there is a frontend."""
    websocket_api.async_register_command(hass, subscribe)
    async_when_setup(hass, frontend.DOMAIN, _async_serve)


async def _async_serve(hass: HomeAssistant, _component: str) -> None:
    content = await hass.async_add_executor_job(BUNDLE.read_bytes)
    await hass.http.async_register_static_paths([StaticPathConfig(URL, str(BUNDLE))])
    # Browsers keep the file for a month, so each version needs an address of its own.
    frontend.add_extra_js_url(hass, f"{URL}?v={sha256(content).hexdigest()[:12]}")
