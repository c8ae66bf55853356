"""However a log was written, the answer is that of the clean file."""

from datetime import UTC, datetime, timedelta
import random
from zoneinfo import ZoneInfo

from hypothesis import given, settings, strategies as st
import pytest

from custom_components.marstek_balance.lib.logs.numbers import Numbers

from .command import answer, clean_answer, figures
from .forms import FOLDER, FORMS, as_text, home_assistant, small_log, table, write

LOG = small_log()
HEADER, *ROWS = table(LOG)
TIME, CURRENT, SOC, TEMPERATURE, *CELLS = range(len(HEADER))


def changed(columns, value, names=None):
    """Return the table with other values in some columns, and other names."""
    header = dict(enumerate(HEADER)) | dict(zip(columns, names or (), strict=False))
    rows = [
        [value(old, line) if n in columns else old for n, old in enumerate(row)]
        for row, line in zip(ROWS, LOG, strict=True)
    ]
    return [list(header.values()), *rows]


def timed(written, name="time"):
    return as_text(changed([TIME], lambda _, line: written(line.time), [name]))


def across(*change):
    """Return the log by a clock that is set on or back in its discharge."""
    shift = datetime(*change, tzinfo=UTC) - LOG[0].time - timedelta(hours=2)
    zone = ZoneInfo("Europe/Berlin")
    return timed(lambda time: f"{(time + shift).astimezone(zone):%d.%m.%Y %H:%M}")


def with_commas(rows):
    return [[str(each).replace(".", ",") for each in row] for row in rows]


def seconds(time):
    return (time - LOG[0].time).total_seconds()


PLAIN = as_text(table(LOG))
WAYS = {
    "tabs": as_text(table(LOG), "\t"),
    "bars": as_text(table(LOG), "|"),
    "semicolons and commas": as_text(with_commas(table(LOG)), ";"),
    "quoted commas": as_text(with_commas(table(LOG))),
    "old Mac line ends": as_text(table(LOG), end="\r"),
    "BOM": "\ufeff" + PLAIN,
    "UTF-16": PLAIN.encode("utf-16"),
    "UTF-16 without a BOM": PLAIN.encode("utf-16-le"),
    "Windows": PLAIN.replace("temp_c", "Temperatur (°C)").encode("cp1252"),
    "capitals": PLAIN.upper(),
    "empty rows": PLAIN.replace("\n", "\n\n,,,\n"),
    "a title": "My battery, in the garage\nExported 2026-06-15\n\n" + PLAIN,
    "totals": PLAIN + "Total,12.5,,,,,,\n",
    "newest first": as_text([HEADER, *ROWS[::-1]]),
    "shuffled": as_text([HEADER, *random.Random(1).sample(ROWS, len(ROWS))]),
    "columns reversed": as_text([row[::-1] for row in table(LOG)]),
    "twice": PLAIN + PLAIN,
    "mV": as_text(
        changed(CELLS, lambda v, _: round(v * 1000), [f"Zelle {n}" for n in "1234"])
    ),
    "grouped mV": as_text(changed(CELLS, lambda v, _: f"{v * 1000:,.0f} mV")),
    "inverted": as_text(changed([CURRENT], lambda a, _: -a)),
    "mA": as_text(changed([CURRENT], lambda a, _: round(a * 1000), ["I (mA)"])),
    "mA, unsaid": as_text(changed([CURRENT], lambda a, _: round(a * 1000), ["Strom"])),
    "typeset minus": PLAIN.replace(",-", ",\N{MINUS SIGN}"),
    "full-width": PLAIN.replace("21.0", "".join(chr(ord(c) + 0xFEE0) for c in "21.0")),
    "Fahrenheit": as_text(changed([TEMPERATURE], lambda *_: 77, ["Temp"])),
    "a share": as_text(changed([SOC], lambda soc, _: soc / 100)),
    "month first": timed(lambda time: f"{time:%m/%d/%Y %I:%M:%S %p}"),
    "day first": timed(lambda time: f"{time:%d/%m/%y %H:%M}"),
    "month in words": timed(lambda time: f"{time.day}. Juni 2026, {time:%H:%M} MESZ"),
    "an offset": timed(lambda time: f"{time:%d.%m.%Y %H:%M} +02:00"),
    "past midnight": timed(lambda time: f"{time + timedelta(hours=9):%H:%M:%S}"),
    "epoch": timed(lambda time: time.timestamp()),
    "spreadsheet days": timed(lambda time: time.timestamp() / 86400 + 25569),
    "seconds": timed(seconds, "t_s"),
    "minutes": timed(lambda time: seconds(time) / 60, "Time (min)"),
    "a spreadsheet's day and a clock": as_text(
        [["date", *HEADER], *([46187, row[0][11:], *row[1:]] for row in ROWS)]
    ),
    "a power cut": PLAIN + "\0" * 512,
    "the device's name": as_text(
        [["device", *HEADER], *(["JK", *row] for row in ROWS)]
    ),
    "to summer time": across(2026, 3, 29, 1),
    "from summer time": across(2026, 10, 25, 1),
}
POWERS = {
    "power": as_text(changed([CURRENT], lambda a, at: a * sum(at.cells), ["Power"])),
    "kW": as_text(
        changed([CURRENT], lambda a, at: f"{-a * sum(at.cells) / 1000} kW", ["P"])
    ),
}


