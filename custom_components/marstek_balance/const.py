"""Names shared by the Home Assistant glue."""

from typing import Final

DOMAIN: Final = "marstek_balance"
EVENT_READING: Final = f"{DOMAIN}_reading"

CONF_BANDS: Final = "bands"
CONF_GATEWAY_CLIENTS: Final = "gateway_clients"
CONF_GATEWAY_HOST: Final = "gateway_host"
CONF_GATEWAY_PORT: Final = "gateway_port"
CONF_GATEWAY_READ_ONLY: Final = "gateway_read_only"
CONF_GRID_POWER_ENTITY: Final = "grid_power_entity"
CONF_SHARED_CONNECTION: Final = "shared_connection"
CONF_TRANSPORT: Final = "transport"
CONF_UNIT_ID: Final = "unit_id"

DEFAULT_BANDS: Final = "standard"
DEFAULT_UNIT_ID: Final = 1

# Below this, little is left after the inverter's losses.
LOWEST_CHARGE_POWER_W: Final = 200
