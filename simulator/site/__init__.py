"""An LFP battery of any make, its BMS and an inverter, for one day drawn from a seed.

The BMS never cuts off, so whatever harm the inverter's limits allow does show.
"""

from .bms import Bms, Report, Shape
from .day import Day, draw_day
from .ideal import ideal_intake_ah
from .inverter import Setting
from .site import Site, Tally
from .weather import DAY_S

__all__ = [
    "DAY_S",
    "Bms",
    "Day",
    "Report",
    "Setting",
    "Shape",
    "Site",
    "Tally",
    "draw_day",
    "ideal_intake_ah",
]