def test_the_clean_file_names_the_weak_cell():
    found = clean_answer()
    assert (found["advice"], found["cause"], found["cell"]) == (
        "ask_dealer",
        "weak_cell",
        3,
    )


@pytest.mark.parametrize("name", FORMS)
def test_each_programs_form(name):
    assert answer(FOLDER / name) == clean_answer()


@pytest.mark.parametrize("way", WAYS)
def test_each_way_of_writing(tmp_path, way):
    assert answer(write(tmp_path / "log.csv", WAYS[way])) == clean_answer()


@pytest.mark.parametrize("way", POWERS)
def test_power_in_place_of_current(tmp_path, way):
    """The gate divides by the cells' voltage, which may round the other way."""
    found = answer(write(tmp_path / "log.csv", POWERS[way]))
    assert (found["advice"], found["cell"]) == ("ask_dealer", 3)
    assert figures(found) == pytest.approx(figures(clean_answer()), abs=0.101)


@pytest.mark.parametrize("grouped", [False, True])
def test_a_change_of_the_clock_keeps_the_entities_in_step(tmp_path, grouped):
    """The weak cell is silent around the change, so its own rows do not show it."""
    change, zone = datetime(2026, 3, 29, 1, tzinfo=UTC), ZoneInfo("Europe/Berlin")
    shift = change - LOG[0].time - timedelta(hours=2)
    rows = [
        (name, value, line.time + shift)
        for line, row in zip(LOG, ROWS, strict=True)
        for name, value in zip(HEADER[1:], row[1:], strict=True)
        if name != "cell_3_v" or abs(line.time + shift - change) > timedelta(minutes=5)
    ]
    if grouped:
        rows.sort(key=lambda row: row[0])

    def found(written):
        body = [(name, value, written(time)) for name, value, time in rows]
        text = as_text([["name", "value", "time"], *body])
        return answer(write(tmp_path / "log.csv", text))

    local = found(lambda time: f"{time.astimezone(zone):%Y-%m-%d %H:%M:%S}")
    assert local == found(datetime.isoformat)


def test_files_may_overlap_and_come_in_any_order(tmp_path):
    late = write(tmp_path / "a.csv", as_text([HEADER, *ROWS[90:]]))
    early = write(tmp_path / "b.csv", as_text([HEADER, *ROWS[:100]], ";"))
    assert answer(late, early) == clean_answer()


def test_downloads_may_each_hold_some_entities(tmp_path):
    header, *lines = home_assistant(LOG).splitlines(keepends=True)
    files = [
        write(
            tmp_path / f"{cells}.csv",
            header + "".join(each for each in lines if ("cell" in each) == cells),
        )
        for cells in (True, False)
    ]
    assert answer(*files) == clean_answer()


@settings(derandomize=True, max_examples=300, deadline=None)
@given(
    hundredths=st.integers(-(10**9), 10**9),
    marks=st.sampled_from([".,", ",.", ", ", ".'", ".", ","]),
    unit=st.sampled_from(["", "A", " V", " %", " °C"]),
    minus=st.sampled_from(["-{}", "\N{MINUS SIGN}{}", "({})", "{}-", " - {} "]),
)
def test_any_spelling_of_a_number(hundredths, marks, unit, minus):
    digits = f"{abs(hundredths) / 100:,.2f}".translate(
        {ord("."): marks[0], ord(","): marks[1:]}
    )
    text = (minus if hundredths < 0 else "{}").format(digits + unit)
    assert Numbers(marks[0])[text] == pytest.approx(hundredths / 100)


@settings(derandomize=True, max_examples=15, deadline=None)
@given(
    order=st.permutations(range(len(HEADER))),
    separator=st.sampled_from(",;\t|"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    case=st.sampled_from([str.upper, str.title, str.lower]),
    flags=st.tuples(*[st.booleans()] * 4),
)
def test_any_mix_of_ways(tmp_path_factory, order, separator, encoding, case, flags):
    commas, inverted, newest_first, titled = flags
    header, *rows = changed([CURRENT], lambda a, _: -a if inverted else a)
    rows = [list(map(case, header)), *(rows[::-1] if newest_first else rows)]
    rows = [[row[n] for n in order] for row in (with_commas(rows) if commas else rows)]
    text = "Batterie Süd\n" * titled + as_text(rows, separator)
    path = write(tmp_path_factory.mktemp("log") / "log.txt", text.encode(encoding))
    assert answer(path) == clean_answer()
