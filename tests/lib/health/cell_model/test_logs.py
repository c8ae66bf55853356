"""Real logs, and packs of known truth that PyBaMM computed."""

from itertools import groupby
import json

import pytest

from tests.support.cell_logs import Watched, rows_of
from tests.support.owners import OWNERS_DATA

pytestmark = pytest.mark.usefixtures("owners_data")

PACKS = {
    "nothing_to_do": (
        *("matched_imb0.5", "matched_imb2", "size_sd2", "lithium_sd1", "lithium_sd2"),
        *("lithium_sd1_imb2", "aged_sd2", "aged_sd2_imb2", "weak_lithium8_bottom"),
        *("cold_gradient5k_imb2", "cold_gradient5k_imb2_diffusion", "leak_none"),
    ),
    "balance": ("matched_imb5", "matched_imb10", "aged_sd3_imb6", "warm_imb5"),
    "worn": ("faded30",),
    "ask_dealer": ("weak_size8", "weak_lithium8", "weak_lithium15", "leak"),
}
CELLS_AND_AH = {"eve": (16, 100), "ove": (4, 90), "rep": (8, 314), "hen": (16, 100)}


def of_pack(name, **model):
    truth = json.loads((OWNERS_DATA / "packs/truth.json").read_text())[name]
    rows = rows_of(OWNERS_DATA / f"packs/{name}.csv.gz")
    watched = Watched(truth["cells"], model.pop("pack_ah", truth["ah"]), **model)
    return watched.play(rows).last_report(), truth


def of_logs(*names, every_s=0):
    rows = rows_of(*(OWNERS_DATA / f"{name}.csv" for name in names))
    if every_s:
        rows = (next(some) for _, some in groupby(rows, lambda row: row[0] // every_s))
    return Watched(*CELLS_AND_AH[names[0][:3]]).play(rows).last_report()


def holds(report, truth):
    won, left = report.finding(1).imbalance, report.finding(1).health.ah
    return (
        won.low <= truth["recoverable"] <= won.high
        and left.low <= truth["weakest_capacity"] <= left.high
    )


@pytest.mark.parametrize(
    ("name", "advice"), [(name, key) for key, names in PACKS.items() for name in names]
)
def test_a_modelled_pack_gets_bounds_and_advice_that_are_true_of_it(name, advice):
    report, truth = of_pack(name)
    assert holds(report, truth) and report.assessment.advice == advice
    if advice == "ask_dealer":
        cause = "self_discharge" if truth["leak_cell"] else "weak_cell"
        cell = truth["leak_cell"] or truth["weak_cell"]
        assert (report.culprit.cause, report.culprit.cell) == (cause, cell)


@pytest.mark.parametrize("name", ["matched_imb5", "aged_sd2_imb2", "weak_lithium15"])
def test_the_extremes_alone_give_bounds_that_hold(name):
    assert holds(*of_pack(name, extremes=True))


def test_a_sweep_that_misplaced_a_cell_is_left_out_after_one_cycle():
    """The first, short charge takes this cell for 16 % ahead. It is 15 % behind."""
    rows = rows_of(OWNERS_DATA / "packs/weak_lithium15.csv.gz")
    report = Watched(16, 100).play(row for row in rows if row[0] < 39_600).last_report()
    assert report.finding(1).suspect.amount == pytest.approx(15, abs=1)


def test_without_a_rating_the_capacity_is_in_ah_and_the_pack_is_not_worn():
    report, truth = of_pack("faded30", pack_ah=70, rated=False)
    assert holds(report, truth) and report.finding(1).health.percent is None
    assert report.assessment.advice == "nothing_to_do"


def test_a_faded_pack_whose_cells_stay_on_the_plateau_is_ambiguous():
    assert of_pack("aged_sd3_imb6")[0].finding(1).ambiguous
    assert not of_pack("matched_imb5")[0].finding(1).ambiguous


@pytest.mark.parametrize(
    "names",
    [
        "eve16s_charge_25c_37a",
        "eve16s_charge_stepped_to_7a",
        "eve16s_discharge_25c_from_217mv",
        "eve16s_discharge_25c_49a eve16s_charge_25c_46a",
        "eve16s_charge_35c_49a eve16s_discharge_35c_49a",
        "eve16s_charge_5c_10a_top",
        "eve16s_charge_5c_10a_top eve16s_discharge_5c_49a",
        "eve16s_discharge_5c_49a eve16s_charge_5c_10a_top",
        "rept8s_charge_314ah rept8s_discharge_314ah",
    ],
)
@pytest.mark.parametrize("every_s", [0, 60])
def test_a_healthy_pack_stays_healthy(names, every_s):
    report = of_logs(*names.split(), every_s=every_s)
    health = report.finding(1).health
    assert report.assessment.advice == "nothing_to_do"
    assert health is None or health.percent.high > 100


def test_a_day_that_is_never_full_decides_nothing():
    rows = rows_of(OWNERS_DATA / "rieger16s_solar_day.csv")
    assert Watched(16, 280).play(rows).last_report().assessment.advice == "learning"


def test_one_cold_discharge_decides_nothing():
    report = of_logs("eve16s_discharge_5c_49a")
    won = report.finding(1).imbalance
    assert report.assessment.advice == "learning" and won.low <= 1 <= won.high


@pytest.mark.parametrize(
    ("name", "cause", "cell"),
    [
        ("overkill4s_charge", "weak_cell", 4),
        ("overkill4s_discharge", "weak_cell", 4),
        ("henan16s_idle_dead_cell", "collapsed_cell", 16),
    ],
)
def test_a_bad_cell_is_named(name, cause, cell):
    culprit = of_logs(name).culprit
    assert (culprit.cause, culprit.cell) == (cause, cell)


@pytest.mark.parametrize("every_s", [20, 30, 45])
def test_a_discharge_that_nearly_blames_a_cell_gives_no_all_clear(every_s):
    report = of_logs("overkill4s_discharge", every_s=every_s)
    assert report.assessment.advice in ("ask_dealer", "learning")


def test_a_cycle_of_the_poor_pack_names_its_cell_from_a_row_a_minute():
    culprit = of_logs("overkill4s_charge", "overkill4s_discharge", every_s=60).culprit
    assert (culprit.cause, culprit.cell) == ("weak_cell", 4)
