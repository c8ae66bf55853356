"""The command: against the integration, on long logs, and on damaged files."""

from collections import Counter
from datetime import UTC, datetime, timedelta
import json
import os
import subprocess
import sys

import pytest

from tests.logs.command import run
from tests.logs.damage import damaged
from tests.logs.forms import FOLDER, FORMS, write
from tests.logs.live import compare
from tests.support.owners import OWNERS_DATA
from tests.support.publisher import rows_of, simulated

SEEDS = int(os.environ.get("COMMAND_SEEDS", "300"))
RATINGS_AH = {"rept": 314, "over": 90, "rieg": 280, "venu": 50}
LOGS = [
    *(each for each in OWNERS_DATA.glob("*.csv") if "t_s," in each.read_text()[:20]),
    *OWNERS_DATA.glob("packs/*.gz"),
]
# A child's own count of its memory would begin at that of this process.
WITH_PEAK = """
import atexit, runpy
atexit.register(lambda: print(open("/proc/self/status").read().split("VmHWM:")[1]))
runpy.run_module("marstek_balance", run_name="__main__")
"""
JUST_READ = "import csv, sys\nfor _ in csv.reader(open(sys.argv[1])): pass"


@pytest.mark.parametrize("path", sorted(LOGS), ids=lambda path: path.name)
async def test_the_command_agrees_with_the_integration(rig, hass, row, path):
    """Each real or modelled log is also published as entities."""
    found, apart = await compare(hass, path, RATINGS_AH.get(path.name[:4], 100))
    columns = {"Log": path.name, "Advice": found["advice"], "Apart": f"{apart:.1f}"}
    row("The command and the integration", columns)


def write_days(path, days):
    """Write a row a minute. Each day is the simulator's second day of sun and house."""
    venus = simulated(imbalance=2, soc=30, seed=5)
    for _ in range(2):
        day = rows_of(venus, 9 * 3600, 60, sun_w=900)
        day += rows_of(venus, 15 * 3600, 60, house_w=lambda t: 150 + t * 7 % 310)
    values = [
        f"{each.current + 0},{each.soc},25," + ",".join(map(str, each.cells_mv))
        for each in day
    ]
    start = datetime(2025, 1, 1, 9, tzinfo=UTC)
    with path.open("w") as file:
        print(
            "time,current_a,soc,temp_c",
            *map("cell{}".format, range(1, 17)),
            sep=",",
            file=file,
        )
        for minute in range(1440 * days):
            time = start + timedelta(minutes=minute)
            print(f"{time:%Y-%m-%d %H:%M:%S},{values[minute % 1440]}", file=file)
    return path


def cost(*arguments):
    """Return a Python's CPU seconds and what it printed."""
    with subprocess.Popen(
        [sys.executable, *arguments], stdout=subprocess.PIPE
    ) as child:
        printed = child.stdout.read()
        _, _, used = os.wait4(child.pid, 0)
    return used.ru_utime + used.ru_stime, printed


def test_a_year_of_rows(tmp_path, row):
    costs = {}
    for days in (36, 365):
        path = write_days(tmp_path / "log.csv", days)
        flags = ("analyze", path, "--json", "--capacity-ah", "100")
        cpu_s, printed = cost("-c", WITH_PEAK, *flags)
        found, peak, *_ = printed.splitlines()
        peak_mb = int(peak.split()[0]) * 1024 / 1e6
        csv_s = min(cost("-c", JUST_READ, path)[0] for _ in range(3))
        costs[days] = cpu_s
        assert json.loads(found)["state_of_health"]["value"] > 95
        row(
            "A row a minute, for 16 cells",
            {"Days": days, "CPU, s": f"{cpu_s:.1f}", "csv alone, s": f"{csv_s:.2f}"}
            | {"Ratio": f"{cpu_s / csv_s:.1f}", "Peak, MB": round(peak_mb)},
        )
    assert cpu_s <= 20 * csv_s and peak_mb < 300
    assert costs[365] <= 11 * costs[36]


@pytest.mark.parametrize("name", FORMS)
def test_damage_never_gives_a_traceback(tmp_path, row, name):
    codes, content = Counter(), (FOLDER / name).read_bytes()
    for seed in range(SEEDS):
        print("Seed", seed)
        path = write(tmp_path / name, damaged(content, seed))
        codes[run(path, "--report", tmp_path / "report.html")[0]] += 1
    row("Damaged files", {"Form": name, "Answered": codes[0], "Refused": codes[2]})
    assert codes[0] + codes[2] == SEEDS
