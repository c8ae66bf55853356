"""The slow arithmetic on a pack. It touches nothing, so that a thread can do it.

With 32 cells and 24 sweeps it takes about a tenth of a second.
"""

from dataclasses import dataclass, replace

from ..battery.model import Model
from .bleed_rate import LEVEL_PERCENT, note_discharge
from .cell_model.evidence import Sweep
from .cell_model.fit import refit
from .cell_model.sweep import Trail, curve_of, reduce_sweep
from .ledger import Ledger


@dataclass(frozen=True, slots=True)
class Fitting:
    """A pack's ledger, and the sweeps that have ended since its last fit."""

    pack: int
    ledger: Ledger
    trails: tuple[Trail, ...]
    model: Model

    def run(self) -> Ledger:
        """Return the ledger with those sweeps, and with a new fit."""
        ledger = self.ledger
        for trail in self.trails:
            if sweep := reduce_sweep(trail.rows, trail.model, trail.bled_ah):
                ledger = self._with_sweep(ledger, sweep, trail)
        return self._refitted(ledger) if ledger is self.ledger else ledger

    def _refitted(self, ledger: Ledger) -> Ledger:
        cells, fit = refit(ledger.cells, self.model, ledger.fit)
        return replace(ledger, cells=cells, fit=fit)

    def _with_sweep(self, ledger: Ledger, sweep: Sweep, trail: Trail) -> Ledger:
        ledger = self._refitted(replace(ledger, cells=ledger.cells.with_sweep(sweep)))
        bleed = replace(ledger.bleed, swept_h=ledger.bleed.window_h)
        discharge, is_discharge = ledger.discharge, sweep.load < 0
        if is_discharge and (sweep.deep or not (discharge and discharge.deep)):
            discharge = curve_of(trail, sweep)
        if is_discharge and sweep.deep and ledger.fit:
            tops = [
                top for top in ledger.cells.tops if top.count.time <= sweep.count.time
            ]
            level = ledger.fit.imbalance.value <= LEVEL_PERCENT
            top = tops[-1] if tops else None
            bleed = note_discharge(bleed, sweep, top, self.model.pack_ah, level=level)
        return replace(ledger, bleed=bleed, discharge=discharge)
