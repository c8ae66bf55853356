"""What the command says."""

from datetime import timedelta
import sys

import pytest

from custom_components.marstek_balance.lib.logs import command, watching
from custom_components.marstek_balance.lib.words.texts import LANGUAGES
from tests.support.sample_log import SAMPLE, WEAK_CELL, battery_log

from .command import answer, clean_answer, run
from .forms import FOLDER, as_text, small_log, table, write


def test_the_samples_bounds_hold_its_truth():
    pack, found = battery_log()[0], answer(SAMPLE)
    assert (found["advice"], found["cell"]) == ("ask_dealer", WEAK_CELL)
    weakest_ah = min(cell.capacity_ah for cell in pack.cells)
    for key, truth in (("imbalance", pack.imbalance), ("state_of_health", weakest_ah)):
        assert found[key]["low"] <= truth <= found[key]["high"]


def test_it_says_how_it_read_the_file_and_what_was_lacking():
    code, printed = run(FOLDER / "home_assistant.csv")
    assert code == 0
    for words in (
        "Capacity: 86.",
        "Give it with --capacity-ah",
        "Cell 3 ended the discharge lowest",
        "--current: sensor.jk_bms_current",
        "--current-unit: A, assumed",
        "--current-sign: positive while charging",
        "hourly means or for lack of a time: 84",
    ):
        assert words in printed


@pytest.mark.parametrize("language", LANGUAGES)
def test_the_answer_and_the_report_come_in_each_language(tmp_path, language):
    report = tmp_path / "report.html"
    flags = ("--capacity-ah", "100 Ah", "--language", language, "--report", report)
    code, printed = run(FOLDER / "plain.csv", *flags)
    assert code == 0 and "{" not in printed and "log_" not in printed
    assert f'lang="{language}"' in report.read_text()


def test_a_terminal_gets_lines_that_fit(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "50")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    assert command.main(["analyze", str(FOLDER / "plain.csv")]) == 0
    assert max(map(len, capsys.readouterr().out.splitlines())) <= 50


@pytest.mark.parametrize("rating", ["0", "-100", "5 kWh", "nan", "many"])
def test_a_rating_must_be_amp_hours(rating):
    with pytest.raises(SystemExit, match="2"):
        run(SAMPLE, f"--capacity-ah={rating}")


def test_the_highest_and_lowest_cell_name_no_cell(tmp_path):
    rows = [
        [row[0], row[1], max(row[4:]), min(row[4:]), round(sum(row[4:]), 2)]
        for row in table(small_log())[1:]
    ]
    header = ["time", "current", "MaxCell", "MinCell", "voltage"]
    found = answer(write(tmp_path / "log.csv", as_text([header, *rows])))
    assert found["cell"] is None and "single_cells" in found["lacks"]
    assert found["advice"] != "balance"


@pytest.mark.parametrize(
    ("column", "good", "weak", "named"),
    [
        ("pack", 1, 2, 2),
        ("Address", "Pack 1", "Pack 2", 2),
        ("BMS", "left", "top", "top"),
    ],
)
def test_of_several_packs_the_worst_is_answered(tmp_path, column, good, weak, named):
    header, *rows = table(small_log())
    even = [[good, *row[:6], row[5], row[7]] for row in rows]
    both = [[column, *header], *([weak, *row] for row in rows), *even]
    found = answer(write(tmp_path / "log.csv", as_text(both)))
    assert (found["pack"], found["cell"]) == (named, 3)
    assert found["state_of_health"] == clean_answer()["state_of_health"]


def test_two_devices_with_the_same_fields_are_kept_apart(tmp_path):
    header, *rows = table(small_log())
    lines = [
        [device, row[0], name, 3.3 if device == "bms2" and "cell" in name else value]
        for device in ("bms1", "bms2")
        for row in rows
        for name, value in zip(header[1:], row[1:], strict=True)
    ]
    text = as_text([["device", "_time", "_field", "_value"], *lines])
    path = write(tmp_path / "log.csv", text)
    assert "Choose one pack" in run(path)[1]
    assert answer(path, "--cells", "bms1 cell*") == clean_answer()


def test_a_rating_that_does_not_fit_is_not_asked_for_again():
    found = answer(FOLDER / "plain.csv", capacity_ah=280)
    assert "fitting_rating" in found["lacks"] and "rating" not in found["lacks"]


def test_it_says_that_bare_times_were_taken_for_seconds(tmp_path):
    header, *rows = table(small_log())
    rows = [[2 * n, *row[1:]] for n, row in enumerate(rows)]
    path = write(tmp_path / "log.csv", as_text([header, *rows]))
    assert "--time-unit: s, assumed" in run(path)[1]
    assert answer(path, "--time-unit", "min") == clean_answer()


def test_a_log_without_the_top_or_a_rating_claims_nothing(tmp_path):
    path = write(tmp_path / "log.csv", as_text(table(small_log()[40:90])))
    found = answer(path, "--current-sign", "charge-positive", capacity_ah=None)
    assert (found["advice"], found["cause"], found["cell"]) == ("learning", None, None)
    assert set(found["state_of_health"].values()) == {None}
    assert {"rating", "full_charge", "deep_discharge"} <= set(found["lacks"])


def test_a_long_log_is_thinned_to_the_same_answer(tmp_path, monkeypatch):
    log = [
        line._replace(time=line.time + timedelta(days=day))
        for day in range(0, 60, 6)
        for line in small_log()
    ]
    path = write(tmp_path / "log.csv", as_text(table(log)))
    whole = answer(path)
    monkeypatch.setattr(watching, "WHOLE_UP_TO_DAYS", 2)
    monkeypatch.setattr(watching, "LAST_DAYS", 1)
    thinned = answer(path)
    assert (thinned["advice"], thinned["cell"]) == (whole["advice"], 3)
    for key in ("imbalance", "state_of_health"):
        assert thinned[key]["value"] == pytest.approx(whole[key]["value"], abs=0.3)
    assert "Of this long log" in run(path)[1]


def test_a_value_from_before_the_played_parts_still_stands(tmp_path, monkeypatch):
    """Grafana leaves a field empty until it changes."""
    log = small_log()
    idle = [log[50]._replace(time=log[0].time - timedelta(days=n)) for n in (9, 8)]
    header, *rows = table([*idle, *log])

    def found(temperatures):
        body = [[*r[:3], t, *r[4:]] for r, t in zip(rows, temperatures, strict=True)]
        return answer(write(tmp_path / "log.csv", as_text([header, *body])))

    monkeypatch.setattr(watching, "WHOLE_UP_TO_DAYS", 0)
    monkeypatch.setattr(watching, "LAST_DAYS", 1)
    assert found([8, *[""] * (len(rows) - 1)]) == found([8] * len(rows))
