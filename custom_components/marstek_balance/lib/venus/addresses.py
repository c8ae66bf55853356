"""Every address that is safe to read, and the settings that a client may write.

Anything else is refused by the battery at best. Some addresses reset it, some end
the connection, and scans of invalid ones have been followed by hours of outage.
"""

from collections.abc import Mapping
from functools import cache

from ..recipe import HIGHEST_POWER_W
from .models import POSSIBLE_RESERVES, POSSIBLE_TARGETS, Family, VenusModel

_ANY_WORD = range(0x10000)
WATTS = range(HIGHEST_POWER_W + 1)

PACK_BASES = range(34000, 34700, 100)

_SHARED = (
    *((31000, 31009), (32200, 32204), (33000, 33011), (35000, 35002), (35010, 35011)),
    *((35100, 35100), (35110, 35112), (36000, 36001), (36100, 36103), (41100, 41100)),
    *((41200, 41200), (42000, 42000), (42010, 42011), (42020, 42021), (43000, 43000)),
    (43100, 43129),
)
_G2 = (
    *((30000, 30010), (30300, 30303), (30399, 30407), (30800, 30805), (31100, 31102)),
    *((31200, 31209), (32100, 32105), (32300, 32303), (37000, 37016), (41010, 41010)),
    *((44000, 44003), (44100, 44100)),
)
_G3 = (
    *((30000, 30007), (30010, 30010), (30020, 30040), (30100, 30110), (30200, 30205)),
    *((30210, 30214), (30300, 30309), (30350, 30355), (30400, 30403), (32100, 32102)),
    *((32104, 32114), (32300, 32302), (37000, 37024), (44002, 44003)),
    # A pack's 34 registers are more than one request is sure to get.
    *((base, base + 17) for base in PACK_BASES),
    *((base + 18, base + 33) for base in PACK_BASES),
)
# Read alone, it ends a G3's connection. In a block it reads 0, or fails.
G3_HOLE = 32103


@cache
def spans_of(model: VenusModel) -> Mapping[int, range]:
    """Return each readable address, with the span that one request reads whole."""
    own = _G3 if model.family is Family.G3 else _G2
    spans = (range(first, last + 1) for first, last in (*_SHARED, *own))
    return {address: span for span in spans for address in span}


@cache
def writable_settings(model: VenusModel) -> Mapping[int, range]:
    """Return the settings in EEPROM, with the values that each takes."""
    settings: dict[int, range] = {
        41200: range(2),
        43000: range(3),
        **dict.fromkeys(range(43100, 43130), _ANY_WORD),
        44002: WATTS,
        44003: range(model.highest_discharge_cap_w + 1),
    }
    if model.family is Family.G2:
        settings |= {41010: range(2), 44000: POSSIBLE_TARGETS, 44001: POSSIBLE_RESERVES}
    return settings
