"""Constants that several layers share."""

from enum import StrEnum
from typing import Final

DOMAIN: Final = "marstek_balance"
# The page that lists every battery.
PAGE_PATH: Final = "marstek-balance"
EVENT_ADVICE: Final = f"{DOMAIN}_advice"
EVENT_ADVICE_CHANGED: Final = f"{DOMAIN}_advice_changed"
EVENT_ATTENTION: Final = f"{DOMAIN}_needs_attention"
EVENT_FAULT: Final = f"{DOMAIN}_fault"
EVENT_READING: Final = f"{DOMAIN}_reading"
EVENT_RUN_ENDED: Final = f"{DOMAIN}_run_ended"

CONF_SHARED_CONNECTION: Final = "shared_connection"
# Where the taper's switch stands at first, if the owner chose that at set-up.
CONF_TAPER: Final = "taper"
CONF_TRANSPORT: Final = "transport"
CONF_UNIT_ID: Final = "unit_id"
DEFAULT_UNIT_ID: Final = 1


class Issue(StrEnum):
    """The translation key of each repair issue."""

    CHARGE_BLOCKED = "charge_blocked"
    DISCHARGE_BLOCKED = "discharge_blocked"
    DOUBTFUL_CHOICE = "doubtful_choice"
    ENTITIES_UNUSABLE = "entities_unusable"
    GATEWAY_PORT_BUSY = "gateway_port_busy"
    GRID_SENSOR_INVERTED = "grid_sensor_inverted"
    HAND_BACK_FAILED = "hand_back_failed"
    HOLDER_UNKNOWN = "holder_unknown"
    STORE_DAMAGED = "store_damaged"
    STORE_UNWRITABLE = "store_unwritable"
    VALUES_DOUBTFUL = "values_doubtful"
    WORK_MODE_DIFFERS = "work_mode_differs"
    WRONG_BATTERY = "wrong_battery"
