"""Balancing moves the cells by an amount that is only assumed."""

from datetime import timedelta
from random import Random

import pytest

from custom_components.marstek_balance.lib.health.cell_model.evidence import (
    CellEvidence,
)
from custom_components.marstek_balance.lib.health.cell_model.fit import refit
from custom_components.marstek_balance.lib.health.cell_model.recorder import (
    Recorder,
    Sample,
)
from custom_components.marstek_balance.lib.health.cell_model.sweep import reduce_sweep
from simulator import OTHER_MAKES, Scatter
from simulator.cell import CellString
from tests.support.cell_logs import Watched
from tests.support.clock import START

ASSUMED_A = 0.05


class Bled:
    """A pack of 100 Ah, whose BMS bleeds a multiple of what is assumed."""

    def __init__(self, factor, behind, *, extremes):
        self.string = CellString(OTHER_MAKES["eve"], 100, [90 - x for x in behind])
        self.cells, self.factor = self.string.cells, factor
        Scatter().apply(self.cells, Random(1))
        self.watched = Watched(len(behind), 100, extremes=extremes)
        self.evidence, self.fit, self.blamed = CellEvidence(), None, set()
        self.recorder, self.at, self.bled_ah = Recorder(self.evidence), 0, 0
        self.charge()

    def flow(self, amperes, seconds=60):
        self.string.conduct(amperes, seconds)
        self.at += seconds
        mv = tuple(round(cell.voltage_mv + cell.error_mv) for cell in self.cells)
        pack = self.watched.pack(self.at, amperes, round(self.cells[0].soc), 25, mv)
        time, model = START + timedelta(seconds=self.at), self.watched.model
        before, sample = self.evidence, Sample(pack, model, time, amperes, self.bled_ah)
        self.evidence = self.recorder.record(before, sample)
        while self.recorder.trails:
            if sweep := reduce_sweep(*self.recorder.trails.pop(0)):
                self.evidence = self.evidence.with_sweep(sweep)
        if self.evidence.sweeps is not before.sweeps:
            self.evidence, self.fit = refit(self.evidence, model, self.fit)
            self.blamed.add(self.evidence.suspect)

    def lags_ah(self):
        missing = [cell.capacity_ah - cell.charge_ah for cell in self.cells]
        return [each - min(missing) for each in missing]

    def balance(self, hours):
        """Bleed each cell that is ahead of the last, and keep the first one full."""
        for _ in range(round(4 * hours)):
            lags, first_ah = self.lags_ah(), self.cells[0].charge_ah
            for cell, lag in zip(self.cells, lags, strict=True):
                cell.charge_ah -= min(self.factor * ASSUMED_A / 4, max(lags) - lag)
            self.bled_ah += ASSUMED_A / 4
            self.flow(4 * (first_ah - self.cells[0].charge_ah), 900)

    def charge(self):
        while max(cell.soc for cell in self.cells) < 97.5:
            self.flow(30)
        while max(self.string.voltages_mv()) < 3560:
            self.flow(3)
        self.flow(0)
        self.flow(0)

    def discharge(self):
        while min(cell.soc for cell in self.cells) > 12:
            self.flow(-25)
        self.flow(0)

    def day(self, balancing_h=0):
        self.discharge()
        self.charge()
        self.balance(balancing_h)
        self.flow(0)
        self.flow(0, 86400 - self.at % 86400)

    def assert_held(self):
        weakest = min(cell.capacity_ah for cell in self.cells)
        usable = min(cell.charge_ah for cell in self.cells)
        usable += min(cell.capacity_ah - cell.charge_ah for cell in self.cells)
        won, left = self.fit.imbalance.rounded(), self.fit.capacity.ah
        assert won.low <= round(weakest - usable, 2) <= won.high
        assert left.low <= weakest <= left.high


ONE_AHEAD, SPREAD = (0, 6, 6.2, 6.5, 6.1, 7, 6.4, 6.3), (0, 1, 2, 3, 4, 5, 6, 7)
pytestmark = [
    pytest.mark.parametrize("behind", [ONE_AHEAD, SPREAD], ids=["one_ahead", "spread"]),
    pytest.mark.parametrize("extremes", [False, True]),
]


@pytest.mark.parametrize("factor", [0, 1, 3])
def test_after_balancing_the_fit_rests_on_what_was_measured_since(
    factor, behind, extremes
):
    pack = Bled(factor, behind, extremes=extremes)
    for _ in range(3):
        pack.day()
    pack.balance(40)
    ended = START + timedelta(seconds=pack.at)
    pack.discharge()
    assert pack.fit.time > ended and pack.fit.sweeps == 1
    pack.assert_held()
    pack.charge()
    pack.assert_held()
    assert pack.fit.sweeps == 2
    for _ in range(3):
        pack.day()
        pack.assert_held()
    assert pack.blamed == {None}


@pytest.mark.parametrize("hours", [1.75, 6])
def test_some_balancing_each_day_is_no_self_discharge(hours, behind, extremes):
    pack = Bled(3, behind, extremes=extremes)
    for _ in range(8):
        pack.day(hours)
        pack.discharge()
        pack.assert_held()
    assert pack.blamed == {None}
