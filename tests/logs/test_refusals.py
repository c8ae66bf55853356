"""A file that cannot be used gets a message that names the cause, and the way out."""

import gzip
import io
import json
import zipfile

import pytest

from custom_components.marstek_balance.lib.logs import files, tables
from tests.support.sample_log import SAMPLE

from .command import answer, clean_answer, refusal, run
from .damage import damaged
from .forms import FOLDER, FORMS, as_text, home_assistant, table, write
from .test_forms import CELLS, CURRENT, HEADER, LOG, PLAIN, ROWS, changed, timed


def zipped(name, content):
    with zipfile.ZipFile(archive := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as each:
        each.writestr(name, content)
    return archive.getvalue()


def with_column(name, column):
    return as_text([[*HEADER, name], *([*row, row[column]] for row in ROWS)])


MEANS = [
    line
    for line in home_assistant(LOG).splitlines(keepends=True)
    if "T0" in line or "entity_id" in line
]
AMBIGUOUS = {
    "date": (
        timed(lambda time: f"03/04/2026 {time:%H:%M}"),
        ("--date-order", "day-first"),
    ),
    "current": (with_column("shunt current", CURRENT), ("--current", "CURRENT_A")),
    "cells": (with_column("cell 2 v", CELLS[0]), ("--cells", "cell_*")),
    "names": (PLAIN.replace("cell_", "x"), ("--cells", "x?_v")),
    "flow": (PLAIN.replace("current_a", "x"), ("--current", "x")),
    "time": (timed(lambda time: time.timestamp(), "x"), ("--time", "x")),
}
UNUSABLE = {
    "nothing": ("", "no rows"),
    "a header": (",".join(HEADER), "no rows"),
    "no header": (as_text(ROWS), "needs a header"),
    "a picture": (b"\x89PNG\r\n\x1a\n" + bytes(range(256)) + bytes(99), "neither text"),
    "old Excel": (b"\xd0\xcf\x11\xe0" + bytes(99), ".xls format"),
    "an archive": (zipped("log.csv", PLAIN), "Unpack it"),
    "half a gzip": (gzip.compress(PLAIN.encode())[:900], "cannot be read"),
    "other JSON": (json.dumps({"data": [1]}), "no whole diagnostics"),
    "a cell left out": (PLAIN.replace("cell_3_v", "cell_5_v"), "Cell 3 has no column"),
    "no times": (timed(lambda _: "soon"), '"soon"'),
    "only means": ("".join(MEANS), "only hourly means"),
    "not LFP": (as_text(changed(CELLS, lambda v, _: v + 0.8)), "None of the values"),
    "a long line": (PLAIN + "9" * 200_000, "100000 characters"),
    "many columns": ("a," * 3000 + "\n" + PLAIN, "2000 columns"),
    "many entities": (
        MEANS[0] + "".join(f"s.x{n},1,2026-06-14T11:21:00Z\n" for n in range(2001)),
        "2000 columns",
    ),
}


@pytest.mark.parametrize("case", AMBIGUOUS)
def test_an_ambiguous_file_names_the_flag_that_settles_it(tmp_path, case):
    content, flags = AMBIGUOUS[case]
    path = write(tmp_path / "log.csv", content)
    assert flags[0] in refusal(path)
    assert answer(path, *flags) == clean_answer()


def test_a_sign_that_the_cells_do_not_show_is_asked_for(tmp_path):
    flat = changed(CELLS, lambda *_: 3.3)
    path = write(tmp_path / "log.csv", as_text(flat))
    assert "--current-sign" in refusal(path)
    assert answer(path, "--current-sign", "charge-positive")["advice"] == "learning"


def test_a_current_that_the_cells_contradict_gives_no_figure(tmp_path):
    wrong = ("--current-sign", "discharge-positive")
    assert "contradict" in refusal(FOLDER / "plain.csv", *wrong)
    assert "contradict" in refusal(FOLDER / "plain.csv", "--current", "soc")
    unsigned = as_text(changed([CURRENT], lambda amperes, _: abs(amperes)))
    assert "without a sign" in refusal(write(tmp_path / "log.csv", unsigned))


def test_a_discharge_in_a_gap_contradicts_nothing(tmp_path):
    path = write(tmp_path / "log.csv", as_text([HEADER, *ROWS[:15], *ROWS[132:]]))
    assert run(path, "--current-sign", "charge-positive")[0] == 0


def test_a_slow_log_shows_its_sign_from_full_to_empty(tmp_path):
    path = write(tmp_path / "log.csv", as_text([HEADER, *ROWS[::15]]))
    assert "positive while charging" in run(path)[1]


def test_a_comma_that_could_be_either_is_asked_for(tmp_path):
    rows = [[row[0], "1,250", *["3,300"] * 4] for row in ROWS[:9]]
    path = write(tmp_path / "log.csv", as_text([HEADER[:2] + HEADER[4:], *rows], ";"))
    assert "--decimal" in refusal(path)
    assert answer(path, "--decimal", "comma")["advice"] == "learning"


@pytest.mark.parametrize("case", UNUSABLE)
def test_an_unusable_file_names_the_cause(tmp_path, case):
    content, words = UNUSABLE[case]
    message = refusal(write(tmp_path / "log.csv", content))
    assert words in message and len(message.splitlines()) == 1


@pytest.mark.parametrize("pack", [gzip.compress, lambda huge: zipped("a.xml", huge)])
def test_a_small_file_may_not_unpack_to_a_huge_one(tmp_path, pack):
    path = write(tmp_path / "log", pack(PLAIN.encode() + b"0,0\n" * 6_000_000))
    assert "unpacks to more than" in refusal(path)


def test_the_limits_on_size_and_values(monkeypatch):
    monkeypatch.setattr(tables, "MOST_NUMBERS", 1000)
    assert "limit of 1000 values" in refusal(SAMPLE)
    monkeypatch.setattr(files, "MOST_MB", 0)
    assert "limit of 0 MB" in refusal(SAMPLE)


def test_what_is_no_file_or_not_one_battery(tmp_path):
    assert "missing.csv: The file cannot be read" in refusal(tmp_path / "missing.csv")
    assert "cannot be read" in refusal(tmp_path)
    assert "not one battery's log" in refusal(SAMPLE, FOLDER / "plain.csv")
    assert '--soc "level"' in refusal(SAMPLE, "--soc", "level")
    assert "Datei" in refusal(tmp_path, "--language", "de")


def test_two_batteries_files_of_the_same_day_are_not_mixed(tmp_path):
    other = as_text(changed(CELLS, lambda volts, _: round(volts - 0.004, 3)))
    path = write(tmp_path / "other.csv", other)
    assert "not one battery's log" in refusal(FOLDER / "plain.csv", path)
    assert answer(FOLDER / "plain.csv", FOLDER / "jbd.csv") == clean_answer()


def test_a_report_never_overwrites_the_log(tmp_path):
    path = write(tmp_path / "log.csv", PLAIN)
    assert "would overwrite" in refusal(path, "--report", path)
    assert "cannot be written" in refusal(path, "--report", tmp_path / "no/r.html")
    assert path.read_text() == PLAIN


def test_a_header_cannot_command_the_terminal(tmp_path):
    rows = table(LOG)
    rows[0][CURRENT] = "current\x1b[2J\x07"
    code, printed = run(write(tmp_path / "log.csv", as_text(rows)))
    assert code == 0 and printed.replace("\n", "").isprintable()


@pytest.mark.parametrize("name", FORMS)
def test_damage_gives_an_answer_or_a_message(tmp_path, name):
    for seed in range(5):
        path = write(tmp_path / name, damaged((FOLDER / name).read_bytes(), seed))
        code, printed = run(path)
        assert code in (0, 2) and printed
