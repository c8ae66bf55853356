"""A simulated Marstek Venus behind a real Modbus server. See docs/hardware.md.

    venus = Venus("e_v3", soc=99, clock=loop.time, firmware=Firmware(bleed_a=0.03))
    venus.sun_w = profiles.sun(3000, clouds=0.3, start_hour=9)
    server = Server(venus)
    await server.start()  # Connect to server.port.
    venus.faults.ignore_releases = 1
    ...
    assert venus.stats.peak_cell_mv < 3610
    await server.stop()

It also leaves out the calendar (day and month energy equal the total), the UDP beacon,
the Venus A's three-cell rule for a full pack, and any difference between AI mode and
self-consumption. An offline pack holds only its cell voltages, and the alarm words stay
0 unless they are overridden.
"""

from . import profiles
from .cell import Cell, Scatter
from .curves import CURVES, OTHER_MAKES, CellCurve, Relaxation
from .errors import NoReplyError, RefusedError
from .faults import Faults, LinkFaults
from .firmware import Firmware, Mode
from .link import Latency
from .models import MODELS, BalancerRule, ChargeLimit
from .pack import Pack
from .server import Server
from .stats import Stats, Write
from .venus import Venus

__all__ = [
    "CURVES",
    "MODELS",
    "OTHER_MAKES",
    "BalancerRule",
    "Cell",
    "CellCurve",
    "ChargeLimit",
    "Faults",
    "Firmware",
    "Latency",
    "LinkFaults",
    "Mode",
    "NoReplyError",
    "Pack",
    "RefusedError",
    "Relaxation",
    "Scatter",
    "Server",
    "Stats",
    "Venus",
    "Write",
    "profiles",
]
