"""Days in the life of a simulated pack, as a BMS reports them each minute."""

from dataclasses import replace
from itertools import islice
import json
from random import Random

import pytest

from custom_components.marstek_balance.lib.health.analyzer import Analyzer
from custom_components.marstek_balance.storage.formats import MEMORY
from custom_components.marstek_balance.storage.records import Memory
from simulator import OTHER_MAKES, Scatter
from simulator.cell import CellString
from tests.support.cell_logs import Watched


class Home:
    def __init__(self, fade=0, scatter=0, **model):
        random = Random(1)
        self.string = CellString(OTHER_MAKES["eve"], 100, [90] * 8)
        self.cells, self.at, self.celsius = self.string.cells, 0, 25
        Scatter().apply(self.cells, random)
        for cell in self.cells:
            cell.lose_lithium(random.gauss(fade, scatter))
        self.watched = Watched(8, 100, **model)
        self.charge()

    def rows(self, amperes, until, seconds=60):
        while not until():
            self.string.conduct(amperes, seconds)
            self.at += seconds
            mv = tuple(round(cell.voltage_mv + cell.error_mv) for cell in self.cells)
            yield self.at, amperes, round(self.cells[0].soc), self.celsius, mv

    def discharge(self, to):
        return self.rows(-25, lambda: min(cell.soc for cell in self.cells) < to)

    def rest(self, seconds, every=60):
        end = self.at + seconds
        self.watched.play(self.rows(0, lambda: self.at >= end, every))

    def charge(self):
        self.watched.play(self.rows(30, lambda: max(c.soc for c in self.cells) > 97.5))
        self.watched.play(self.rows(3, lambda: max(self.string.voltages_mv()) > 3560))
        self.rest(300)

    def days(self, count, down_to=12):
        for _ in range(count):
            start = self.at
            self.watched.play(self.discharge(down_to))
            self.rest(300)
            self.charge()
            self.rest(86400 - (self.at - start), every=3600)
        return self.watched.report()

    def is_held(self, report):
        left = report.finding(1).health.percent
        return left.low <= min(cell.capacity_ah for cell in self.cells) <= left.high


def test_cells_that_have_lost_unequal_lithium_have_nothing_to_win():
    home = Home(fade=12, scatter=2)
    report = home.days(1)
    assert home.is_held(report) and report.finding(1).imbalance.high < 1
    assert report.assessment.advice == "nothing_to_do"


def test_a_worn_pack_stays_so_through_shallow_days():
    home = Home(fade=30)
    report = home.days(1)
    assert home.is_held(report) and report.assessment.advice == "worn"
    home.rest(31 * 86400, every=86400)
    later = home.days(2, down_to=60)
    assert later.assessment.advice == "worn"
    assert later.finding(1).health.percent.low < report.finding(1).health.percent.low


def test_a_cold_pack_is_not_taken_for_a_faded_one():
    home = Home()
    home.string.set_temperature(5)
    home.celsius = 5
    assert home.is_held(home.days(1))


@pytest.mark.parametrize(("extremes", "cell"), [(False, 5), (True, None)])
def test_a_cell_that_discharges_itself_is_named(extremes, cell):
    home = Home(extremes=extremes)
    home.cells[4].self_discharge_a = (0.6 if extremes else 0.3) / 24
    assert home.days(3).culprit.cause is None
    report = home.days(6)
    assert (report.culprit.cause, report.culprit.cell) == ("self_discharge", cell)


def test_deep_days_after_shallow_ones_show_no_self_discharge_in_a_small_cell():
    home = Home()
    home.cells[4].capacity_ah -= 2.5
    home.cells[4].charge_ah -= 5
    home.days(2, down_to=45)
    assert [home.days(1).culprit.cause for _ in range(5)] == [None] * 5


def test_a_cell_that_a_balancer_drains_is_not_blamed():
    home = Home()
    home.cells[4].charge_ah += 4
    for other in home.cells:
        other.charge_ah -= 4
    home.cells[4].self_discharge_a = 0.5 / 24
    assert all(home.days(1).culprit.cause is None for _ in range(8))


def test_a_cell_that_was_behind_is_not_weak_once_it_has_been_charged():
    home = Home()
    home.cells[2].charge_ah -= 9
    assert home.days(2).assessment.advice == "balance"
    home.cells[2].charge_ah += 9
    assert [home.days(1).assessment.advice for _ in range(2)] == ["nothing_to_do"] * 2


def test_a_weak_cell_is_cleared_when_it_has_been_replaced():
    home = Home()
    home.cells[2].lose_lithium(9)
    assert home.days(1).culprit.cell == 3
    home.cells[2].lose_lithium(-9)
    assert home.days(1).culprit.cause is None


@pytest.mark.parametrize("soc", [True, False])
def test_a_gap_in_a_discharge_gives_no_wrong_capacity(soc):
    home = Home()
    rows = home.discharge(12)
    seen = [*islice(rows, 30), *islice(rows, 70, None)]
    home.watched.play(row if soc else (*row[:2], None, *row[3:]) for row in seen)
    report = home.watched.last_report()
    assert home.is_held(report) if soc else report.finding(1).health is None


def test_the_evidence_is_bounded_and_outlasts_a_restart():
    home = Home(fade=10)
    before = home.days(14).finding(1)
    stored = json.dumps(
        MEMORY.encode(Memory(note=None, ledgers={1: home.watched.ledger}))
    )
    record = MEMORY.decode(json.loads(stored))
    cells = record.ledgers[1].cells
    assert (len(cells.sweeps), len(cells.tops)) == (24, 14) and len(stored) < 25_000
    watched = home.watched
    watched.analyzer = Analyzer(watched.model, watched.time, record=record)
    assert watched.report().finding(1).health == before.health
    assert home.is_held(home.days(1))


def test_a_corrected_rating_changes_the_percentage_and_not_the_capacity():
    home = Home()
    before = home.days(1).finding(1).health
    home.watched.model = replace(home.watched.model, pack_ah=110)
    home.rest(60)
    now = home.watched.report().finding(1).health
    assert now.ah.value == pytest.approx(before.ah.value, abs=0.3)
    assert now.percent.value == pytest.approx(before.percent.value / 1.1, abs=0.3)


def test_a_sweep_under_way_is_dropped_when_the_owner_clears_the_evidence():
    home = Home()
    home.watched.play(home.discharge(15))
    home.watched.analyzer.clear(home.watched.time, trend_only=False)
    home.rest(300)
    assert home.watched.last_report().ledger(1).fit is None


def test_nothing_is_fitted_while_the_capacity_is_unknown():
    assert Home(knows_capacity=False).days(1).ledger(1).fit is None
