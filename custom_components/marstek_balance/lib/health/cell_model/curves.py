"""An LFP cell's voltage: at rest, against the charge above empty, and under load.

Lost lithium only cuts the curve short at the top, so one curve serves for any age
(Dubarry, Truchot and Liaw, 2012). Charge is in percent of a new cell's capacity.
"""

from dataclasses import dataclass
import math

import numpy as np
from numpy.typing import NDArray

type Array = NDArray[np.float64]

# How fast the overvoltage follows the current, and from where it saturates.
RELAXATIONS_S = (40, 250, 1000)
SATURATION_C_RATE = 0.02
# How long the graphite's surface takes to run ahead of its bulk.
DIFFUSION_S = 250
# The charge over which the hysteresis changes sides by a factor of e.
HYSTERESIS_PERCENT = 3
_SLOWER_PER_K = 0.035
_STEP_WIDTH = 4.5


@dataclass(frozen=True, slots=True)
class Kind:
    """A family of cells, whose anodes are alike."""

    # Without the step.
    table: tuple[tuple[float, float], ...]
    step_mv: float
    # By how much its members' plateaus may end higher, after a charge.
    shoulder_mv: float
    # The places that the step may have, and the surface's leads at 1 C.
    steps: tuple[float, ...]
    surface_leads: tuple[float, ...]
    # How far its members differ in where they are empty, and how common it is.
    error: float
    share: float

    @property
    def plateau_mv(self) -> float:
        """The voltage at rest from which the knee starts."""
        return float(self.rest_mv(np.array(100.0), 0))

    def stepped(self, percent: Array, step: Array | float) -> Array:
        """Return how much of the step lies below a charge, from 0 to 1."""
        return np.asarray((1 + np.tanh((percent - step) / _STEP_WIDTH)) / 2)

    def rest_mv(self, percent: Array, step: Array | float) -> Array:
        """Return the voltage at rest."""
        places, mv = np.transpose(self.table)
        stepped = self.stepped(percent, step)
        return np.asarray(np.interp(percent, places, mv) + self.step_mv * stepped)


# Between the published rest voltages of cells by Sony, Lithium Werks and EVE.
GRAPHITE = Kind(
    table=(
        *((-30, 0), (0, 2600), (1, 2830), (2, 2950), (3, 3030), (5, 3125), (7, 3175)),
        *((9, 3200), (12, 3211), (15, 3222), (20, 3246), (25, 3266), (30, 3282)),
        *((35, 3291), (42, 3297), (55, 3301), (100, 3308), (200, 3320)),
    ),
    step_mv=30,
    shoulder_mv=22,
    steps=(56, 60, 64, 68, 72, 76),
    surface_leads=(0, 3, 7),
    error=1.9,
    share=0.9,
)
# An anode that keeps more of its charge at a low voltage (Chen et al., 2020).
SLOPING = Kind(
    table=(
        *((-30, 0), (0, 2500), (1, 2632), (3, 2801), (5, 2897), (7, 2958), (11, 3064)),
        *((13, 3113), (15, 3146), (17, 3164), (20, 3177), (23, 3186), (26, 3197)),
        *((30, 3217), (34, 3238), (38, 3253), (42, 3261), (46, 3265), (52, 3267)),
        *((100, 3275), (200, 3290)),
    ),
    step_mv=41,
    shoulder_mv=10,
    steps=(71, 73.5, 76),
    surface_leads=(8, 12, 16, 22, 30),
    error=1,
    share=0.1,
)
KINDS = (GRAPHITE, SLOPING)

# The overvoltage at 25 °C, with its error: for each C, for each relaxation, and for
# the hysteresis. From a Venus D and from EVE's cells.
LOAD_MV = np.array((50, 6, 5, 1, 6.0))
LOAD_ERROR_MV = np.array((40, 5, 5, 3, 6.0))


def sluggishness(celsius: float) -> float:
    """Return how much more overvoltage a cell has than at 25 °C, by Arrhenius."""
    return math.exp(_SLOWER_PER_K * (25 - min(max(celsius, -20), 50)))
