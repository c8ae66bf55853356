"""The bleed plan: what each cell has yet to lose. All of it is an estimate.

The BMS alone decides which cells bleed. A cell joins the plan at a reading that shows
it too far over the lowest, and counts down by its voltage over the balancing resistor.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
import math

from ..battery.model import Model
from ..battery.snapshot import Pack
from ..settings import Settings
from . import lfp
from .bleeding import cell_bleeds
from .reading import Excess, Reading

# A reading corrects each cell's SOC over about this long, so that none jumps.
SLEW_S = 900


@dataclass(frozen=True, slots=True, kw_only=True)
class CellPlan:
    """One cell. Without single cells, the highest and the lowest stand for all."""

    excess_mah: float
    planned: bool
    counted_soc: float
    # What is left of the difference between the count and the last reading.
    lag: float = 0

    @property
    def soc(self) -> float:
        """The state of charge, in percent."""
        return min(max(self.counted_soc + self.lag, 0), 100)


@dataclass(frozen=True, slots=True, kw_only=True)
class Plan:
    """A pack's cells as at its last reading, and counted on from there."""

    reading_at: datetime
    lower_bound: bool
    # Whether the pack's voltage and temperature allowed a plan.
    allowed: bool
    cells: tuple[CellPlan, ...]

    @property
    def left_mah(self) -> float:
        """What the cell with the longest way has yet to lose."""
        return max((cell.excess_mah for cell in self.cells if cell.planned), default=0)


def replan(
    before: Plan | None,
    reading: Reading,
    excess: Excess,
    model: Model,
    settings: Settings,
) -> Plan:
    """Return the plan that a reading calls for."""
    cells_mv = reading.cells_mv or (reading.max_mv, reading.min_mv)
    earlier = before.cells if before and len(before.cells) == len(cells_mv) else None
    excesses = _share_out(model.mah(excess.percent), cells_mv)
    if earlier and excess.lower_bound and reading.from_balancing:
        # A run's short climbs give weaker bounds than the charge before it did.
        excesses = [
            max(new, old.excess_mah) for new, old in zip(excesses, earlier, strict=True)
        ]
    allowed = _allowed(reading.max_mv, reading.temperature, settings)
    cells = []
    for index, (mv, excess_mah) in enumerate(zip(cells_mv, excesses, strict=True)):
        old = earlier[index] if earlier else None
        lead_mv = mv - min(cells_mv)
        stays = old is not None and old.planned and lead_mv > settings.plan_stop_mv
        soc = 100 - (max(excesses) - excess_mah) / model.mah(1)
        cells.append(
            CellPlan(
                excess_mah=excess_mah,
                planned=allowed and (stays or lead_mv >= settings.plan_start_mv),
                counted_soc=soc,
                lag=old.soc - soc if old else 0,
            )
        )
    return Plan(
        reading_at=reading.time,
        lower_bound=excess.lower_bound,
        allowed=allowed,
        cells=tuple(cells),
    )


def _share_out(excess_mah: float, cells_mv: Sequence[int]) -> list[float]:
    """Place each cell between the lowest and the highest, by the table."""
    widths = [lfp.widths_between(mv, min(cells_mv), lfp.FOOT_MV) for mv in cells_mv]
    return [excess_mah * width / (max(widths) or 1) for width in widths]


def _allowed(max_mv: int, temperature: float | None, settings: Settings) -> bool:
    cool = temperature is None or temperature < settings.plan_max_temperature
    return cool and max_mv >= settings.plan_min_mv


def bleed_ma(plan: Plan, pack: Pack, model: Model, settings: Settings) -> list[float]:
    """Return each cell's bleed current now, by the resistance in the options."""
    cells_mv = pack.fresh_cells_mv
    if len(cells_mv) != len(plan.cells):
        cells_mv = tuple(
            pack.max_mv if cell.excess_mah == plan.left_mah else pack.min_mv
            for cell in plan.cells
        )
    allowed = _allowed(pack.max_mv, max(pack.temperatures, default=None), settings)
    return [
        mv / settings.bleed_resistance
        if allowed and cell.planned and cell_bleeds(mv, pack, model)
        else 0
        for cell, mv in zip(plan.cells, cells_mv, strict=True)
    ]


def count_down(
    plan: Plan,
    bled_mah: Sequence[float],
    moved_percent: float,
    seconds: float,
    model: Model,
) -> Plan:
    """Return the plan after each cell has lost this much, and the pack has moved."""
    fading = math.exp(-seconds / SLEW_S)
    cells = (
        CellPlan(
            excess_mah=max(cell.excess_mah - lost, 0),
            planned=cell.planned,
            counted_soc=cell.counted_soc + moved_percent - lost / model.mah(1),
            lag=cell.lag * fading,
        )
        for cell, lost in zip(plan.cells, bled_mah, strict=True)
    )
    return replace(plan, cells=tuple(cells))
