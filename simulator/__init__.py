"""A simulated Marstek Venus behind a real Modbus server. See docs/simulator.md."""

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
