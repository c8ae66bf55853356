"""Names shared by the Home Assistant glue."""

from typing import Final

DOMAIN: Final = "marstek_balance"
EVENT_READING: Final = f"{DOMAIN}_reading"

CONF_BANDS: Final = "bands"
CONF_GRID_POWER_ENTITY: Final = "grid_power_entity"
CONF_TRANSPORT: Final = "transport"
CONF_UNIT_ID: Final = "unit_id"

DEFAULT_BANDS: Final = "standard"
DEFAULT_UNIT_ID: Final = 1

HIGHEST_POWER_W: Final = 2500
# Below this, little is left after the inverter's losses.
LOWEST_CHARGE_POWER_W: Final = 200
