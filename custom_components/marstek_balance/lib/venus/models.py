"""The Venus models, and how their names tell them apart.

A new model goes into `MODELS`, a G2 also into `G2_CAPACITIES`, and its name into the
translations. Its own alarm bits go into `alarms`. The tests take it up once it is in
simulator/models.py and in `MODELS` of tests/support/rig.py.
"""

from dataclasses import dataclass
from enum import StrEnum
from functools import partial
import re

from ..battery.model import Model
from ..recipe import HIGHEST_POWER_W

# A G2's charge target, in 0.1 %.
FULL_TARGET = 1000
POSSIBLE_TARGETS = range(800, FULL_TARGET + 1)
POSSIBLE_RESERVES = range(120, 301)


class Family(StrEnum):
    """A controller firmware, and with it an address map."""

    G2 = "g2"
    G3 = "g3"


@dataclass(frozen=True, slots=True, kw_only=True)
class VenusModel(Model):
    """A model, with what only the Modbus driver needs to know of it."""

    family: Family
    # What a G3 calls itself: from "VNS" up to the dash.
    device_name: str | None = None
    highest_discharge_cap_w: int = HIGHEST_POWER_W


_venus = partial(
    VenusModel, manufacturer="Marstek", controllable=True, cells=16, max_power_w=2500
)
# When a G2 bleeds is unknown. It is taken to be like its successor.
_g2 = partial(_venus, family=Family.G2, lowest_charge_target=POSSIBLE_TARGETS[0] // 10)
_g3 = partial(_venus, family=Family.G3, reports_cells=True, reports_cycles=True)
_stack = partial(_g3, pack_ah=50, has_pv=True, hides_caps=True)

VENUS_E = _g2(key="e_v1_v2", name="Venus E", pack_ah=100)
VENUS_C = _g2(key="c", name="Venus C", pack_ah=50)
VENUS_E3 = _g3(key="e_v3", name="Venus E v3", device_name="VNSE3", pack_ah=100)
# A and D take 1,500 and 2,500 W on newer firmware; these powers are safe on all.
VENUS_A = _stack(
    key="a",
    name="Venus A",
    device_name="VNSA",
    cells=13,
    max_packs=6,
    max_power_w=1200,
    highest_discharge_cap_w=1500,
    bleeds_from_mv=3400,
    bleeds_from_lead_mv=20,
)
VENUS_D = _stack(
    key="d", name="Venus D", device_name="VNSD", max_packs=7, max_power_w=2200
)

MODELS = {model.key: model for model in (VENUS_E, VENUS_C, VENUS_E3, VENUS_A, VENUS_D)}

G3_NAMES = {model.device_name: model for model in MODELS.values()}
G2_NAME = re.compile(r"^BI_|^AC\d|limited")
# E and C share their names, so the capacity tells them apart.
# Before controller firmware 148 the capacity is in units of 10 Wh.
G2_CAPACITIES = {5120: VENUS_E, 512: VENUS_E, 2560: VENUS_C, 256: VENUS_C}
