"""Lost lithium, temperature and self-discharge."""

import pytest

from simulator import Venus
from simulator.cell import CellString
from simulator.curves import FITTED


def test_lost_lithium_brings_the_knee_sooner_and_leaves_the_fall():
    new, aged = CellString(FITTED, 100, [100, 100]).cells
    aged.lose_lithium(20)
    assert aged.soc == 100
    assert aged.voltage_mv == pytest.approx(new.voltage_mv, abs=5)
    new.charge_ah = aged.charge_ah = 20
    assert aged.voltage_mv == pytest.approx(new.voltage_mv, abs=0.1)


def test_a_faded_pack_tells_its_truth():
    pack = Venus("e_v3", soc=60, imbalance=4, fade=15).packs[0]
    assert (pack.true_soc, pack.state_of_health) == pytest.approx((60, 85))
    assert pack.imbalance == pytest.approx(4 * 0.85, abs=0.7)
    with pytest.raises(ValueError, match="fade"):
        Venus("e_v3", fade=51)


def test_cold_cells_have_more_overvoltage():
    def sag_mv(celsius):
        string = CellString(FITTED, 100, [85])
        string.set_temperature(celsius)
        string.conduct(-20, 600)
        return FITTED.rest_mv(string.cells[0].soc) - string.voltages_mv()[0]

    assert sag_mv(5) / sag_mv(25) == pytest.approx(2, abs=0.1)
    assert sag_mv(35) / sag_mv(25) == pytest.approx(0.86, abs=0.02)


def test_a_cell_discharges_itself_at_rest():
    venus = Venus("e_v3", imbalance=0)
    venus.packs[0].cells[3].self_discharge_a = 0.5 / 24
    venus.advance(86400)
    assert venus.packs[0].imbalance == pytest.approx(0.5, abs=0.01)
