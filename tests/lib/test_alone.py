"""The library in a Python that has numpy and the Modbus packages, and nothing else."""

from importlib import metadata
from pathlib import Path
import subprocess
import sys

from packaging.requirements import Requirement

LIB = Path(__file__).parents[2] / "custom_components/marstek_balance/lib"
PROGRAM = """
import importlib, pkgutil, sys
from datetime import UTC, datetime, timedelta

sys.path.insert(0, sys.argv[1])
import lib
for module in pkgutil.walk_packages(lib.__path__, "lib."):
    # The readers of log files have dependencies of their own.
    if not module.name.startswith("lib.logs."):
        importlib.import_module(module.name)

from lib.battery.model import Model
from lib.battery.snapshot import Pack, Snapshot
from lib.health.analyzer import Analyzer

model = Model(key="log", name="LFP", cells=4, pack_ah=100, polled=False)
start = datetime(2026, 6, 1, tzinfo=UTC)
analyzer = Analyzer(model, start)
samples = [(3400 + 10 * n, 5) for n in range(12)] + [(3450 - n, 0) for n in range(9)]
for n, (mv, amperes) in enumerate(samples):
    pack = Pack(
        number=1, at=10 * n, cell_count=4, voltage=mv * 0.004, current=amperes,
        max_mv=mv, min_mv=mv - 25, soc=None, temperatures=(), bms_version=None,
    )
    time = start + timedelta(seconds=pack.at)
    analyzer.take(Snapshot.of_packs(pack.at, model, (pack,), close=True), time)
report = analyzer.report(time)
print(report.readings.latest[1].delta_mv, report.last_full > start)
"""


def link_packages(folder, *names):
    """Link installed packages into a folder, with all that they require."""
    for package in map(metadata.distribution, names):
        for top in {file.parts[0] for file in package.files} - {"..", "__pycache__"}:
            if not (folder / top).exists():
                (folder / top).symlink_to(package.locate_file(top))
        required = map(Requirement, package.requires or ())
        needed = (r.name for r in required if not r.marker or r.marker.evaluate())
        link_packages(folder, *needed)


def test_snapshots_become_a_report_without_home_assistant(tmp_path):
    link_packages(tmp_path, "numpy", "pymodbus", "modbus-connection", "serialx")
    (tmp_path / "lib").symlink_to(LIB)
    (tmp_path / "translations").symlink_to(LIB.parent / "translations")
    # Without its site, this Python sees only the standard library and that folder.
    run = [sys.executable, "-I", "-S", "-c", PROGRAM, tmp_path]
    result = subprocess.run(run, capture_output=True, text=True, check=False)
    assert (result.stdout, result.stderr) == ("25 True\n", "")
