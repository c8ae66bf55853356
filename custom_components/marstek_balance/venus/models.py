"""The Venus models, and how their names tell them apart."""

from dataclasses import dataclass
from enum import StrEnum
import re

NOMINAL_CELL_V = 3.2
# The most that a power register takes.
HIGHEST_POWER_W = 2500
# A G2's charge target, in 0.1 %.
FULL_TARGET = 1000
POSSIBLE_TARGETS = range(800, FULL_TARGET + 1)


class Family(StrEnum):
    """A controller firmware, and with it an address map."""

    G2 = "g2"
    G3 = "g3"


@dataclass(frozen=True, slots=True)
class Model:
    """What differs between Venus models."""

    key: str
    name: str
    family: Family
    cells: int
    pack_ah: int
    max_power_w: int
    max_packs: int = 1
    has_pv: bool = False
    # What a G3 calls itself: from "VNS" up to the dash.
    device_name: str | None = None
    highest_discharge_cap_w: int = HIGHEST_POWER_W
    # A cell bleeds from this voltage, this far above the lowest. G2 is unknown, and
    # taken to be like its successor.
    bleeds_from_mv: int = 3501
    bleeds_from_lead_mv: int = 30

    @property
    def pack_wh(self) -> float:
        """The nominal energy of one pack."""
        return self.cells * NOMINAL_CELL_V * self.pack_ah

    def takes_target(self, percent: int) -> bool:
        """Return whether the battery itself can end a charge at this SOC."""
        return self.family is Family.G2 and 10 * percent in POSSIBLE_TARGETS[:-1]

    def mah(self, percent: float) -> float:
        """Return a share of one pack's capacity as a charge."""
        return self.pack_ah * 10 * percent

    def percent(self, amperes: float, seconds: float) -> float:
        """Return a charge as a share of one pack's capacity."""
        return amperes * seconds / 36 / self.pack_ah


VENUS_E = Model("e_v1_v2", "Venus E", Family.G2, 16, 100, 2500)
VENUS_C = Model("c", "Venus C", Family.G2, 16, 50, 2500)
VENUS_E3 = Model("e_v3", "Venus E v3", Family.G3, 16, 100, 2500, device_name="VNSE3")
# A and D take 1,500 and 2,500 W on newer firmware; these figures hold on all.
VENUS_A = Model(
    "a",
    "Venus A",
    Family.G3,
    13,
    50,
    1200,
    max_packs=6,
    has_pv=True,
    device_name="VNSA",
    highest_discharge_cap_w=1500,
    bleeds_from_mv=3400,
    bleeds_from_lead_mv=20,
)
VENUS_D = Model(
    "d",
    "Venus D",
    Family.G3,
    16,
    50,
    2200,
    max_packs=7,
    has_pv=True,
    device_name="VNSD",
)

MODELS = {model.key: model for model in (VENUS_E, VENUS_C, VENUS_E3, VENUS_A, VENUS_D)}

_G3_NAMES = {model.device_name: model for model in MODELS.values()}
_G2_NAME = re.compile(r"^BI_|^AC\d|limited")
# Before controller firmware 148 the capacity is in units of 10 Wh.
_G2_CAPACITIES = {5120: VENUS_E, 512: VENUS_E, 2560: VENUS_C, 256: VENUS_C}


def family_of(name: str) -> Family | None:
    """Return the family that a device name belongs to."""
    if name.startswith("VNS"):
        return Family.G3
    return Family.G2 if _G2_NAME.search(name) else None


def g3_model(name: str) -> Model | None:
    """Return the G3 model with this device name."""
    return _G3_NAMES.get(name.partition("-")[0])


def g2_model(capacity: int) -> Model | None:
    """Return the G2 model with this capacity; E and C share their names."""
    return _G2_CAPACITIES.get(capacity)
