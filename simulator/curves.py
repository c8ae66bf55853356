"""How an LFP cell's voltage depends on its charge and on recent current."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from math import asinh, exp

# 100 % is defined as the point where a 95 W charge meets the cut-off.
FULL_MV = 3600.0
LOW_C_RATE = 0.012
# The gains in `Relaxation` are stated at the rate of the measured charge.
REFERENCE_C_RATE = 0.182

PLATEAU = (
    (0.0, 3150.0),
    (10.0, 3205.0),
    (20.0, 3250.0),
    (30.0, 3285.0),
    (40.0, 3298.0),
    (50.0, 3304.0),
    (60.0, 3311.0),
    (70.0, 3331.0),
    (80.0, 3334.0),
    (90.0, 3336.0),
    (100.0, 3338.0),
)
EMPTY_DROP_MV = 550.0
EMPTY_WIDTH = 1.8
# The charge, in percent, over which the hysteresis changes sides by a factor of e.
HYSTERESIS_WIDTH = 2.5
# Past this many widths a knee goes on as a straight line, so that an overdriven
# cell reads high or low but not absurd.
KNEE_LINEAR_FROM = 1.0

TABLE_FROM = -10.0
TABLE_TO = 110.0
TABLE_POINTS_PER_PERCENT = 50


@dataclass(frozen=True)
class Relaxation:
    """One process that builds up under current and fades at rest."""

    seconds: float
    overvoltage_mv: float
    # How far the electrode's surface runs ahead of its bulk, in percent of
    # capacity. It is invisible on the plateau and dominates in the knee.
    surface_lead: float


@dataclass(frozen=True)
class CellCurve:
    """The electrical character of one make of cell. Widths are in percent."""

    knee_width: float
    shoulder_mv: float
    shoulder_width: float
    resistance_ohm_ah: float
    # Above this C-rate relaxation grows with the logarithm of the current.
    saturation_c_rate: float
    relaxations: tuple[Relaxation, ...]
    plateau: tuple[tuple[float, float], ...] = PLATEAU
    empty_drop_mv: float = EMPTY_DROP_MV
    # A charged cell rests this much higher than the table, and a discharged one lower.
    hysteresis_mv: float = 0.0

    def drive(self, c_rate: float) -> float:
        """Return the level that every relaxation approaches at this C-rate."""
        scale = self.saturation_c_rate
        return asinh(c_rate / scale) / asinh(REFERENCE_C_RATE / scale)

    def rest_mv(self, soc: float) -> float:
        """Return the voltage of a fully rested cell."""
        table = self._table
        position = (soc - TABLE_FROM) * TABLE_POINTS_PER_PERCENT
        index = int(position)
        if not 0 <= index < len(table) - 1:
            return table[0] if index < 0 else table[-1]
        below = table[index]
        return below + (table[index + 1] - below) * (position - index)

    def aged_mv(self, soc: float, lost: float) -> float:
        """Return the rested voltage of a cell that has lost this much lithium.

        Both are in percent of the new cell. The knee comes sooner, and the rest of the
        curve keeps its distance from empty.
        """
        return self.rest_mv(soc) - self._top_mv(soc) + self._top_mv(soc + lost)

    def _top_mv(self, soc: float) -> float:
        shoulder_mv = self.shoulder_mv * _knee((soc - 100) / self.shoulder_width)
        return shoulder_mv + self._knee_mv * _knee((soc - 100) / self.knee_width)

    @cached_property
    def _table(self) -> list[float]:
        points = round((TABLE_TO - TABLE_FROM) * TABLE_POINTS_PER_PERCENT)
        socs = (TABLE_FROM + i / TABLE_POINTS_PER_PERCENT for i in range(points + 1))
        return [
            self._without_knee_mv(soc)
            + self._knee_mv * _knee((soc - 100) / self.knee_width)
            for soc in socs
        ]

    @cached_property
    def _knee_mv(self) -> float:
        """Return the knee's height that puts the cut-off at exactly 100 %."""
        drive = self.drive(LOW_C_RATE)
        lead = drive * sum(each.surface_lead for each in self.relaxations)
        load_mv = drive * sum(each.overvoltage_mv for each in self.relaxations)
        load_mv += LOW_C_RATE * self.resistance_ohm_ah * 1000 + self.hysteresis_mv
        missing_mv = FULL_MV - load_mv - self._without_knee_mv(100 + lead)
        return missing_mv / _knee(lead / self.knee_width)

    def _without_knee_mv(self, soc: float) -> float:
        segments = list(pairwise(self.plateau))
        (from_soc, from_mv), (to_soc, to_mv) = next(
            (segment for segment in segments if soc <= segment[1][0]), segments[-1]
        )
        return (
            from_mv
            + (to_mv - from_mv) * (soc - from_soc) / (to_soc - from_soc)
            + self.shoulder_mv * _knee((soc - 100) / self.shoulder_width)
            - self.empty_drop_mv * _knee(-soc / EMPTY_WIDTH)
        )


def _knee(widths: float) -> float:
    if widths <= KNEE_LINEAR_FROM:
        return exp(widths)
    return exp(KNEE_LINEAR_FROM) * (1 + widths - KNEE_LINEAR_FROM)


# Least squares on sphings79's logs of a Venus D: two packs from 90 % through the
# cut-off and 20 minutes of rest, and a step of 38 A at 50 %. The rest voltage under
# 30 % and the lower knee are guesses. tests/simulator/test_fit.py prints the errors.
FITTED = CellCurve(
    knee_width=0.3786,
    shoulder_mv=20.35,
    shoulder_width=7.05,
    resistance_ohm_ah=0.0469,
    saturation_c_rate=0.0118,
    relaxations=(
        Relaxation(seconds=3.0, overvoltage_mv=0.0, surface_lead=0.1155),
        Relaxation(seconds=40.6, overvoltage_mv=23.78, surface_lead=0.0463),
        Relaxation(seconds=251.4, overvoltage_mv=26.74, surface_lead=0.1005),
    ),
)

# The others are invented: they show whether a client depends on the fitted shape.
STEEP = replace(FITTED, knee_width=0.22)
GENTLE = replace(FITTED, knee_width=0.6, shoulder_mv=30.0, resistance_ohm_ah=0.07)
SLOW_RELAXING = replace(
    FITTED,
    saturation_c_rate=0.05,
    relaxations=(
        Relaxation(seconds=60.0, overvoltage_mv=15.0, surface_lead=0.1),
        Relaxation(seconds=900.0, overvoltage_mv=20.0, surface_lead=0.1),
    ),
)

CURVES = {
    "fitted": FITTED,
    "steep": STEEP,
    "gentle": GENTLE,
    "slow_relaxing": SLOW_RELAXING,
}

# These differ below the knee too. The first follows iowrite's logs of EVE cells, and
# the others are invented.
EVE = replace(
    FITTED,
    plateau=(
        *((0.0, 3165.0), (10.0, 3214.0), (18.0, 3251.0), (25.0, 3277.0)),
        *((32.0, 3291.0), (52.0, 3307.0), (59.0, 3314.0), (72.0, 3331.0)),
        (100.0, 3341.0),
    ),
    empty_drop_mv=300.0,
    hysteresis_mv=10.0,
    saturation_c_rate=0.05,
    relaxations=(
        Relaxation(seconds=3.0, overvoltage_mv=0.0, surface_lead=0.1),
        Relaxation(seconds=60.0, overvoltage_mv=12.0, surface_lead=0.05),
        Relaxation(seconds=400.0, overvoltage_mv=6.0, surface_lead=0.1),
    ),
    shoulder_mv=8.0,
)
LATE_STEP = replace(
    FITTED,
    plateau=(
        *((0.0, 3175.0), (10.0, 3203.0), (15.0, 3216.0), (20.0, 3241.0)),
        *((30.0, 3278.0), (40.0, 3295.0), (60.0, 3303.0), (68.0, 3311.0)),
        *((75.0, 3333.0), (100.0, 3344.0)),
    ),
    shoulder_mv=3.0,
    hysteresis_mv=14.0,
)
EARLY_STEP = replace(
    SLOW_RELAXING,
    plateau=(
        *((0.0, 3100.0), (12.0, 3195.0), (24.0, 3262.0), (32.0, 3284.0)),
        *((54.0, 3292.0), (64.0, 3326.0), (100.0, 3334.0)),
    ),
    shoulder_mv=10.0,
    hysteresis_mv=8.0,
)
LINEAR = replace(
    FITTED,
    plateau=(
        *((0.0, 3170.0), (10.0, 3210.0), (30.0, 3272.0), (40.0, 3286.0)),
        *((57.0, 3292.0), (70.0, 3324.0), (100.0, 3332.0)),
    ),
    saturation_c_rate=2.0,
    resistance_ohm_ah=0.06,
    relaxations=(
        Relaxation(seconds=25.0, overvoltage_mv=8.0, surface_lead=0.1),
        Relaxation(seconds=330.0, overvoltage_mv=14.0, surface_lead=0.1),
    ),
    hysteresis_mv=12.0,
)
OTHER_MAKES = {
    "eve": EVE,
    "late_step": LATE_STEP,
    "early_step": EARLY_STEP,
    "linear": LINEAR,
}
